"use strict";
// Unpacks what the page knows, and finds the areas of a place, an address or a street.

const content = JSON.parse(document.getElementById("content").textContent);
const { levels, words } = content;
const DIGITS = new Map([...content.alphabet].map((letter, value) => [letter, value]));
const NUMBER = String.raw`(?<number>\d+)(?<suffix>-\d+|-?[a-z]\b| ?1/2\b)?`;
const FORMS = [new RegExp(`^${NUMBER},?\\s+(?<street>.+)$`, "i"), new RegExp(`^(?<street>.+?),?\\s+${NUMBER}$`, "i")];
const FLAT = /,?\s+(?:(?:apt|apartment|unit|suite|ste)\.?\s+|#\s*)(?:\w*\d[\w-]*|[a-z])\b/gi;

function unpack(text, width) {
  const values = [];
  let value = 0;
  let place = 1;
  for (const letter of text) {
    const digit = DIGITS.get(letter);
    value += (digit % 32) * place;
    place *= 32;
    if (digit >= 32) continue;
    values.push((values[values.length - width] ?? 0) + (value % 2 ? -(value + 1) / 2 : value / 2));
    [value, place] = [0, 1];
  }
  return Array.from({ length: values.length / width }, (_, row) => values.slice(row * width, (row + 1) * width));
}

function unpackPaths([sizes, text], step) {
  const points = unpack(text, 2).map(([x, y]) => [x * step, y * step]);
  let end = 0;
  return unpack(sizes, 1).map(([size]) => points.slice(end, (end += size)));
}

function boxOf(points) {
  const wider = ([left, top, right, bottom], [x, y]) => [Math.min(left, x), Math.min(top, y), Math.max(right, x), Math.max(bottom, y)];
  return points.reduce(wider, [Infinity, Infinity, -Infinity, -Infinity]);
}

const areas = content.areas.map(({ schools, rings }) => {
  const own = unpackPaths(rings, content.steps.area);
  const moves = levels.map((_, level) => ({ today: schools[2 * level], planned: schools[2 * level + 1] }));
  return { moves, rings: own, box: boxOf(own.flat()) };
});

function holds({ rings, box }, x, y) {
  if (x < box[0] || y < box[1] || x > box[2] || y > box[3]) return false;
  let isInside = false;
  for (const ring of rings) {
    for (let at = 1; at < ring.length; at++) {
      const [[x0, y0], [x1, y1]] = [ring[at - 1], ring[at]];
      if (y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)) isInside = !isInside;
    }
  }
  return isInside;
}

const areaAt = (x, y) => areas.find((area) => holds(area, x, y));

function placeOf(text) {
  const [, latitude, longitude] = text.match(/^\s*(-?\d+\.\d+)[\s,]+(-?\d+\.\d+)\s*$/) ?? [];
  return latitude && [longitude, latitude].map((degrees, axis) => (degrees - content.corner[axis]) * content.scale[axis]);
}

const shortForms = new Map(Object.entries(words.short_forms));
const bare = (text) => text.normalize("NFD").replace(/[\p{M}'’]/gu, "").toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
const plain = (text) => bare(text).map((word) => shortForms.get(word) ?? word);

// Spellings of one street, such as "OAK AVE" and "Oak Avenue", come together here.
const streets = new Map();
for (const [name, part] of Object.entries(content.streets)) {
  const key = plain(name).join(" ");
  if (!streets.has(key)) streets.set(key, { name, words: [...bare(name), ...plain(name)], parts: [] });
  streets.get(key).parts.push(part);
}

// Each way to read the text: all of it as a street, or with a house number first or last.
function readingsOf(text) {
  const whole = text.replace(FLAT, "").trim();
  const texts = [whole, whole.split(",")[0]];
  const numbered = texts.flatMap((one) => FORMS.map((form) => one.match(form)?.groups ?? []).flat());
  return [{ street: whole }, ...numbered, { street: texts[1] }];
}

function exactly(text) {
  const found = readingsOf(text).map((reading) => ({ ...reading, street: streets.get(plain(reading.street).join(" ")) }));
  return found.find(({ street }) => street);
}

function roughly(text) {
  for (const reading of readingsOf(text)) {
    const typed = bare(reading.street);
    const fits = (street) => typed.every((start) => street.words.some((word) => word.startsWith(start) || word === shortForms.get(start)));
    const found = typed.length ? [...streets.values()].filter(fits) : [];
    if (found.length) return found.map((street) => ({ ...reading, street }));
  }
  return [];
}

const areasOfStreet = (street) => street.parts.flatMap((part) => part.areas.map((area) => areas[area]));

// A row for each area that the number may be in, with its place if that is known.
function homesAt({ street, number, suffix = "" }) {
  const wanted = Number(number);
  return street.parts.flatMap(({ points = "", suffixes = {}, ranges = "" }) => {
    const isIt = ([own], row) => own === wanted && bare(suffixes[row] ?? "").join() === bare(suffix).join();
    const isInRange = ([low, high, step]) => low <= wanted && wanted <= high && (wanted - low) % step === 0;
    const pinned = unpack(points, 4).filter(isIt);
    return [
      ...pinned.map(([, area, ...pin]) => ({ area: areas[area], pin: pin.map((at) => at * content.steps.pin) })),
      ...unpack(ranges, 4).filter(isInRange).map((range) => ({ area: areas[range[3]] })),
    ];
  });
}
