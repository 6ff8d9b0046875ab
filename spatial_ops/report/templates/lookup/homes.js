// The streets and their homes; and whether a number, or a town, is a home's.

const SLOT = "#";
const areaNumbered = (number) => areas[number] ?? OUTSIDE;
const stateCodes = new Map(Object.entries(vocabulary.states).flatMap(([code, name]) => [[name, code], [code, code]]));

const FLAT = new RegExp(vocabulary.flat, "gi");

// By kind: building, floor, or "" for a flat or a lot.
function flatsIn(text) {
  const found = new Map();
  for (const [, word = "", own] of text.matchAll(FLAT)) {
    const kind = vocabulary.kindsOfFlat[word.toLowerCase()] ?? "";
    found.set(kind, `${found.get(kind) ?? ""}${wordsOf(own).join("")}`);
  }
  return found;
}

// Those that agree with what was typed, if in their place any does.
function inFlats(homes, flats) {
  const agrees = (home) => {
    const shared = [...flats.keys()].filter((kind) => home.flats.has(kind));
    return shared.length > 0 && shared.every((kind) => home.flats.get(kind) === flats.get(kind));
  };
  return homes.filter((home) => agrees(home) || !homes.some((other) => other.place === home.place && agrees(other)));
}

const places = content.places.map(([towns, state, postcode]) => ({
  title: towns[0] ?? postcode,
  postcode,
  towns: towns.map(wordsOf).sort((one, other) => other.length - one.length),
  state: wordsOf(state).join(" "),
}));

// Spellings of one street, such as "OAK AVE" and "Oak Avenue", come together here.
const streets = new Map();
for (const [title, numbers, ...parts] of content.streets) {
  const name = nameOf(wordsOf(title));
  if (!streets.has(name.key)) streets.set(name.key, { title, name, titles: [], areas: [], parts: [] });
  const street = streets.get(name.key);
  street.titles.push(title);
  street.areas.push(...numbers.map(areaNumbered));
  street.parts.push(...parts);
}
const hasAnyNumbers = [...streets.values()].some(({ parts }) => parts.length);

// A point is a range of one number.
function homesOn(street) {
  street.homes ??= street.parts.flatMap(({ place = 0, form = SLOT, flat = "", points = "", ranges = "" }) => {
    const [before, after] = form.replace(/0+#/, SLOT).split(SLOT).map(wordsOf);
    const shared = { place: places[place], form, before, after, flats: flatsIn(flat) };
    const home = (low, high, step, area, pin) => ({ ...shared, low, high, step, area: areaNumbered(area), pin });
    return [
      ...unpack(points, 4).map(([number, area, ...pin]) => home(number, number, 1, area, pin.map((at) => at * content.steps.pin))),
      ...unpack(ranges, 4).map((range) => home(...range)),
    ];
  });
  return street.homes;
}

const nearestIn = ({ low, high, step }, value) => low + step * Math.floor((Math.max(low, Math.min(high, value)) - low) / step);
const numberOf = (home, value) => home.form.replace(SLOT, nearestIn(home, value));
const valueFor = (home, number) => Number(number[home.before.length]);

function hasNumber(home, number) {
  const value = valueFor(home, number);
  return nearestIn(home, value) === value && number.join(" ") === [...home.before, value, ...home.after].join(" ");
}

// The words that are not this place's town, state or postcode.
function notOfPlace(typed, place) {
  const left = [...typed];
  const take = (phrase, from = 0, same = (word) => word) => {
    const fits = (_, at) => at >= from && phrase.every((word, step) => left[at + step] && same(left[at + step]) === same(word));
    const start = phrase.length ? left.findIndex(fits) : -1;
    if (start >= 0) left.fill("", start, start + phrase.length);
    return start;
  };
  const hasTown = place.towns.filter((town) => take(town, 0, inFull) >= 0).length > 0;
  const postcode = take(wordsOf(place.postcode), 0, (word) => word.padStart(ZIP_DIGITS, 0)); // A spreadsheet drops zeros.
  if (postcode >= 0 && /^\d{1,4}$/.test(left[postcode + 1])) left[postcode + 1] = ""; // A ZIP code's last four.
  const own = stateCodes.get(place.state) ?? place.state;
  const names = [...new Map([[place.state, own], ...stateCodes])].sort(([one], [other]) => other.length - one.length);
  // Where the file has no state, any is taken; but not straight after the street, where Ct and NE are a part of that.
  if (own) names.some(([name, code]) => code === own && take(name.split(" ")) >= 0);
  else if (hasTown || postcode >= 0) names.some(([name]) => name && take(name.split(" "), 1) >= 0);
  vocabulary.countries.some((country) => take(country.split(" ")) >= 0);
  return left.filter(Boolean);
}
