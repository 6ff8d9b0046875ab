// The search box: schools, units and streets, by any words of their names.

import { byId, make, say } from "./panel.js";

const MOST_OFFERED = 12;

function wordsOf(text) {
  const plain = text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  return plain.match(/[\p{L}\p{N}]+/gu) ?? [];
}

function placesOf({ schools, units, streets }) {
  return [
    ...schools.flatMap(({ id, name }, school) => [name, id].map((label) => ({ label, school }))),
    ...units.ids.map((label, unit) => ({ label, unit })),
    ...(streets?.names ?? []).map((label) => ({ label, street: label })),
  ];
}

// `show` is given the place, with one of `school`, `unit` and `street`. `clear` is called when the box is emptied.
export function connectSearch(scene, { show, clear }) {
  const box = byId("search");
  const shortForms = new Map(Object.entries(scene.streets?.shortForms ?? {}));
  const inFull = (words) => words.map((word) => shortForms.get(word) ?? word);
  const spelt = (label) => ({ plain: wordsOf(label).join(" "), full: inFull(wordsOf(label)).join(" ") });
  let places; // Spelt when first needed, since a county has thousands.

  // The best first: the very name; the same in other spelling; a part of it; and its words in any order.
  function matches() {
    const { plain, full } = spelt(box.value);
    const words = wordsOf(box.value);
    const holds = (place, word) => [word, ...inFull([word])].some((form) => ` ${place.full}`.includes(` ${form}`));
    const tests = [
      (place) => place.label === box.value.trim(),
      (place) => place.full === full,
      (place) => place.plain.includes(plain),
      (place) => words.every((word) => holds(place, word)),
    ];
    places ??= placesOf(scene).map((place) => ({ ...place, ...spelt(place.label) }));
    return plain ? [...new Set(tests.flatMap((test) => places.filter(test)))] : [];
  }

  const kinds = scene.streets ? "school, unit or street" : "school or unit";
  box.ariaLabel = `Find a ${kinds}`;
  box.placeholder = `Find a school or ${scene.streets ? "street" : "unit"}`;
  box.oninput = () => {
    if (!box.value) clear();
    const offered = matches().slice(0, MOST_OFFERED);
    byId("found").replaceChildren(...offered.map(({ label }) => make("option", { value: label })));
  };
  box.form.onsubmit = (event) => {
    event.preventDefault();
    const [place] = matches();
    say(place ? `Found ${place.label}.` : `No ${kinds} matches “${box.value}”.`, !place);
    if (place) show(place);
  };
}
