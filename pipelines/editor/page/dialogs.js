// The dialogs for saving and finishing, and the double clicks that would fall through them.

import { byId, say } from "./panel.js";

const DOUBLE_CLICK_MS = 700;
const DOUBLE_CLICK_PIXELS = 20;
const REPEATABLE = "#undo, #redo, .zoom button, .more, input, select, #map, #map *";
let dialogClick;

// A double click counts once: its second half would land on whatever the first half put there.
export function isSecondClick({ timeStamp, clientX, clientY }) {
  const isNear = Math.hypot(clientX - dialogClick?.clientX, clientY - dialogClick?.clientY) < DOUBLE_CLICK_PIXELS;
  return isNear && timeStamp - dialogClick.timeStamp < DOUBLE_CLICK_MS;
}

function ignoreSecondClick(event) {
  if (event.target.closest("dialog")) dialogClick = event;
  if (event.detail < 2 || event.target.matches(REPEATABLE)) return;
  event.preventDefault();
  event.stopPropagation();
}

function showSaveFault({ error = "", question }) {
  byId("save-error").textContent = error;
  byId("save-replace").hidden = question !== "replace";
}

export function connectDialogs({ act, unlockedChanges }) {
  async function save(replace) {
    const wanted = { name: byId("save-name").value, replace, keep_limits: byId("keep-limits").checked };
    if (await act("save", wanted, showSaveFault)) byId("save-dialog").close();
  }

  function askToFinish() {
    const count = unlockedChanges().length;
    if (!count) return finish([]);
    byId("finish-text").textContent = `Only locked units are sure to stay as you have them. Changed, and not locked: ${count}.`;
    byId("finish-dialog").showModal();
  }

  function finish(lock) {
    byId("finish-dialog").close();
    act("finish", { lock }, (fault) => (fault.question === "unlock" ? askToUnlock(fault.error, lock) : say(fault.error, true)));
  }

  function askToUnlock(reason, lock) {
    byId("unlock-text").textContent = reason;
    byId("unlock-confirm").onclick = () => {
      byId("unlock-dialog").close();
      act("finish", { lock, may_unlock: true });
    };
    byId("unlock-dialog").showModal();
  }

  addEventListener("click", ignoreSecondClick, true);
  for (const button of document.querySelectorAll("dialog .close")) button.onclick = () => button.closest("dialog").close();
  byId("finish").onclick = askToFinish;
  byId("finish-free").onclick = () => finish([]);
  byId("finish-lock").onclick = () => finish(unlockedChanges());
  byId("save").onclick = () => {
    showSaveFault({});
    byId("keep-limits").checked = false; // The district's rules change only when that is asked for each time.
    byId("save-dialog").showModal();
  };
  byId("save-name").oninput = () => showSaveFault({});
  byId("save-replace").onclick = () => save(true);
  byId("save-form").onsubmit = (event) => {
    event.preventDefault();
    save(false);
  };
}
