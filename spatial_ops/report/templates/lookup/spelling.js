// Text as words, and how alike two streets' names are. A cost of 0 means that they are the same.

const { vocabulary } = content;
const COST = { respelt: 0.5, joined: 1, leftOut: 1, slip: 2, begun: 2.5, added: 2, nameLeftOut: 3, nameAdded: 4, numberAdded: 7 };
const ZIP_DIGITS = 5;
const FRACTIONS = { "½": " 1/2", "¼": " 1/4", "¾": " 3/4", ".5": " 1/2" };

// Without case, accents and punctuation. "N.W." is one word, and so is "2nd"; "12A" is two.
function wordsOf(text) {
  const spaced = text.replace(/[½¼¾]|\.5(?!\d)/g, (fraction) => FRACTIONS[fraction]);
  const plain = spaced.normalize("NFKD").replace(/[\p{M}'’`ʻ]/gu, "").toLowerCase().replace(/\b([a-z])\.([a-z])\b/g, "$1$2");
  const found = plain.match(/\d+(?:st|nd|rd|th)\b|\d+|[\p{L}\p{N}]+?(?=\d|[^\p{L}\p{N}]|$)/gu) ?? [];
  return found.map((word) => (word.length < ZIP_DIGITS ? word.replace(/^0+(?=\d)/, "") : word));
}

const isNumber = (word) => /^\d+$/.test(word);
const bySpelling = (groups) => groups.flatMap((group) => group.split(" ").map((spelling, _, [word]) => [spelling, word]));
const [directions, types] = [vocabulary.directions, vocabulary.types].map((groups) => new Set(bySpelling(groups).map(([, word]) => word)));
const [routes, ordinals, tens] = [vocabulary.routes, vocabulary.ordinals, vocabulary.tens].map((table) => new Map(Object.entries(table)));
const ordinalWords = new Map([...ordinals].map(([word, number]) => [`${number}`, word]));
const fullForms = new Map(bySpelling([...vocabulary.directions, ...vocabulary.types, ...vocabulary.others]));

// A district's short forms add spellings, and never change one that the page knows.
for (const pair of Object.entries(words.short_forms)) {
  const [short, long] = pair.map((text) => wordsOf(text).join(" "));
  const full = fullForms.get(short) ?? fullForms.get(long) ?? long;
  for (const spelling of [short, long]) if (spelling && full && !fullForms.has(spelling)) fullForms.set(spelling, full);
}

const inFull = (word) => `${ordinals.get(word) ?? fullForms.get(word) ?? word.replace(/^(\d+)(st|nd|rd|th)$/, "$1")}`;
const isCommon = (word) => types.has(inFull(word)) || directions.has(inFull(word));

// "CR 634" becomes "county road 634", and "twenty first" becomes "21".
function spelledOut(typed) {
  return typed.flatMap((word, at) => {
    if (routes.has(word) && isNumber(typed[at + 1] ?? "")) return routes.get(word).split(" ");
    if (tens.has(word) && ordinals.get(typed[at + 1]) < 10) return [];
    if (tens.has(typed[at - 1]) && ordinals.get(word) < 10) return [`${tens.get(typed[at - 1]) + ordinals.get(word)}`];
    return inFull(word).includes(" ") ? inFull(word).split(" ") : [word];
  });
}

// A street's words, of which `own` are neither its type nor a direction. Its `key` is the same in every spelling.
function nameOf(typed) {
  const all = spelledOut(typed).map((text) => ({ text, full: inFull(text) }));
  const own = [...all];
  const drop = (at, kind) => own.length > 1 && kind.has(own.at(at).full) && own.splice(at, 1);
  const isTypeFirst = all.length > 1 && types.has(all.at(-2).full);
  if (isTypeFirst && all.length <= 3 && isNumber(all.at(-1).full)) own.splice(0, all.length - 1); // State Highway 5.
  if (!(isTypeFirst && all.length === 2)) drop(-1, directions); // In Avenue N, that is the name.
  const hasType = drop(-1, types);
  drop(0, directions);
  if (!hasType) drop(0, types);
  // S Street is not South Street.
  const isLetter = (word) => own.length === 1 && own[0] === word && word.text.length === 1;
  return { all, own, key: all.map((word) => (isLetter(word) ? word.text : word.full)).join(" ") };
}

// One letter added, dropped or changed, or two swapped.
function isSlip(one, other) {
  if (Math.abs(one.length - other.length) > 1 || Math.max(one.length, other.length) < 3) return false;
  let at = 0;
  while (at < one.length && one[at] === other[at]) at++;
  const endAlike = (ones, others) => one.slice(at + ones) === other.slice(at + others);
  return endAlike(1, 1) || endAlike(1, 0) || endAlike(0, 1) || (one[at] === other[at + 1] && one[at + 1] === other[at] && endAlike(2, 2));
}

function wordCost(typed, word) {
  if (typed.full === word.full) return 0;
  if (isNumber(typed.text)) return [...typed.text].sort().join() === [...word.text].sort().join() ? COST.slip : Infinity;
  const spellings = [word.text, word.full, ordinalWords.get(word.full) ?? ""];
  if (spellings.some((spelling) => isSlip(typed.text, spelling))) return COST.slip;
  return typed.text.length > 1 && spellings.some((spelling) => spelling.startsWith(typed.text)) ? COST.begun : Infinity;
}

const runTogether = (some, form) => some.map((word) => word[form]).join("");

function nameCost(typed, name) {
  if (typed.key === name.key) return 0;
  if (["text", "full"].some((form) => runTogether(typed.all, form) === runTogether(name.all, form))) return COST.joined;
  if (runTogether(typed.own, "text") === runTogether(name.own, "text") && typed.own.length !== name.own.length) {
    return COST.joined + (typed.all.at(-1).full === name.all.at(-1).full ? COST.respelt : COST.leftOut);
  }
  const [spare, unmatched] = [new Set(typed.all), new Set(name.all)];
  const pairs = typed.all.flatMap((one) => name.all.map((word) => ({ one, word, cost: wordCost(one, word) })));
  let total = COST.respelt;
  for (const { one, word, cost } of pairs.filter(({ cost }) => cost < Infinity).sort((a, b) => a.cost - b.cost)) {
    if (spare.has(one) && unmatched.delete(word) && spare.delete(one)) total += cost;
  }
  if (name.own.every((word) => unmatched.has(word))) return Infinity;
  for (const word of unmatched) total += name.own.includes(word) ? COST.nameLeftOut : COST.leftOut;
  for (const word of spare) total += isCommon(word.text) ? COST.added : isNumber(word.text) ? COST.numberAdded : COST.nameAdded;
  return total;
}
