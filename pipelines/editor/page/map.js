// Draws the map. The units are on one canvas, redrawn only where they change; all that moves is on another.

import { BAD, INK, layerColour, looks, patterns } from "./colours.js";
import { boxAround, meet, pathOf } from "./shapes.js";

export const ZOOM_STEP = 1.5;
const SETTLE_MS = 90;
const MOST_UNITS_OUTLINED = 3000;
const LEAST_ZONE_PIXELS = 90;
const CLOSEST = 4; // Pixels a metre.

export class PlanMap {
  constructor(element, scene, shapes) {
    this.element = element;
    this.scene = scene;
    this.shapes = shapes;
    this.base = element.querySelector("#base").getContext("2d");
    this.marks = element.querySelector("#marks").getContext("2d");
    this.patterns = patterns(this.base);
    this.layers = scene.layers.map((layer, number) => ({
      ...layer,
      path: pathOf(layer.shapes.flat()),
      colour: layerColour(number),
      isShown: false,
    }));
    this.looks = [];
    this.school = undefined;
    this.cursor = undefined;
    this.sketch = {}; // What a tool is drawing: units, a ring, a circle.
    this.resize();
    this.fit(shapes.box);
    new ResizeObserver(() => this.resize() && this.redraw()).observe(element);
  }

  resize() {
    const { clientWidth, clientHeight } = this.element;
    if (clientWidth === this.width && clientHeight === this.height) return false;
    this.width = clientWidth;
    this.height = clientHeight;
    for (const { canvas } of [this.base, this.marks]) {
      canvas.width = Math.round(clientWidth * devicePixelRatio);
      canvas.height = Math.round(clientHeight * devicePixelRatio);
    }
    return true;
  }

  toWorld(x, y) {
    return [(x - this.view.x) / this.view.scale, (y - this.view.y) / this.view.scale];
  }

  toScreen(x, y) {
    return [x * this.view.scale + this.view.x, y * this.view.scale + this.view.y];
  }

  boxInView() {
    return [...this.toWorld(0, 0), ...this.toWorld(this.width, this.height)];
  }

  fit([left, top, right, bottom], share = 0.94) {
    const scale = Math.min(CLOSEST, share * Math.min(this.width / (right - left), this.height / (bottom - top)));
    this.look({ scale, x: (this.width - scale * (left + right)) / 2, y: (this.height - scale * (top + bottom)) / 2 });
  }

  show(units) {
    if (units.length) this.fit(boxAround(units.map((unit) => this.shapes.boxes[unit])), units.length > 3 ? 0.6 : 0.2);
  }

  // Brings a school onto the map, and closer if its zone is too small to work on.
  reveal(school, isWanted = false) {
    const { x, y } = this.scene.schools[school];
    const own = this.shapes.all.filter((unit) => this.state.zone[unit] === school);
    const box = boxAround([[x - 1, y - 1, x + 1, y + 1], ...own.map((unit) => this.shapes.boxes[unit])]);
    const isTiny = Math.max(box[2] - box[0], box[3] - box[1]) * this.view.scale < LEAST_ZONE_PIXELS;
    const isInView = meet([x, y, x, y], this.boxInView());
    const [left, top] = this.toScreen(x, y);
    if (own.length && (isWanted || isTiny || !isInView)) this.fit(box, 0.6);
    else if (!isInView) this.pan(this.width / 2 - left, this.height / 2 - top);
  }

  pan(dx, dy) {
    this.look({ ...this.view, x: this.view.x + dx, y: this.view.y + dy });
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const farthest = (0.3 * Math.min(this.width, this.height)) / Math.max(this.shapes.box[2], this.shapes.box[3]);
    const scale = Math.max(farthest, Math.min(CLOSEST, this.view.scale * factor));
    const [worldX, worldY] = this.toWorld(x, y);
    this.look({ scale, x: x - worldX * scale, y: y - worldY * scale });
  }

  // While the view moves, the last drawing is only stretched.
  look(view) {
    this.view = view;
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
    else if (changed.length) this.drawUnits(boxAround(changed.map((unit) => this.shapes.boxes[unit])));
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
    this.drawUnits(this.boxInView());
    this.streets?.fetch().catch(() => {}); // An edit will say so if the server is gone.
    this.drawMarks();
  }

  inPixels(context) {
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  }

  inWorld(context) {
    const { scale, x, y } = this.view;
    this.inPixels(context);
    context.transform(scale, 0, 0, scale, x, y);
  }

  stroke(context, path, colour, pixels) {
    context.strokeStyle = colour;
    context.lineWidth = pixels / this.view.scale;
    context.lineCap = context.lineJoin = "round";
    context.stroke(path);
  }

  drawUnits(box) {
    const { base, shapes } = this;
    const margin = 4 / this.view.scale;
    const [left, top] = this.toScreen(box[0], box[1]).map((at) => Math.floor((at - 2) * devicePixelRatio));
    const [right, bottom] = this.toScreen(box[2], box[3]).map((at) => Math.ceil((at + 2) * devicePixelRatio));
    const units = shapes.within([box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin]);
    const inView = shapes.within(this.boxInView()).length;
    base.save();
    base.resetTransform();
    base.beginPath();
    base.rect(left, top, right - left, bottom - top);
    base.clip();
    base.clearRect(left, top, right - left, bottom - top);
    this.inWorld(base);
    for (const pattern of Object.values(this.patterns)) pattern.setTransform(new DOMMatrix().scale(1 / this.view.scale));
    for (const unit of units) {
      const { fill, isChanged, isLocked } = this.looks[unit];
      for (const style of [fill, isChanged && this.patterns.hatched, isLocked && this.patterns.dotted]) {
        if (!style) continue;
        base.fillStyle = style;
        base.fill(shapes.paths[unit], "evenodd");
      }
    }
    if (inView < MOST_UNITS_OUTLINED) for (const unit of units) this.stroke(base, shapes.paths[unit], "#ffffff99", 0.7);
    const zone = this.state.zone;
    this.stroke(base, shapes.outline(units, (unit, other) => other < unit && zone[other] !== zone[unit]), INK, 1.1);
    base.restore();
  }

  drawMarks() {
    const { marks, shapes, sketch } = this;
    if (!this.state) return;
    marks.resetTransform();
    marks.clearRect(0, 0, marks.canvas.width, marks.canvas.height);
    this.inWorld(marks);
    for (const layer of this.layers) if (layer.isShown) this.drawLayer(layer);
    this.stroke(marks, this.chosen, INK, 3.5);
    this.stroke(marks, this.broken, "#fff", 6);
    this.stroke(marks, this.broken, BAD, 3.5);
    marks.fillStyle = "#1d273366";
    for (const unit of sketch.units ?? []) marks.fill(shapes.paths[unit], "evenodd");
    if (sketch.path) this.stroke(marks, sketch.path, INK, 1.5);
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
    marks.setLineDash([6 / this.view.scale, 4 / this.view.scale]);
    this.stroke(marks, layer.path, colour, 1.8);
    marks.setLineDash([]);
    this.inPixels(marks);
    const taken = [];
    layer.shapes.forEach(([first], number) => {
      const middle = 2 * Math.floor(first.length / 4);
      const [x, y] = this.toScreen(first[middle], first[middle + 1]);
      marks.fillStyle = colour;
      if (first.length === 2) marks.fillRect(x - 3, y - 3, 6, 6);
      if (layer.labels[number]) this.label(layer.labels[number], x, y - 7, colour, taken);
    });
    this.inWorld(marks);
  }

  // Where labels would collide, those of the chosen school and of schools in trouble win.
  drawSchools() {
    const { marks, state } = this;
    const troubled = new Set(state.broken.map((rule) => rule.school));
    const rank = (school) => (school === this.school ? 2 : Number(troubled.has(school)));
    const order = this.scene.schools.map((_, school) => school).sort((one, other) => rank(other) - rank(one));
    const spots = this.scene.schools.map(({ x, y }) => this.toScreen(x, y));
    for (const school of order.toReversed()) {
      const rings = [[BAD, troubled.has(school) ? 9.5 : 0], ["#fff", 6], [INK, 4.2]];
      for (const [colour, radius] of rings) {
        marks.fillStyle = colour;
        marks.beginPath();
        marks.arc(...spots[school], radius, 0, 2 * Math.PI);
        marks.fill();
      }
    }
    const taken = spots.map(([x, y]) => [x - 5, y - 5, x + 5, y + 5]);
    for (const { short, x, y } of this.scene.closed) {
      const [left, top] = this.toScreen(x, y);
      this.label("✕", left, top + 4, BAD, []);
      this.label(`${short} closes`, left, top - 13, BAD, taken);
    }
    for (const school of order) {
      const share = state.schools[school] ? ` ${state.schools[school].full}` : "";
      const [x, y] = spots[school];
      this.label(this.scene.schools[school].short + share, x, y - 13, troubled.has(school) ? BAD : INK, taken);
    }
  }

  label(text, x, y, colour, taken) {
    const { marks } = this;
    if (x < 0 || y < 0 || x > this.width || y > this.height) return;
    marks.font = "600 12px system-ui, sans-serif";
    const half = marks.measureText(text).width / 2 + 3;
    const box = [x - half, y - 12, x + half, y + 3];
    if (taken.some((other) => meet(box, other))) return;
    taken.push(box);
    marks.textAlign = "center";
    marks.strokeStyle = "#fff";
    marks.lineWidth = 3.5;
    marks.strokeText(text, x, y);
    marks.fillStyle = colour;
    marks.fillText(text, x, y);
  }

  schoolAt(x, y, pixels) {
    const gaps = this.scene.schools.map((school) => {
      const [ownX, ownY] = this.toScreen(school.x, school.y);
      return Math.hypot(ownX - x, ownY - y);
    });
    return Math.min(...gaps) < pixels ? gaps.indexOf(Math.min(...gaps)) : undefined;
  }
}
