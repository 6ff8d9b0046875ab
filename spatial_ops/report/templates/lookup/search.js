// What was typed, read in every way: as a number, a street, a flat and a place. Each reading has a cost, which is 0 only
// where every word is accounted for.

const PART_OF_A_HOUSE = new RegExp(`\\b(?:${vocabulary.partsOfAHouse.join("|")})\\b`, "gi");
const LONGEST_NAME = 9; // In words.
const LONGEST_NUMBER = 4;
const NEAREST_NUMBERS = 3;
const MOST_NAME_COST = 8;
const MOST_BEHIND_THE_BEST = 3;
const PRICE = { flat: 1, overABreak: 1, townSlip: 0.5, word: 1.5, commonWord: 3, otherForm: 2, unchecked: 4, otherNumber: 5, wholeStreet: 6 };

const sum = (values) => values.reduce((total, value) => total + value, 0);
const distinct = (values) => [...new Set(values)];
const looksLikeANumber = (some) => some.length <= LONGEST_NUMBER && some.some(isNumber) && some.every((word) => isNumber(word) || word.length === 1);

// Its words, and the `breaks` at which a comma or a flat stood.
function wording(text, flats) {
  const phrases = text.split(",").map(wordsOf);
  return { typed: phrases.flat(), breaks: phrases.map((_, at) => phrases.slice(0, at).flat().length), flats };
}

// With its flats taken out; and as it is, for a street such as Lot 5 Road.
function wordingsOf(given) {
  const text = given.replace(/(\d+)(?:st|nd|rd|th) (floor|fl)\b/gi, "$2 $1");
  const marked = text.replace(PART_OF_A_HOUSE, (part) => `#${part[0]}`);
  const withFlats = distinct([text, marked]).map((one) => wording(one.replace(FLAT, ","), flatsIn(one)));
  return withFlats[0].flats.size ? [...withFlats, wording(text, new Map())] : withFlats;
}

// Each run of words that could be the street.
function spansOf({ typed, breaks, flats }) {
  return typed.flatMap((_, start) =>
    typed.slice(start, start + LONGEST_NAME).map((_, more) => {
      const end = start + more + 1;
      const cost = breaks.some((at) => start < at && at < end) ? PRICE.overABreak : 0;
      const around = { before: typed.slice(0, start), after: typed.slice(end), endsAtABreak: breaks.includes(end) };
      return { name: nameOf(typed.slice(start, end)), ...around, flats, cost };
    }),
  );
}

function inPlace(rest, place) {
  const unknown = rest.length ? notOfPlace(rest, place) : [];
  const isTown = (word) => place.towns.flat().some((own) => isSlip(word, own)) || isSlip(word, place.postcode);
  const cost = sum(unknown.map((word) => (isTown(word) ? PRICE.townSlip : isCommon(word) ? PRICE.commonWord : PRICE.word)));
  return { unknown, cost };
}

// One reading for each place among these homes.
function byPlace(homes, rest, cost, about) {
  return distinct(homes.map(({ place }) => place)).map((place) => {
    const { unknown, cost: more } = inPlace(rest, place);
    return { ...about, place, unknown, cost: cost + more, homes: homes.filter((home) => home.place === place) };
  });
}

function asAStreet(street, rest, cost, about = {}) {
  const whole = { street, ...about, ...inPlace(rest, places[0]) };
  whole.cost += cost;
  const parts = rest.length ? byPlace(homesOn(street), rest, cost, { street, ...about }) : [];
  const fitting = parts.filter((part) => part.cost < whole.cost);
  if (parts.length === 1 && fitting.length) return [{ ...fitting[0], homes: undefined }];
  return fitting.length ? fitting : [whole];
}

// The number as it is, and without what may be a flat before or after it: 4-250, 5/44 or 12A.
function numbersIn(typed) {
  const price = (dropped, kept) => sum(dropped.map((word) => (looksLikeANumber(["0", word]) ? PRICE.flat : PRICE.commonWord))) - kept.join("").length / 100;
  const cuts = typed.slice(1).flatMap((_, at) => [[typed.slice(0, at + 1), typed.slice(at + 1)], [typed.slice(at + 1), typed.slice(0, at + 1)]]);
  return [{ number: typed, cost: 0 }, ...cuts.map(([dropped, number]) => ({ number, cost: price(dropped, number) }))];
}

function asAHome(street, typed, rest, flats, uncheckedCost) {
  const homes = homesOn(street);
  // Flat A of number 14 may be what the file calls 14A.
  const withLetter = /^[a-z]$/.test(flats.get("") ?? "") ? [{ number: [...typed, flats.get("")], cost: 0 }] : [];
  const found = [...numbersIn(typed), ...withLetter].flatMap(({ number, cost }) => {
    const own = homes.filter((home) => hasNumber(home, number));
    const title = own.length && numberOf(own[0], valueFor(own[0], number));
    return byPlace(inFlats(own, flats), rest, cost, { street, number: title });
  });
  if (found.length) return found;
  if (!looksLikeANumber(typed)) return asAStreet(street, rest, PRICE.wholeStreet + PRICE.commonWord * typed.length);
  if (!homes.length) return asAStreet(street, rest, uncheckedCost, { isUnchecked: true });
  return [...nearestHomes(street, typed, rest), ...asAStreet(street, rest, PRICE.wholeStreet, { isUnchecked: true })];
}

// Those on the same side of the street come first.
function nearestHomes(street, typed, rest) {
  const value = Math.max(...typed.filter(isNumber).map(Number));
  const gapTo = (home) => (home.before.includes(`${value}`) ? 0 : Math.abs(nearestIn(home, value) - value));
  const farness = (home) => gapTo(home) + 10 * (gapTo(home) % 2);
  const nearest = [...homesOn(street)].sort((one, other) => farness(one) - farness(other));
  const numbers = distinct(nearest.map((home) => numberOf(home, value))).slice(0, NEAREST_NUMBERS);
  return numbers.flatMap((number, rank) => {
    const own = nearest.filter((home) => numberOf(home, value) === number);
    const isOther = gapTo(own[0]) > 0;
    const everyRange = homesOn(street).filter((home) => hasNumber(home, wordsOf(number)));
    return byPlace(distinct([...own, ...everyRange]), rest, (isOther ? PRICE.otherNumber : PRICE.otherForm) + rank / 10, { street, number, isOther });
  });
}

// The number comes before the street, after it, or nowhere. Straight after it, it may be a part of another name.
function readingsOn(street, { before, after, endsAtABreak, flats, cost }) {
  const unchecked = hasAnyNumbers || !(before.length || endsAtABreak) ? PRICE.unchecked : 0;
  const lengths = isNumber(after[0] ?? "") ? after.slice(0, LONGEST_NUMBER).map((_, at) => at + 1) : [];
  const numbered = lengths.filter((length) => looksLikeANumber(after.slice(0, length)));
  const numberLast = (length) => asAHome(street, after.slice(0, length), after.slice(length), flats, unchecked);
  const found = before.length ? asAHome(street, before, after, flats, unchecked) : [...asAStreet(street, after, 0), ...numbered.flatMap(numberLast)];
  return found.map((reading) => ({ ...reading, cost: reading.cost + cost }));
}

function exactReadings(spans) {
  const onStreets = spans.flatMap((span) => (streets.has(span.name.key) ? readingsOn(streets.get(span.name.key), span) : []));
  return onStreets.filter(({ cost }) => cost === 0);
}

function roughReadings(spans) {
  const typed = [...new Map(spans.flatMap(({ name }) => name.all).map((word) => [word.text, word])).values()];
  const joined = new Set(spans.map(({ name }) => runTogether(name.all, "text")));
  const isLike = ({ name }) => joined.has(runTogether(name.own, "text")) || name.own.some((word) => typed.some((one) => wordCost(one, word) < Infinity));
  const found = [...streets.values()].filter(isLike).flatMap((street) =>
    spans.flatMap((span) => {
      const cost = nameCost(span.name, street.name);
      return cost > MOST_NAME_COST ? [] : readingsOn(street, span).map((reading) => ({ ...reading, cost: reading.cost + cost }));
    }),
  );
  found.sort((one, other) => one.cost - other.cost);
  return found.filter(({ cost }) => cost <= found[0].cost + MOST_BEHIND_THE_BEST);
}

const areasOf = ({ street, homes }) => distinct(homes ? homes.map(({ area }) => area) : street.areas);

function withoutRepeats(readings) {
  const kept = new Map();
  for (const reading of readings) {
    const key = [reading.street.name.key, reading.number, places.indexOf(reading.place)].join("|");
    if (!kept.has(key)) kept.set(key, reading);
  }
  return [...kept.values()];
}

// Either the one `answer`, or the `offers`, the best first.
function search(text) {
  const spans = wordingsOf(text).flatMap(spansOf);
  const exact = withoutRepeats(exactReadings(spans));
  if (!exact.length) return { offers: withoutRepeats(roughReadings(spans)) };
  const [first] = exact;
  const everywhere = distinct(exact.flatMap(areasOf));
  const isAlike = (one) => one.street === first.street && one.number === first.number && areasOf(one).length === everywhere.length;
  if (!exact.every(isAlike)) return { offers: exact };
  return { answer: exact.length > 1 ? { ...first, place: undefined, homes: first.homes && exact.flatMap(({ homes }) => homes ?? []) } : first };
}
