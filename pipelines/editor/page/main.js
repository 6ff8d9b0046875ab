// Joins the map, the panel and the server.

import { legend } from "./colours.js";
import { connectDialogs, isSecondClick } from "./dialogs.js";
import { PlanMap } from "./map.js";
import * as panel from "./panel.js";
import { byId, make, say } from "./panel.js";
import { hintAtMore, keepingFocus } from "./panes.js";
import { connectSearch } from "./search.js";
import { ask } from "./server.js";
import { Shapes } from "./shapes.js";
import { Streets } from "./streets.js";
import { listen } from "./tools.js";

const POLL_MS = 300;
const DRAWING = "Drawing the recommended plan";
const DROPPED = "The plan was changed in another tab, or by a search, so that was not done. This is the plan as it is.";
const TASKS = { finish: "Finishing around your locks", start: DRAWING, compare: DRAWING, audit: "Auditing" };

const scene = await ask("scene");
const shapes = new Shapes(scene.units);
export const map = new PlanMap(byId("map"), scene, shapes);
map.streets = scene.streets ? new Streets(map, ask) : undefined;
const list = new panel.SchoolList(scene, choose);
const picked = (name) => document.querySelector(`input[name=${name}]:checked`).value;
let state;
let queue = Promise.resolve();
let polling;
let surprises = 0; // How often the plan has changed, other than by a step of this tab.
let shownMove; // Of the audit: by unit, how often the ways to make it pick that unit.

// Shows a state that this tab did not ask for. What was meant for the plan before it is not done to this one.
function catchUpWith(next, message = next.message, isRefusal = next.isRefusal) {
  const isBehind = next.stamp !== state.stamp;
  const dialog = document.querySelector("dialog[open]");
  if (isBehind) surprises++;
  if (isBehind && dialog) {
    dialog.close();
    byId("status").focus(); // So that a second Enter presses nothing.
  }
  show({ ...next, message, isRefusal });
}

function report(fault) {
  const message = fault.error ?? String(fault);
  if (fault.state) catchUpWith(fault.state, message, true);
  else say(message, true);
}

// Requests go one at a time, so that edits arrive in the order in which they were made. Each says which plan this tab
// shows, and the server refuses it if another tab has changed that.
function act(name, body = {}, onFault = report) {
  const before = surprises;
  const refused = (fault) => void (fault.state?.stamp === state.stamp ? onFault : report)(fault);
  const send = () => ask(name, { ...body, seen: state.stamp }).then((next) => (show(next), true), refused);
  queue = queue.then(() => (before === surprises ? send() : say(DROPPED, true)));
  return queue;
}

// After a search, or on coming back to this tab.
function catchUp() {
  const showIfNew = (next) => {
    if (next.task !== state.task) catchUpWith(next);
    else if (next.stamp !== state.stamp) catchUpWith(next, `This tab has caught up with another. ${next.message}`);
    else if (next.task || Boolean(next.verdict) !== Boolean(state.verdict)) show(next);
  };
  queue = queue.then(() => ask("state")).then(showIfNew).catch(report);
}

function show(next) {
  if (next.key !== scene.key) {
    sessionStorage.told = JSON.stringify([next.message, next.isRefusal]);
    return location.reload(); // It has other schools.
  }
  state = next;
  shownMove = undefined;
  keepingFocus(showState);
  clearTimeout(polling);
  if (state.task) follow().catch(report);
}

function showState() {
  panel.showScores(state, showPlace, showMove);
  panel.showControls(state);
  recolour();
  showChosen();
  showGroups();
  say(state.message, state.isRefusal);
  document.body.dataset.version = state.version;
  byId("task").hidden = !state.task;
}

function showPlace({ school, units = [] }) {
  if (school !== null) choose(school, !units.length);
  if (units.length) map.show(units);
  else if (school !== null) map.reveal(school, true);
}

// After a pause, so that it never holds up the next edit of a quick hand.
function askLater(name, body, showAnswer) {
  const asked = state;
  const showIfCurrent = (answer) => asked === state && showAnswer(answer);
  setTimeout(() => asked === state && ask(name, body).then(showIfCurrent, report), POLL_MS);
}

function showGroups() {
  if (!byId("groups").open) return;
  panel.showGroups(scene, { groups: [], rows: [] }); // Until the new ones come.
  askLater("groups", undefined, (shares) => panel.showGroups(scene, shares));
}

async function follow() {
  const share = await ask("progress", {});
  if (share === null) return catchUp();
  const preparing = ": preparing. The first time can take two minutes";
  byId("task-name").textContent = (TASKS[state.task] ?? "") + (share ? "" : preparing);
  if (share) byId("progress").value = share;
  else byId("progress").removeAttribute("value");
  polling = setTimeout(() => state.task && follow().catch(report), POLL_MS);
}

function showMove(move) {
  shownMove = new Map(move.picked);
  recolour();
  map.show(move.picked.filter(([, share]) => share >= 0.01).map(([unit]) => unit));
}

function recolour() {
  const colouring = shownMove ? "picked" : picked("colouring");
  map.update(state, colouring, shownMove);
  const entry = (one) => make("div", {}, panel.swatch(one), one.text);
  byId("legend").replaceChildren(...legend(scene, colouring, state.compared?.title).map(entry));
  describeCursor();
}

function choose(school, shouldReveal = true) {
  map.choose(school);
  if (shouldReveal) map.reveal(school);
  showChosen();
  list.reveal(school);
}

function showChosen() {
  const { school } = map;
  const zone = state.schools[school];
  list.show(state, school);
  if (school === undefined) return;
  panel.showChosen(scene.schools[school], zone);
  const makeMove = (move) => act("move", { units: [move.unit], school: move.school });
  const showMoves = (moves) => school === map.school && panel.showRelief(moves, point, makeMove);
  const isCrowded = zone && [zone, ...zone.later].some((year) => year.band === "over" || year.utilisation > 1);
  showMoves(undefined);
  if (isCrowded) askLater("relief", { school }, showMoves);
}

function point(unit) {
  map.cursor = unit;
  map.drawMarks();
  describeCursor();
}

function describeCursor() {
  byId("hover").textContent = panel.describe(scene, state, map.cursor, picked("colouring") === "change");
}

function apply(units) {
  const action = picked("action");
  if (!units.length) return;
  if (action !== "move") act("lock", { units, locked: action === "lock" });
  else if (map.school === undefined) say("First pick a school: click its dot, or its name in the list.", true);
  else act("move", { units, school: map.school });
}

function toggleLock(unit) {
  act("lock", { units: [unit], locked: !state.locked.includes(unit) });
}

function showFound({ school = null, unit, street }) {
  showPlace({ school, units: unit === undefined ? [] : [unit] });
  point(unit);
  byId("map").focus();
  if (street) ask("street", { name: street }).then(showStreet, report);
  else map.mark([]);
}

// The keys go on from a unit on that street.
function showStreet({ lines, unit }) {
  map.mark(lines);
  point(unit);
}

function unlockedChanges() {
  const locked = new Set(state.locked);
  const isChanged = (unit) => state.zone[unit] >= 0 && state.zone[unit] !== scene.units.today[unit];
  return shapes.all.filter((unit) => isChanged(unit) && !locked.has(unit));
}

function start() {
  const { value } = byId("start");
  const { scenario, close } = state.choices[value.slice(1)] ?? {};
  const isPlan = state.plans.some(({ name }) => name === value);
  return isPlan ? act("start", { name: value }) : act("switch", { scenario, close });
}

function setLimits(event) {
  event.preventDefault();
  const [low, high, cap] = ["low", "high", "cap"].map((name) => Number((event.target[name].value / 100).toFixed(6)));
  act("set_limits", { low, high, cap });
}

function selectSearch() {
  byId("search").focus();
  byId("search").select();
}

function shortcuts(event) {
  const key = event.key.toLowerCase();
  const isCommand = event.ctrlKey || event.metaKey;
  if (event.target.matches("input:not([type=radio], [type=checkbox]), dialog *")) return;
  if (isCommand && key === "z") act(event.shiftKey ? "redo" : "undo");
  else if (isCommand && key === "y") act("redo");
  else if (key === "/") selectSearch();
  else return;
  event.preventDefault();
}

function layerSwitch(layer) {
  const onchange = (event) => {
    layer.isShown = event.target.checked;
    map.redraw();
  };
  const label = make("label", {}, make("input", { type: "checkbox", checked: layer.isShown, onchange }), layer.name);
  label.style.color = layer.colour;
  return label;
}

document.title = `${scene.title}: ${scene.subtitle}`;
byId("title").textContent = scene.title;
byId("subtitle").textContent = scene.subtitle;
byId("layers").append(...[map.streets ?? [], map.layers].flat().map(layerSwitch));
byId("credit").textContent = scene.streets?.credit ?? "";
byId("groups").hidden = !scene.hasGroups;
byId("save-title").textContent = scene.savesScenario ? "Save as a scenario" : "Save as a proposal";
byId("save-name").value = scene.scenario ?? "";
show(await ask("state"));
const [message, isRefusal] = JSON.parse(sessionStorage.told ?? "[]");
if (message) say(message, isRefusal);
else if (!state.message) say("Pick a school, and then click, brush or lasso the units that should go to it.");
delete sessionStorage.told;

listen(map, { tool: () => picked("tool"), point, choose, apply, toggleLock, isSecondClick });
connectDialogs({ act, unlockedChanges });
connectSearch(scene, { show: showFound, clear: () => map.mark([]) });
document.querySelectorAll(".pane").forEach(hintAtMore);
addEventListener("focus", catchUp);
addEventListener("keydown", shortcuts);
for (const name of ["undo", "redo", "audit", "cancel"]) byId(name).onclick = () => act(name);
byId("start-go").onclick = start;
byId("start-over").onclick = () => act("start", { name: state.offered.name });
byId("limits").querySelector("form").onsubmit = setLimits;
byId("limits-reset").onclick = () => act("reset_limits");
byId("groups").ontoggle = showGroups;
byId("compare").onchange = () => act("compare", { name: byId("compare").value });
byId("colouring").onclick = () => {
  shownMove = undefined;
  recolour();
};
byId("zoom-in").onclick = () => map.zoom(map.zoomStep);
byId("zoom-out").onclick = () => map.zoom(1 / map.zoomStep);
byId("zoom-all").onclick = () => map.fit();
