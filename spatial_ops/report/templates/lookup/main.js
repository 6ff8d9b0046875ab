// Joins the form, the map and the answers.

const MOST_CHOICES = 8;
const NEAR_PIXELS = 5;
const NEAR_METRES = 10;
const byId = (id) => document.getElementById(id);
const map = new ZoneMap(byId("map"), (point) => showPlace(point, false));
let last; // The answer on show, so that a change of grade can word it again.

function show(title, found, cautions) {
  last = () => show(title, found, cautions);
  const cards = found.length ? levelCards(found, byId("grade").value) : [];
  byId("answer").replaceChildren(make("h2", {}, title), ...cautions.map(caution), ...cards);
}

function showPlace([x, y], isTyped) {
  const area = areaAt(x, y);
  const reach = isTyped ? NEAR_METRES : Math.max(NEAR_METRES, NEAR_PIXELS / map.scale);
  const around = Object.values(ARROWS).map(([dx, dy]) => areaAt(x + dx * reach, y + dy * reach));
  const isNear = around.some((other) => other && other !== area);
  show(say("the_place"), area ? [area] : [], area ? (isNear ? ["near_border"] : []) : ["outside"]);
  map.mark([x, y], undefined, isTyped);
  if (!isTyped) byId("answer").scrollIntoView({ block: "start" });
}

const titleOf = ({ street, number, suffix = "" }) => (number ? `${number}${suffix} ${street.name}` : street.name);

function showAddress(address) {
  const { street, number } = address;
  const homes = number ? homesAt(address) : [];
  const found = homes.length ? homes.map(({ area }) => area) : areasOfStreet(street);
  const hasNumbers = street.parts.some(({ points, ranges }) => points || ranges);
  const cautions = number && !homes.length ? ["no_number"] : [];
  if (isSplit(found)) cautions.push(homes.length ? "address_split" : hasNumbers && !number ? "street_split" : "street_split_no_numbers");
  show(homes.length ? titleOf(address) : street.name, found, cautions);
  map.mark(homes.length === 1 ? homes[0].pin : undefined, (name) => streets.get(plain(name).join(" ")) === street);
}

function offer(addresses) {
  const choose = (address) => {
    byId("address").value = titleOf(address);
    showAddress(address);
    byId("answer").focus();
  };
  const choice = (address) => make("li", {}, make("button", { onclick: () => choose(address) }, titleOf(address)));
  const list = make("ul", { className: "choices" }, ...addresses.slice(0, MOST_CHOICES).map(choice));
  const more = addresses.length > MOST_CHOICES ? [make("p", {}, say("more"))] : [];
  last = undefined;
  byId("answer").replaceChildren(...(addresses.length ? [make("h2", {}, say("choose")), list, ...more] : [caution("no_street")]));
  map.mark();
}

byId("form").onsubmit = (event) => {
  event.preventDefault();
  const text = byId("address").value;
  if (placeOf(text)) showPlace(placeOf(text), true);
  else if (exactly(text)) showAddress(exactly(text));
  else offer(roughly(text));
};
byId("grade").append(...allGrades.map((grade) => make("option", { value: grade }, wordFor("grades", grade) ?? say("grade", { grade }))));
byId("grade-box").hidden = !allGrades.length;
byId("grade").onchange = () => last?.();
byId("level").append(...levels.map((level, value) => make("option", { value }, levelName(level))));
byId("level").value = map.level;
byId("level").onchange = () => {
  map.level = Number(byId("level").value);
  map.draw();
};
byId("zoom-in").onclick = () => map.zoom(2);
byId("zoom-out").onclick = () => map.zoom(0.5);
