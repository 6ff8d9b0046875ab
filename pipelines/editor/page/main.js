// Joins the map, the panel and the server. The server holds the plan, and works out every score.

import { legend } from "./colours.js";
import { PlanMap, ZOOM_STEP } from "./map.js";
import * as panel from "./panel.js";
import { byId, make, say } from "./panel.js";
import { Shapes } from "./shapes.js";
import { Streets } from "./streets.js";
import { listen } from "./tools.js";

const POLL_MS = 300;
const TASKS = { finish: "Finishing around your locks", recommend: "Drawing the recommended plan", audit: "Auditing" };
const GONE = "The editor has stopped, so that was not done. Earlier edits are kept: run rezone edit again.";

async function ask(name, body) {
  const request = body && { method: "POST", body: JSON.stringify(body) };
  const response = await fetch(name, request).catch(() => undefined);
  if (!response || response.status === 403) throw { error: GONE };
  const answer = await response.json().catch(() => ({ error: "Something went wrong. The terminal says what." }));
  if (!response.ok) throw answer;
  return answer;
}

const scene = await ask("scene");
const shapes = new Shapes(scene.units);
export const map = new PlanMap(byId("map"), scene, shapes);
map.streets = scene.streets ? new Streets(map, ask) : undefined;
const rows = panel.buildSchools(scene, choose);
const picked = (name) => document.querySelector(`input[name=${name}]:checked`).value;
const unitsOf = (school) => shapes.all.filter((unit) => state.zone[unit] === school);
const report = (fault) => say(fault.error ?? String(fault), true);
let state;
let queue = Promise.resolve();
let polling;
let shownMove; // Of the audit: by unit, how often the ways to make it pick that unit.

// Requests go one at a time, so that edits arrive in the order in which they were made.
function act(name, body = {}) {
  queue = queue.then(() => ask(name, body)).then(show).catch(report);
  return queue;
}

function show(next) {
  state = next;
  shownMove = undefined;
  panel.showScores(state, (rule) => map.show(rule.units.length ? rule.units : unitsOf(rule.school)), showMove);
  panel.showControls(state);
  recolour();
  showChosen();
  describeCursor();
  say(state.message);
  document.body.dataset.version = state.version;
  byId("task").hidden = !state.task;
  clearTimeout(polling);
  if (state.task) follow().catch(report);
}

async function follow() {
  const share = await ask("progress", {});
  if (share === null) return act("state", null);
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
  const compared = state.plans.find((plan) => plan.name === state.compared?.name);
  const entry = (one) => make("div", {}, panel.swatch(one), one.text);
  byId("legend").replaceChildren(...legend(scene, colouring, compared?.title).map(entry));
}

function choose(school) {
  map.choose(school);
  showChosen();
}

function showChosen() {
  const { school } = map;
  const zone = state.schools[school];
  panel.showSchools(rows, state, school);
  if (school === undefined) return;
  panel.showChosen(scene.schools[school], zone);
  const isCrowded = zone && [zone, ...zone.later].some((year) => year.band === "over" || year.utilisation > 1);
  const asked = state;
  const showMoves = (moves) => {
    const makeMove = (move) => act("move", { units: [move.unit], school: move.school });
    if (asked === state && school === map.school) panel.showRelief(moves, point, makeMove);
  };
  showMoves(undefined);
  // After a pause, so that it never holds up the next edit of a quick hand.
  const lookForMoves = () => asked === state && ask("relief", { school }).then(showMoves, report);
  if (isCrowded) setTimeout(lookForMoves, POLL_MS);
}

function point(unit) {
  map.cursor = unit;
  map.drawMarks();
  describeCursor();
}

function describeCursor() {
  byId("hover").textContent = panel.describe(scene, state, map.cursor);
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

function matches(text) {
  const wanted = text.trim().toLowerCase();
  const schools = scene.schools.flatMap(({ id, name }, school) => [name, id].map((label) => ({ label, school })));
  const units = scene.units.ids.map((label, unit) => ({ label, unit }));
  const found = [...schools, ...units].filter(({ label }) => wanted && label.toLowerCase().includes(wanted));
  return found.sort((one, other) => (other.label.toLowerCase() === wanted) - (one.label.toLowerCase() === wanted));
}

function search(event) {
  event.preventDefault();
  const [found] = matches(byId("search").value);
  if (!found) return say(`No school or unit matches “${byId("search").value}”.`, true);
  if (found.school !== undefined) choose(found.school);
  map.show(found.school === undefined ? [found.unit] : unitsOf(found.school));
  point(found.unit);
  byId("map").focus();
}

function unlockedChanges() {
  const locked = new Set(state.locked);
  const isChanged = (unit) => state.zone[unit] >= 0 && state.zone[unit] !== scene.units.today[unit];
  return shapes.all.filter((unit) => isChanged(unit) && !locked.has(unit));
}

function askToFinish() {
  const count = unlockedChanges().length;
  if (!count) return act("finish");
  byId("finish-text").textContent = `Only locked units are sure to stay as you have them. Changed, and not locked: ${count}.`;
  byId("finish-dialog").showModal();
}

function finish(shouldLock) {
  byId("finish-dialog").close();
  if (shouldLock) act("lock", { units: unlockedChanges(), locked: true });
  act("finish");
}

async function save(replace) {
  try {
    await queue;
    show(await ask("save", { name: byId("save-name").value, replace }));
    byId("save-dialog").close();
  } catch (fault) {
    showSaveFault(fault);
  }
}

function showSaveFault({ error = "", exists = false }) {
  byId("save-error").textContent = error;
  byId("save-replace").hidden = !exists;
}

function shortcuts(event) {
  const key = event.key.toLowerCase();
  const isCommand = event.ctrlKey || event.metaKey;
  if (event.target.matches("input:not([type=radio], [type=checkbox]), dialog *")) return;
  if (isCommand && key === "z") act(event.shiftKey ? "redo" : "undo");
  else if (isCommand && key === "y") act("redo");
  else if (key === "/") byId("search").focus();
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
show(await ask("state"));
if (!state.message) say("Pick a school, and then click, brush or lasso the units that should go to it.");

listen(map, { tool: () => picked("tool"), point, choose, apply, toggleLock });
addEventListener("keydown", shortcuts);
for (const name of ["undo", "redo", "audit", "cancel"]) byId(name).onclick = () => act(name);
for (const button of document.querySelectorAll("dialog .close")) button.onclick = () => button.closest("dialog").close();
byId("start-go").onclick = () => act("start", { name: byId("start").value });
byId("compare").onchange = () => act("compare", { name: byId("compare").value });
byId("colouring").onclick = () => {
  shownMove = undefined;
  recolour();
};
byId("zoom-in").onclick = () => map.zoom(ZOOM_STEP);
byId("zoom-out").onclick = () => map.zoom(1 / ZOOM_STEP);
byId("zoom-all").onclick = () => map.fit(shapes.box);
byId("search-form").onsubmit = search;
byId("search").oninput = () => {
  const found = matches(byId("search").value).slice(0, 12);
  byId("found").replaceChildren(...found.map(({ label }) => make("option", { value: label })));
};
byId("finish").onclick = askToFinish;
byId("finish-free").onclick = () => finish(false);
byId("finish-lock").onclick = () => finish(true);
byId("save").onclick = () => {
  showSaveFault({});
  byId("save-dialog").showModal();
};
byId("save-name").oninput = () => showSaveFault({});
byId("save-replace").onclick = () => save(true);
byId("save-form").onsubmit = (event) => {
  event.preventDefault();
  save(false);
};
