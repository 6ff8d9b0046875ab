// What the page says of some areas. All text goes in as text, never as markup.

const wordFor = (table, key) => (Object.hasOwn(words[table], key) ? words[table][key] : undefined);
const levelName = ({ id }) => wordFor("levels", id) ?? id;

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const caution = (key, blanks) => make("p", { className: "caution" }, say(key, blanks));

// At one level: each different pair of today's school and the new one.
function casesAt(found, level) {
  return [...new Map(found.map(({ moves }) => [JSON.stringify(moves[level]), moves[level]])).values()];
}

const isSplit = (found) => levels.some((_, level) => casesAt(found, level).length > 1);

function caseCard(level, move, grade) {
  const [today, planned] = [level.schools[move.today], level.schools[move.planned]];
  const then = gradeAtChange(level, grade);
  const [old, next] = [schoolFor(today, then), schoolFor(planned, then, true)];
  const row = (term, school, className) => [make("dt", {}, term), make("dd", { className }, school?.name ?? say("no_school"))];
  const from = say("planned", { year: schoolYear(changeAt(level)) });
  const rows = [...(level.hasToday ? row(say("today"), old, "old") : []), ...row(from, next, "new")];
  const closing = today?.closes ? [today] : (today?.buildings ?? []).filter(({ closes }) => closes);
  const lines = [...closing.map(({ name }) => say("closes", { school: name })), ...forTheChild(level, today, planned, grade)];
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

// Of the levels that change there, the next that the child is in.
function levelThatChanges(found, grade) {
  const changing = [...levels.keys()].filter((level) => casesAt(found, level).some(({ today, planned }) => today >= 0 && today !== planned));
  return changing.find((level) => gradeAtChange(levels[level], grade) !== undefined) ?? changing[0];
}
