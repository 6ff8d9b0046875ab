// What a plan means for a child of some grade. A grade is its place in `content.grades`, in the page's first year.

const say = (key, blanks = {}) => words[key].replace(/\{(\w+)\}/g, (_, name) => blanks[name]);

function schoolYear(yearsOn) {
  const year = content.firstYear + yearsOn;
  return `${year}-${String(year + 1).slice(2)}`;
}

// In years from the page's first.
const changeAt = (level) => level.firstYear - content.firstYear;

// Of paired schools, the one that teaches a grade. Under the plan, one that closes teaches none.
function schoolFor(school, grade, isPlanned) {
  const teaching = (school?.buildings ?? []).filter(({ grades, closes }) => grades.includes(grade) && !(isPlanned && closes));
  if (teaching.length !== 1) return school;
  return school.closes ? { ...teaching[0], closes: true } : teaching[0];
}

// The grade in which the child first meets the level's new zones; or undefined if it has left the level by then.
function gradeAtChange(level, grade) {
  const then = Math.max(grade + changeAt(level), level.grades[0]);
  return then <= level.grades.at(-1) ? then : undefined;
}

function forTheChild(level, today, planned, grade) {
  const [first, last] = [level.grades[0], level.grades.at(-1)];
  if (!planned || !(grade <= last)) return [];
  const then = gradeAtChange(level, grade);
  const startsAt = (school, own) => say("starts", { school: school.name, year: schoolYear(own - grade) });
  const entersBefore = today && grade < first && first < grade + changeAt(level);
  const lines = entersBefore ? [startsAt(schoolFor(today, first), first)] : [];
  if (then === undefined) return today ? [...lines, say("finishes", { old: schoolFor(today, last).name })] : [];
  const [old, next] = [schoolFor(today, then), schoolFor(planned, then, true)];
  const blanks = { school: next.name, old: old?.name, year: schoolYear(then - grade), last: schoolYear(last - grade) };
  if (then === first && grade < first) lines.push(startsAt(next, first));
  else if (old === next) lines.push(...(entersBefore ? [] : [say("stays")]));
  else if (old && !old.closes && level.stay.includes(then)) return [...lines, say("may_stay", { ...blanks, old: stayingAt(today, then, last) })];
  else lines.push(say("moves", blanks), ...(old && !old.closes && then > first ? [say("cannot_stay", blanks)] : []));
  const later = level.grades.find((own) => own > then && schoolFor(planned, own, true) !== next);
  return later === undefined ? lines : [...lines, startsAt(schoolFor(planned, later, true), later)];
}

// A child who stays in a pair's zone may pass through both.
const stayingAt = (school, from, to) => (schoolFor(school, from) === schoolFor(school, to) ? schoolFor(school, from) : school).name;
