// How units are coloured. No meaning rests on hue alone: changes are hatched, locks dotted, and figures written out.

import { INK, hatching, tileOf } from "./canvas.js";

export const BAD = "#a63b00";
export const FOUND = "#7b1fa270";
export const HATCHED = hatching(INK);
export const DOTTED = tileOf("M1 2.5h3", INK, 3);
const LAYER_COLOURS = ["#004488", "#661100", "#225522", "#332288"];
const NO_SCHOOL = "#ffffff";
const UNCHANGED = "#e9ecef";
const LOADS = [
  ["Under the band", "#6fa8dc"],
  ["In it, under 95%", "#d3e4f4"],
  ["95 to 105%", "#f4f1ea"],
  ["In it, over 105%", "#fbd9b0"],
  ["Over the band", "#ec8b4a"],
];

export const layerColour = (number) => LAYER_COLOURS[number % LAYER_COLOURS.length];

function loadColour(zone) {
  if (zone.band !== "within") return LOADS[zone.band === "under" ? 0 : 4][1];
  return LOADS[zone.utilisation < 0.95 ? 1 : zone.utilisation > 1.05 ? 3 : 2][1];
}

// For each unit: its fill, and whether it is hatched or dotted. `picked`, a Map of shares by unit, replaces the fills.
export function looks(scene, state, colouring, picked) {
  const before = colouring === "change" && state.compared ? state.compared.zone : scene.units.today;
  const locked = new Set(state.locked);
  return state.zone.map((school, unit) => {
    const isChanged = school !== before[unit] && before[unit] >= 0;
    let fill = school < 0 ? NO_SCHOOL : scene.schools[school].colour;
    if (school >= 0 && colouring === "utilisation") fill = loadColour(state.schools[school]);
    if (school >= 0 && colouring === "change" && !isChanged) fill = UNCHANGED;
    if (picked) fill = scene.pickedFills.find(([least]) => picked.get(unit) >= least)?.[1] ?? UNCHANGED;
    return { school, fill, isChanged, isLocked: locked.has(unit) };
  });
}

export function legend(scene, colouring, comparedTitle) {
  const picked = scene.pickedFills.map(([least, fill]) => [`Picked by ${100 * least}% of ways, or more`, fill]);
  const fills = ({ utilisation: LOADS, picked }[colouring] ?? []).map(([text, fill]) => ({ text, fill }));
  const changed = colouring === "change" && comparedTitle ? `Differs from: ${comparedTitle}` : "Changes school";
  return [
    ...fills,
    { text: changed, pattern: "hatched" },
    { text: "Locked", pattern: "dotted" },
    { text: "Breaks a rule", pattern: "ringed" },
  ];
}
