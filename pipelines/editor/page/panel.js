// The tables and lists beside the map. All text goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);
const SIGNS = { over: "▲ ", under: "▼ ", within: "" };
const inPercent = (share) => Number((100 * share).toFixed(4));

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

const cells = (tag, texts) => texts.map((text) => make(tag, {}, text));
const listed = (onclick) => (item) => make("li", {}, make("button", { onclick: () => onclick(item) }, item.text));

// The list is sorted only when asked, so that no row moves under the pointer.
export class SchoolList {
  constructor(scene, choose) {
    const byName = (one, other) => scene.schools[one].name.localeCompare(scene.schools[other].name);
    const number = (text) => Number(text.replaceAll(",", ""));
    const by = (value) => (one, other) => value(this.zones[other]) - value(this.zones[one]);
    const columns = [
      ["Schools", byName],
      ["Students", by((zone) => (zone ? number(zone.students) : -1))],
      ...scene.years.map((name, year) => [name, by((zone) => (zone ? [zone, ...zone.later][year].utilisation : -1))]),
    ];
    this.heads = columns.map(([name, order], column) => {
      const title = column > 1 ? "Sort by utilisation" : "Sort";
      return make("th", {}, make("button", { title, onclick: () => this.sort(column, order) }, name));
    });
    this.rows = scene.schools.map((school, row) => {
      const button = make("button", { onclick: () => choose(row) }, swatch({ fill: school.colour }), school.name);
      return make("tr", {}, make("td", {}, button), ...cells("td", columns.slice(1).fill("")));
    });
    byId("schools").tHead.append(make("tr", {}, ...this.heads));
    this.sort(0, byName);
  }

  sort(column, order) {
    const [first, second] = column ? ["descending", "ascending"] : ["ascending", "descending"];
    const way = this.heads[column].ariaSort === first ? second : first;
    this.heads.forEach((head, place) => (head.ariaSort = place === column ? way : null));
    const schools = [...this.rows.keys()].sort(order);
    byId("schools").tBodies[0].append(...(way === first ? schools : schools.reverse()).map((school) => this.rows[school]));
    byId("list").scrollTop = 0;
  }

  show(state, chosen) {
    this.zones = state.schools;
    this.rows.forEach((row, school) => {
      const zone = state.schools[school];
      const [, students, ...years] = row.cells;
      row.classList.toggle("chosen", school === chosen);
      row.querySelector("button").ariaPressed = school === chosen;
      fill(students, zone?.students ?? "no zone", (text) => [text]);
      years.forEach((cell, year) => {
        const load = zone && [zone, ...zone.later][year];
        cell.className = load?.band ?? "";
        fill(cell, load ? SIGNS[load.band] + load.full : "", (text) => [text]);
      });
    });
  }

  reveal(school) {
    const [row, list] = [this.rows[school], byId("list")];
    const top = row.getBoundingClientRect().top - list.getBoundingClientRect().top;
    if (top < 0 || top > list.clientHeight - row.clientHeight) list.scrollTop += top - list.clientHeight / 2;
  }
}

export function showScores(state, showPlace, showMove) {
  const theirs = (name) => (state.awaited ? "…" : (state.compared?.headline[name] ?? ""));
  const rows = Object.entries(state.headline).map(([name, text]) => [name, text, theirs(name)]);
  fill(byId("headline").tBodies[0], rows, () => rows.map((texts) => make("tr", {}, ...cells("td", texts))));
  byId("feeds").hidden = !state.feeds.length;
  fill(byId("feeds").querySelector("ul"), state.feeds, (feeds) => feeds.map(listed(showPlace)));
  const count = state.brokenCount;
  const more = count > state.broken.length ? ` (the first ${state.broken.length} are listed)` : "";
  const met = state.limits.own ? `Every rule is met, with ${state.limits.own} set here` : "Every rule is met";
  byId("broken-title").textContent = count ? `Rules broken: ${count}${more}` : met;
  fill(byId("broken"), state.broken, (rules) => rules.map(listed(showPlace)));
  showVerdict(state.verdict, showMove);
}

function showVerdict(verdict, showMove) {
  const section = byId("verdict");
  const isNew = verdict && section.hidden;
  const pair = ([question, answer]) => [make("dt", {}, question), make("dd", {}, answer)];
  section.hidden = !verdict;
  fill(section.querySelector("dl"), verdict?.answers ?? [], (answers) => answers.flatMap(pair));
  fill(section.querySelector("ul"), verdict?.moves ?? [], (moves) => moves.map(listed(showMove)));
  if (isNew) section.scrollIntoView();
}

export function showControls(state) {
  const options = (plans) => plans.map(({ name, title }) => make("option", { value: name }, title));
  const other = ({ title }, choice) => make("option", { value: `/${choice}` }, title);
  const group = (choices) => make("optgroup", { label: "Other schools, each with a draft of its own" }, ...choices.map(other));
  fill(byId("start"), [state.plans, state.choices], ([plans, choices]) => [...options(plans), group(choices)]);
  fill(byId("compare"), state.plans, options);
  byId("compare").value = state.awaited ?? state.compared?.name ?? "";
  for (const id of ["undo", "redo"]) {
    byId(id).disabled = !state[id];
    byId(id).title = state[id] ?? "";
  }
  for (const id of ["audit", "finish"]) byId(id).disabled = Boolean(state.task);
  byId("offer").hidden = !state.offered;
  byId("offer").firstChild.textContent = "This is your draft, with your edits.";
  byId("start-over").textContent = `Start over from: ${state.offered?.title}`;
  byId("save-cautions").textContent = state.cautions;
  byId("save-confirm").textContent = state.cautions ? "Save anyway" : "Save";
  byId("limits-reset").disabled = !state.canReset;
  showLimits(state.limits);
}

// `own` words those that were set on this page, if any were.
function showLimits({ shares, own }) {
  const [low, high, cap] = shares.map(inPercent);
  const summary = `${low}–${high}%, ${cap < 100 ? `${Number(cap.toFixed(2))}% may move` : "no cap"}`;
  fill(byId("limits").querySelector("span"), [shares, own], () => {
    for (const [name, value] of Object.entries({ low, high, cap })) byId("limits").querySelector("form")[name].value = value;
    return [own ? `${summary} (changed here)` : summary];
  });
  byId("limits").querySelector("p").textContent = own ? "Only this editor uses them, until you keep them as you save." : "";
  byId("save-limits").hidden = !own;
  byId("save-limits").querySelector("span").textContent = `Keep ${own} in the settings`;
}

export function showGroups(scene, { groups, rows }) {
  const { tHead, tBodies } = byId("groups").querySelector("table");
  const isChanged = (row) => row.cells.some((text) => text.includes("→"));
  const line = (row) => make("tr", {}, ...cells("td", [scene.schools[row.school].short, ...row.cells]));
  tHead.replaceChildren(make("tr", {}, ...cells("th", ["", ...groups])));
  tBodies[0].replaceChildren(...rows.toSorted((one, other) => isChanged(other) - isChanged(one)).map(line));
}

export function showChosen(school, zone) {
  byId("chosen").querySelector("h2").textContent = `Moving units to ${school.name}`;
  byId("chosen").querySelector("p").textContent = `${zone ? `${zone.students} students` : "No zone"}, ${school.seats} seats.`;
}

// `moves` is undefined for a school that is not crowded.
export function showRelief(moves, point, makeMove) {
  const item = (move) => {
    const events = { onclick: () => makeMove(move), onfocus: () => point(move.unit), onpointerenter: () => point(move.unit) };
    return make("li", {}, make("button", events, move.text, make("small", {}, move.where)));
  };
  const lead = moves?.length ? "Single moves that relieve it:" : "No single move relieves it within the rules.";
  fill(byId("relief"), moves ?? null, () => (moves ? [make("li", {}, lead), ...moves.map(item)] : []));
}

export function describe(scene, state, unit, isComparing) {
  if (unit === undefined) return "";
  const nameOf = (school) => [...scene.schools, ...scene.closed][school]?.name ?? "No school";
  const { ids, students, residents, today } = scene.units;
  const count = students[unit].toLocaleString("en", { maximumFractionDigits: 1 });
  const lines = [`Unit ${ids[unit]}: ${count} ${count === "1" ? "student" : "students"}`];
  if (residents) lines[0] += `, of ${Math.round(residents[unit]).toLocaleString("en")} who live there`;
  lines.push(nameOf(state.zone[unit]) + (state.locked.includes(unit) ? " (locked)" : ""));
  if (scene.hasToday && today[unit] !== state.zone[unit]) lines.push(`Today: ${nameOf(today[unit])}`);
  const other = isComparing && state.compared?.name !== "existing" && state.compared;
  if (other) lines.push(`${other.title}: ${nameOf(other.zone[unit])}`);
  return lines.join("\n");
}
