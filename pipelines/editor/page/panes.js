// Keeps the reader's place in the panes beside the map.

import { byId, make } from "./panel.js";

const PAGE = 0.7; // Of a pane's height.

// Many systems hide scroll bars, so a pane says when it has more. Keys scroll it as they do any other.
export function hintAtMore(pane) {
  const onclick = () => pane.scrollBy(0, PAGE * pane.clientHeight);
  const more = make("div", { className: "more", ariaHidden: true, onclick }, "▼ More");
  const update = () => (more.hidden = pane.scrollTop + pane.clientHeight >= pane.scrollHeight - 1);
  const sizes = new ResizeObserver(update);
  for (const part of [pane, ...pane.children]) sizes.observe(part);
  pane.addEventListener("scroll", update);
  pane.append(more);
}

// A control may go, or be disabled, as it is used. The focus then stays on its pane, where a second Enter presses nothing.
export function keepingFocus(change) {
  const control = document.activeElement;
  const pane = control.closest("[tabindex='-1']");
  change();
  if (control.disabled || !control.checkVisibility()) (pane ?? byId("status")).focus({ preventScroll: true });
}
