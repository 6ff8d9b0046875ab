// Joins the form, the map and the answers.

const MOST_CHOICES = 8;
const NEAR_PIXELS = 5;
const NEAR_METRES = 10;
const byId = (id) => document.getElementById(id);
const map = new ZoneMap(byId("map"), (point) => showPlace(point, false));
let last; // The answer on show, so that a change of grade can word it again.

function turnMapTo(level) {
  byId("level").value = map.level = level;
  map.draw();
}

function show(title, found, cautions, shouldTurn = true) {
  last = () => show(title, found, cautions);
  const grade = content.grades.includes(byId("grade").value) ? content.grades.indexOf(byId("grade").value) : NaN;
  const cards = found.length ? levelCards(found, grade) : [];
  byId("answer").replaceChildren(make("h2", { dir: "auto" }, title), ...cautions.map((key) => caution(key)), ...cards);
  if (shouldTurn) turnMapTo(levelThatChanges(found, grade) ?? map.level);
}

function showPlace([x, y], isTyped) {
  const area = areaAt(x, y);
  const reach = isTyped ? NEAR_METRES : Math.max(NEAR_METRES, NEAR_PIXELS / map.scale);
  const isNear = Object.values(ARROWS).some(([dx, dy]) => areaAt(x + dx * reach, y + dy * reach) !== area);
  const showsAChange = area && area.moves[map.level].today !== area.moves[map.level].planned;
  show(say("the_place"), area ? [area] : [], [...(area ? [] : ["outside"]), ...(isNear ? ["near_border"] : [])], !showsAChange);
  map.mark([x, y], undefined, isTyped);
  if (!isTyped) byId("answer").scrollIntoView({ block: "start" });
}

function titleOf({ street, number, place }, withPostcode) {
  const where = [place?.title, withPostcode && place?.title !== place?.postcode && place.postcode].filter(Boolean).join(" ");
  return [number ? `${number} ${street.title}` : street.title, where].filter(Boolean).join(", ");
}

function showAddress(reading) {
  const { street, number, homes, isUnchecked } = reading;
  const everywhere = areasOf(reading);
  const found = everywhere.filter((area) => area !== OUTSIDE);
  const cautions = isUnchecked ? ["no_number"] : [];
  if (found.length < everywhere.length) cautions.push(found.length ? "may_be_outside" : "outside");
  const mayAddANumber = street.parts.length && !isUnchecked;
  if (isSplit(found)) cautions.push(number ? "address_split" : mayAddANumber ? "street_split" : "street_split_no_numbers");
  show(titleOf(reading), found, cautions);
  map.mark(number && homes.length === 1 ? homes[0].pin : undefined, (name) => street.titles.includes(name));
}

function offer(readings) {
  const shown = readings.slice(0, MOST_CHOICES);
  const hasATwin = (reading) => shown.some((other) => other !== reading && titleOf(other) === titleOf(reading));
  const choice = (reading) => {
    const title = titleOf(reading, hasATwin(reading));
    const onclick = () => {
      byId("address").value = title;
      showAddress(reading);
      byId("answer").focus();
    };
    return make("li", {}, make("button", { onclick, dir: "auto" }, reading.isUnchecked ? say("whole_street", { street: title }) : title));
  };
  const [best] = readings;
  const cautions = best?.isOther ? [caution("no_such_number")] : [];
  if (best?.unknown.length) cautions.push(caution("not_matched", { words: best.unknown.join(" ") }));
  const list = make("ul", { className: "choices" }, ...shown.map(choice));
  const more = readings.length > MOST_CHOICES ? [make("p", {}, say("more"))] : [];
  last = undefined;
  byId("answer").replaceChildren(...(best ? [make("h2", {}, say("choose")), ...cautions, list, ...more] : [caution("no_street")]));
  map.mark();
}

byId("form").onsubmit = (event) => {
  event.preventDefault();
  const text = byId("address").value;
  if (placeOf(text)) return showPlace(placeOf(text), true);
  const { answer, offers = [] } = content.streets.length ? search(text) : {};
  return answer ? showAddress(answer) : offer(offers);
};
byId("grade").append(...content.grades.map((grade) => make("option", { value: grade }, wordFor("grades", grade) ?? say("grade", { grade }))));
byId("grade-box").hidden = !content.grades.length;
byId("grade").onchange = () => last?.();
byId("level").append(...levels.map((level, value) => make("option", { value }, levelName(level))));
byId("level").value = map.level;
byId("level").onchange = () => turnMapTo(Number(byId("level").value));
byId("zoom-in").onclick = () => map.zoom(2);
byId("zoom-out").onclick = () => map.zoom(0.5);
