// Draws the map. The units are on one canvas, redrawn only where they change; all that moves is on another.

import { INK, MapCanvas, boxAround, boxOf, gap, pathOf } from "./canvas.js";
import { BAD, DOTTED, FOUND, HATCHED, layerColour, looks } from "./colours.js";
import { pointsOf } from "./shapes.js";

const SETTLE_MS = 90;
const MOST_UNITS_OUTLINED = 3000;
const LEAST_ZONE_PIXELS = 90;
const AROUND_A_STREET_M = 250;

export class PlanMap extends MapCanvas {
  zoomStep = 1.5;

  constructor(element, scene, shapes) {
    super(element, shapes.box);
    this.scene = scene;
    this.shapes = shapes;
    this.base = element.querySelector("#base").getContext("2d");
    this.marks = element.querySelector("#marks").getContext("2d");
    this.layers = scene.layers.map((layer, number) => ({
      ...layer,
      path: pathOf(layer.shapes.flat().map(pointsOf)),
      colour: layerColour(number),
      isShown: false,
    }));
    this.looks = [];
    this.school = undefined;
    this.cursor = undefined;
    this.marked = new Path2D(); // The street that was searched for.
    this.sketch = {}; // What a tool is drawing: units, and a ring.
    this.fit();
  }

  fit(box = this.whole, share = undefined) {
    super.fit(box, share);
    if (box === this.whole) this.fitted = this.view;
  }

  // A map that has not been moved stays whole, as a banner or a long message comes and goes.
  resize() {
    const isUnmoved = this.view === this.fitted;
    super.resize();
    if (isUnmoved && this.view !== this.fitted) this.fit();
  }

  show(units) {
    if (units.length) this.fit(this.shapes.boxOfUnits(units), units.length > 3 ? 0.6 : 0.2);
  }

  mark(flatLines) {
    const lines = flatLines.map(pointsOf);
    const widened = (side, at) => side + (at < 2 ? -AROUND_A_STREET_M : AROUND_A_STREET_M);
    this.marked = pathOf(lines);
    if (lines.length) this.fit(boxOf(lines.flat()).map(widened), 0.7);
    else this.drawMarks();
  }

  // Brings a school onto the map, and closer if its zone is too small to work on.
  reveal(school, isWanted = false) {
    const { x, y } = this.scene.schools[school];
    const own = this.shapes.all.filter((unit) => this.state.zone[unit] === school);
    const box = boxAround([[x - 1, y - 1, x + 1, y + 1], ...own.map((unit) => this.shapes.boxes[unit])]);
    const isTiny = Math.max(box[2] - box[0], box[3] - box[1]) * this.scale < LEAST_ZONE_PIXELS;
    const isInView = this.isOnScreen(this.toScreen([x, y]));
    if (own.length && (isWanted || isTiny || !isInView)) this.fit(box, 0.6);
    else if (!isInView) this.look([x, y]);
  }

  // While the view moves, the last drawing is only stretched.
  draw() {
    if (!this.drawn) return;
    this.stretch(this.base.canvas, this.drawn);
    if (this.streets?.drawn) this.stretch(this.streets.context.canvas, this.streets.drawn);
    this.drawMarks();
    clearTimeout(this.settling);
    this.settling = setTimeout(() => this.redraw(), SETTLE_MS);
  }

  stretch(canvas, drawn) {
    const { scale, x, y } = this.view;
    const factor = scale / drawn.scale;
    canvas.style.transform = `translate(${x - drawn.x * factor}px, ${y - drawn.y * factor}px) scale(${factor})`;
  }

  update(state, colouring, picked) {
    const before = this.looks;
    this.state = state;
    this.looks = looks(this.scene, state, colouring, picked);
    const isSame = (one, other) => other && Object.keys(one).every((key) => one[key] === other[key]);
    const changed = this.shapes.all.filter((unit) => !isSame(this.looks[unit], before[unit]));
    this.broken = this.shapes.outline(state.broken.flatMap((rule) => rule.units), () => true);
    this.choose(this.school);
    if (this.drawn !== this.view) this.redraw();
    else if (changed.length) this.drawUnits(this.shapes.boxOfUnits(changed));
  }

  choose(school) {
    const zone = this.state.zone;
    this.school = school;
    const own = this.shapes.all.filter((unit) => zone[unit] === school);
    this.chosen = this.shapes.outline(own, (_, other) => zone[other] !== school);
    this.drawMarks();
  }

  redraw() {
    if (!this.state) return;
    this.drawn = this.view;
    this.base.canvas.style.transform = "";
    this.clear(this.base);
    this.drawUnits(this.boxInView);
    this.streets?.fetch().catch(() => {}); // An edit will say so if the server is gone.
    this.drawMarks();
  }

  drawUnits(box) {
    const { base, shapes } = this;
    const margin = 4 / this.scale;
    const [left, top] = this.toScreen(box.slice(0, 2)).map((at) => Math.floor((at - 2) * devicePixelRatio));
    const [right, bottom] = this.toScreen(box.slice(2)).map((at) => Math.ceil((at + 2) * devicePixelRatio));
    const units = shapes.within([box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin]);
    const inView = shapes.within(this.boxInView).length;
    base.save();
    base.resetTransform();
    base.beginPath();
    base.rect(left, top, right - left, bottom - top);
    base.clip();
    base.clearRect(left, top, right - left, bottom - top);
    this.inWorld(base);
    for (const unit of units) {
      const { fill, isChanged, isLocked } = this.looks[unit];
      for (const style of [fill, isChanged && HATCHED, isLocked && DOTTED]) if (style) this.fill(base, shapes.paths[unit], style);
    }
    if (inView < MOST_UNITS_OUTLINED) for (const unit of units) this.stroke(base, shapes.paths[unit], "#ffffff99", 0.7);
    const zone = this.state.zone;
    this.stroke(base, shapes.outline(units, (unit, other) => other < unit && zone[other] !== zone[unit]), INK, 1.1);
    base.restore();
  }

  drawMarks() {
    const { marks, shapes, sketch } = this;
    if (!this.state) return;
    this.clear(marks);
    this.inWorld(marks);
    for (const layer of this.layers) if (layer.isShown) this.drawLayer(layer);
    this.stroke(marks, this.chosen, INK, 3.5);
    this.stroke(marks, this.broken, "#fff", 6);
    this.stroke(marks, this.broken, BAD, 3.5);
    this.stroke(marks, this.marked, FOUND, 12);
    for (const unit of sketch.units ?? []) this.fill(marks, shapes.paths[unit], `${INK}66`);
    if (sketch.ring) this.stroke(marks, sketch.ring, INK, 1.5);
    if (this.cursor !== undefined) {
      this.stroke(marks, shapes.paths[this.cursor], INK, 4.5);
      this.stroke(marks, shapes.paths[this.cursor], "#fff", 2);
    }
    this.inPixels(marks);
    this.drawSchools();
  }

  drawLayer(layer) {
    const { marks } = this;
    const { colour } = layer;
    marks.setLineDash([6 / this.scale, 4 / this.scale]);
    this.stroke(marks, layer.path, colour, 1.8);
    marks.setLineDash([]);
    this.inPixels(marks);
    const taken = [];
    layer.shapes.forEach(([first], number) => {
      const middle = 2 * Math.floor(first.length / 4);
      const [x, y] = this.toScreen(first.slice(middle));
      marks.fillStyle = colour;
      if (first.length === 2) marks.fillRect(x - 3, y - 3, 6, 6);
      if (layer.labels[number]) this.label(marks, layer.labels[number], [x, y - 11], { colour, taken });
    });
    this.inWorld(marks);
  }

  // Where labels would collide, those of the chosen school and of schools in trouble win.
  drawSchools() {
    const { marks, state } = this;
    const troubled = new Set(state.broken.map((rule) => rule.school));
    const rank = (school) => (school === this.school ? 2 : Number(troubled.has(school)));
    const order = this.scene.schools.map((_, school) => school).sort((one, other) => rank(other) - rank(one));
    const spots = this.scene.schools.map(({ x, y }) => this.toScreen([x, y]));
    for (const school of order.toReversed()) {
      if (troubled.has(school)) this.dot(marks, spots[school], 9.5, BAD);
      this.dot(marks, spots[school], 4, INK);
    }
    const taken = spots.map(([x, y]) => [x - 5, y - 5, x + 5, y + 5]);
    const above = ([x, y]) => [x, y - 17];
    for (const { short, x, y } of this.scene.closed) {
      const spot = this.toScreen([x, y]);
      this.label(marks, "✕", spot, { colour: BAD });
      this.label(marks, `${short} closes`, above(spot), { colour: BAD, taken });
    }
    for (const school of order) {
      const share = state.schools[school] ? ` ${state.schools[school].full}` : "";
      const colour = troubled.has(school) ? BAD : INK;
      this.label(marks, this.scene.schools[school].short + share, above(spots[school]), { colour, taken });
    }
  }

  schoolAt(pixel, reach) {
    const gaps = this.scene.schools.map(({ x, y }) => gap(this.toScreen([x, y]), pixel));
    return Math.min(...gaps) < reach ? gaps.indexOf(Math.min(...gaps)) : undefined;
  }
}
