// Unpacks what the page knows, and finds the areas of a place.

const content = JSON.parse(document.getElementById("content").textContent);
const { levels, words } = content;
const DIGITS = new Map([...content.alphabet].map((letter, value) => [letter, value]));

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

const OUTSIDE = {}; // Stands for the area of a home beyond the district.
const areaAt = (x, y) => areas.find((area) => holds(area, x, y));

function placeOf(text) {
  const [, latitude, longitude] = text.match(/^\s*(-?\d+\.\d+)[\s,]+(-?\d+\.\d+)\s*$/) ?? [];
  return latitude && [longitude, latitude].map((degrees, axis) => (degrees - content.corner[axis]) * content.scale[axis]);
}
