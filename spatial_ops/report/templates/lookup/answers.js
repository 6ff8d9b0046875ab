// What the page says of some areas. All text goes in as text, never as markup.

const say = (key, blanks = {}) => words[key].replace(/\{(\w+)\}/g, (_, name) => blanks[name]);
const wordFor = (table, key) => (Object.hasOwn(words[table], key) ? words[table][key] : undefined);
const levelName = ({ id }) => wordFor("levels", id) ?? id;
const allGrades = [...new Set(levels.flatMap((level) => level.grades))];

function schoolYear(yearsOn) {
  const year = content.firstYear + yearsOn;
  return `${year}-${String(year + 1).slice(2)}`;
}

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const caution = (key) => make("p", { className: "caution" }, say(key));

// At one level: each different pair of today's school and the new one.
function casesAt(found, level) {
  return [...new Map(found.map(({ moves }) => [JSON.stringify(moves[level]), moves[level]])).values()];
}

const isSplit = (found) => levels.some((_, level) => casesAt(found, level).length > 1);

function forTheChild(level, today, planned, grade) {
  if (!grade || !planned || !level.grades.length) return [];
  const blanks = { school: planned.name, old: today?.name, year: schoolYear(0) };
  const place = level.grades.indexOf(grade);
  if (place < 0) {
    const yearsOn = allGrades.indexOf(level.grades[0]) - allGrades.indexOf(grade);
    return yearsOn > 0 ? [say("starts", { ...blanks, year: schoolYear(yearsOn) })] : [];
  }
  if (today === planned) return [say("stays")];
  const mayStay = today && !today.closes && level.stay.includes(grade);
  return [say(mayStay ? "may_stay" : "moves", { ...blanks, last: schoolYear(level.grades.length - 1 - place) })];
}

function caseCard(level, move, grade) {
  const [today, planned] = [level.schools[move.today], level.schools[move.planned]];
  const row = (term, school, className) => [make("dt", {}, term), make("dd", { className }, school?.name ?? say("no_school"))];
  const rows = [...(level.hasToday ? row(say("today"), today, "old") : []), ...row(say("planned", { year: schoolYear(0) }), planned, "new")];
  const lines = forTheChild(level, today, planned, grade);
  if (today?.closes) lines.unshift(say("closes", { school: today.name }));
  if (today && today === planned && !lines.length) lines.push(say("no_change"));
  return make("div", { className: "case" }, make("dl", {}, ...rows), ...lines.map((line) => make("p", {}, line)));
}

function levelCards(found, grade) {
  return levels.map((level, number) => {
    const cases = casesAt(found, number).map((move) => caseCard(level, move, grade));
    const lead = cases.length > 1 ? [make("p", {}, say("one_of"))] : [];
    return make("div", { className: "level" }, make("h3", {}, levelName(level)), ...lead, ...cases);
  });
}
