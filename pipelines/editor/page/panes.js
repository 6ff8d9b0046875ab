// Keeps the reader's place in the panes beside the map.

import { make } from "./panel.js";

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
