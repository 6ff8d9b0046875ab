// The tables and lists beside the map. All text goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);
const SIGNS = { over: "▲ ", under: "▼ ", within: "" };
const whole = (number) => Math.round(number).toLocaleString("en");
const percent = (share) => `${Math.round(100 * share)}%`;

export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function swatch({ fill, pattern = "" }) {
  const element = make("span", { className: `swatch ${pattern}` });
  if (fill) element.style.background = fill;
  return element;
}

export function say(text, isFault = false) {
  byId("status").textContent = text;
  byId("status").classList.toggle("fault", isFault);
}

// Leaves what has not changed alone, so that the keyboard's focus stays where it is.
const shown = new WeakMap();
function fill(element, data, build) {
  const key = JSON.stringify(data);
  if (shown.get(element) === key) return;
  shown.set(element, key);
  element.replaceChildren(...build(data));
}

export function buildSchools(scene, choose) {
  const years = scene.years.map((year) => make("th", {}, year));
  const head = [make("th", {}, make("h2", {}, "Schools")), make("th", {}, "Students"), ...years];
  byId("schools").tHead.append(make("tr", {}, ...head));
  const rows = scene.schools.map((school, number) => {
    const button = make("button", { onclick: () => choose(number) }, swatch({ fill: school.colour }), school.name);
    return make("tr", {}, make("td", {}, button), ...[0, ...years].map(() => make("td", {})));
  });
  byId("schools").tBodies[0].append(...rows.toSorted((one, other) => one.textContent.localeCompare(other.textContent)));
  return rows;
}

export function showSchools(rows, state, chosen) {
  rows.forEach((row, school) => {
    const zone = state.schools[school];
    const [, students, ...years] = row.cells;
    row.classList.toggle("chosen", school === chosen);
    row.querySelector("button").ariaPressed = school === chosen;
    fill(students, zone ? whole(zone.attending) : "no zone", (text) => [text]);
    years.forEach((cell, year) => {
      const load = zone && [zone, ...zone.later][year];
      cell.className = load?.band ?? "";
      fill(cell, load ? SIGNS[load.band] + percent(load.utilisation) : "", (text) => [text]);
    });
  });
}

export function showScores(state, showPlace, showMove) {
  const rows = Object.entries(state.headline).map(([name, text]) => [name, text, state.compared?.headline[name] ?? ""]);
  const row = (cells) => make("tr", {}, ...cells.map((text) => make("td", {}, text)));
  fill(byId("headline").tBodies[0], rows, () => rows.map(row));
  byId("feeds").textContent = state.feeds;
  const count = state.brokenCount;
  const more = count > state.broken.length ? ` (the first ${state.broken.length} are listed)` : "";
  byId("broken-title").textContent = count ? `Rules broken: ${count}${more}` : "Every rule is met";
  const item = (rule) => make("li", {}, make("button", { onclick: () => showPlace(rule) }, rule.text));
  fill(byId("broken"), state.broken, (rules) => rules.map(item));
  byId("verdict").hidden = !state.verdict;
  const pair = ([question, answer]) => [make("dt", {}, question), make("dd", {}, answer)];
  fill(byId("verdict").querySelector("dl"), state.verdict?.answers ?? [], (answers) => answers.flatMap(pair));
  const moveItem = (move) => make("li", {}, make("button", { onclick: () => showMove(move) }, move.text));
  fill(byId("verdict").querySelector("ul"), state.verdict?.moves ?? [], (moves) => moves.map(moveItem));
}

export function showControls(state) {
  for (const id of ["start", "compare"]) {
    fill(byId(id), state.plans, (plans) => plans.map(({ name, title }) => make("option", { value: name }, title)));
  }
  byId("compare").value = state.compared?.name ?? "";
  for (const id of ["undo", "redo"]) {
    byId(id).disabled = !state[id];
    byId(id).title = state[id] ?? "";
  }
  for (const id of ["audit", "finish"]) byId(id).disabled = Boolean(state.task);
}

export function showChosen(school, zone) {
  byId("chosen").hidden = false;
  byId("chosen").querySelector("h2").textContent = `Moving units to ${school.name}`;
  const students = zone ? `${whole(zone.attending)} students` : "No zone";
  byId("chosen").querySelector("p").textContent = `${students}, ${whole(school.seats)} seats.`;
}

// `moves` is undefined for a school that is not crowded.
export function showRelief(moves, point, makeMove) {
  const item = (move) => {
    const events = { onclick: () => makeMove(move), onfocus: () => point(move.unit), onpointerenter: () => point(move.unit) };
    return make("li", {}, make("button", events, move.text));
  };
  const lead = moves?.length ? "Single moves that relieve it:" : "No single move relieves it within the rules.";
  fill(byId("relief"), moves ?? null, () => (moves ? [make("li", {}, lead), ...moves.map(item)] : []));
}

export function describe(scene, state, unit) {
  if (unit === undefined) return "";
  const nameOf = (school) => [...scene.schools, ...scene.closed][school]?.name ?? "No school";
  const { ids, students, today } = scene.units;
  const count = students[unit].toLocaleString("en", { maximumFractionDigits: 1 });
  const lines = [`Unit ${ids[unit]}: ${count} ${count === "1" ? "student" : "students"}`];
  lines.push(nameOf(state.zone[unit]) + (state.locked.includes(unit) ? " (locked)" : ""));
  if (scene.hasToday && today[unit] !== state.zone[unit]) lines.push(`Today: ${nameOf(today[unit])}`);
  return lines.join("\n");
}
