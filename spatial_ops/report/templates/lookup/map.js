// The map: the new zones of one level, the streets, and the place that was picked.

const INK = "#1d2733";
const CLOSEST = 3; // Pixels a metre.
const STEP_PIXELS = 40;
const TAP_PIXELS = 6;
const DOUBLE_TAP = { milliseconds: 300, pixels: 40 };
const STREET_SPACING = 16; // Were the drawn streets all parallel, they would be this many pixels apart.
const STREET_WIDTHS = [3, 2.4, 1.8, 1.2, 0.8];
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

function pathOf(lines) {
  const path = new Path2D();
  for (const line of lines) line.forEach(([x, y], at) => (at ? path.lineTo(x, y) : path.moveTo(x, y)));
  return path;
}

const meet = (one, other) => one[0] <= other[2] && other[0] <= one[2] && one[1] <= other[3] && other[1] <= one[3];
const gap = ([x0, y0], [x1, y1]) => Math.hypot(x1 - x0, y1 - y0);

function drawnStreets() {
  if (!content.drawn) return [];
  const about = unpack(content.drawn.about, 2);
  return unpackPaths(content.drawn.paths, content.steps.drawn).map((points, row) => {
    const [rank, name] = about[row];
    const metres = points.reduce((sum, point, at) => sum + (at && gap(points[at - 1], point)), 0);
    return { points, rank, metres, name: content.drawn.names[name], box: boxOf(points) };
  });
}

class ZoneMap {
  constructor(canvas, pick) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
    this.pick = pick;
    this.streets = drawnStreets();
    this.zones = levels.map(({ schools }) => schools.map(({ rings }) => pathOf(unpackPaths(rings, content.steps.drawn))));
    const changes = (level) => areas.filter(({ moves }) => moves[level].today >= 0 && moves[level].today !== moves[level].planned);
    this.changed = levels.map((_, level) => pathOf(changes(level).flatMap((area) => area.rings)));
    this.level = Math.max(0, levels.findIndex((_, level) => changes(level).length));
    this.marked = [];
    this.fit(boxOf(areas.flatMap(({ box }) => [box.slice(0, 2), box.slice(2)])), 0.95);
    this.farthest = this.scale / 2;
    this.listen();
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  get size() {
    return [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  toScreen(point) {
    return point.map((at, axis) => (at - this.middle[axis]) * this.scale + this.size[axis] / 2);
  }

  toWorld(pixel) {
    return pixel.map((at, axis) => (at - this.size[axis] / 2) / this.scale + this.middle[axis]);
  }

  fit([left, top, right, bottom], share) {
    const [width, height] = this.size;
    this.middle = [(left + right) / 2, (top + bottom) / 2];
    this.scale = Math.min(0.4, share * Math.min(width / (right - left), height / (bottom - top)));
    this.draw();
  }

  // A pin, or the streets whose names pass a test, or neither.
  mark(pin, isMarked = () => false, shouldShow = true) {
    this.pin = pin;
    this.marked = this.streets.filter(({ name }) => isMarked(name)).map(({ points }) => points);
    const points = pin ? [pin] : this.marked.flat();
    if (shouldShow && points.length) this.fit(boxOf(points), 0.6);
    this.draw();
  }

  pan(dx, dy) {
    this.middle = [this.middle[0] - dx / this.scale, this.middle[1] - dy / this.scale];
    this.draw();
  }

  // The pin, if it is in view, or else the middle.
  get pivot() {
    const pin = this.pin && this.toScreen(this.pin);
    return pin && meet([...pin, ...pin], [0, 0, ...this.size]) ? pin : this.size.map((side) => side / 2);
  }

  // An answer moves the page, so it waits until no second tap can follow.
  tap(pixel) {
    const isSecond = this.tapped && gap(this.tapped.pixel, pixel) <= DOUBLE_TAP.pixels;
    clearTimeout(this.tapped?.timer);
    this.tapped = undefined;
    if (isSecond) return this.zoom(2, pixel);
    const point = this.toWorld(pixel);
    const answer = () => {
      this.tapped = undefined;
      this.pick(point);
    };
    this.tapped = { pixel, timer: setTimeout(answer, DOUBLE_TAP.milliseconds) };
  }

  zoom(factor, pixel = this.pivot) {
    const point = this.toWorld(pixel);
    this.scale = Math.max(this.farthest, Math.min(CLOSEST, this.scale * factor));
    const [x, y] = this.toScreen(point);
    this.pan(pixel[0] - x, pixel[1] - y);
  }

  listen() {
    const { canvas } = this;
    const fingers = new Map();
    let travelled = 0;
    const pixelOf = ({ clientX, clientY }) => {
      const { left, top } = canvas.getBoundingClientRect();
      return [clientX - left - canvas.clientLeft, clientY - top - canvas.clientTop];
    };
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      clearTimeout(this.tapped?.timer);
      travelled = fingers.size ? Infinity : 0;
      fingers.set(event.pointerId, pixelOf(event));
    };
    canvas.onpointermove = (event) => {
      const [from, to] = [fingers.get(event.pointerId), pixelOf(event)];
      if (!from || (travelled += gap(from, to)) <= TAP_PIXELS) return;
      this.tapped = undefined;
      const other = [...fingers.values()].find((finger) => finger !== from);
      fingers.set(event.pointerId, to);
      if (other) this.zoom(gap(other, to) / gap(other, from) || 1, other);
      else this.pan(to[0] - from[0], to[1] - from[1]);
    };
    canvas.onpointerup = (event) => {
      if (fingers.delete(event.pointerId) && travelled <= TAP_PIXELS) this.tap(pixelOf(event));
    };
    canvas.onpointercancel = (event) => fingers.delete(event.pointerId);
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoom(2 ** (-event.deltaY / (event.deltaMode ? 10 : 300)), pixelOf(event));
    };
    canvas.onkeydown = (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (event.key in ARROWS) this.pan(...ARROWS[event.key].map((sign) => sign * STEP_PIXELS));
      else if ("+=-".includes(event.key)) this.zoom(event.key === "-" ? 0.5 : 2);
      else if (event.key === "Enter" || event.key === " ") this.pick(this.middle);
      else return;
      event.preventDefault();
    };
    canvas.onfocus = canvas.onblur = () => this.draw();
  }

  draw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = undefined;
      this.paint();
    });
  }

  paint() {
    const { canvas, pen, scale, level } = this;
    [canvas.width, canvas.height] = this.size.map((side) => side * devicePixelRatio);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.lineCap = pen.lineJoin = "round";
    pen.save();
    pen.transform(scale, 0, 0, scale, ...this.toScreen([0, 0]));
    const stroke = (path, colour, pixels) => Object.assign(pen, { strokeStyle: colour, lineWidth: pixels / scale }).stroke(path);
    const paint = (path, style) => Object.assign(pen, { fillStyle: style }).fill(path, "evenodd");
    this.zones[level].forEach((zone, school) => paint(zone, levels[level].schools[school].colour));
    paint(this.changed[level], this.hatching());
    const shown = this.streetsInView();
    STREET_WIDTHS.forEach((width, rank) => stroke(pathOf(shown.filter((one) => one.rank === rank).map((one) => one.points)), "#fff", width));
    for (const zone of this.zones[level]) stroke(zone, INK, 1.4);
    stroke(pathOf(this.marked), "#b4480b", 4);
    pen.restore();
    this.taken = [];
    for (const school of levels[level].schools.filter(({ closes }) => !closes)) {
      const [x, y] = this.toScreen(school.at);
      this.dot(x, y, 4, INK);
      this.label(school.short, x, y - 13, 0, "600 13px");
    }
    this.nameStreets(shown);
    if (this.pin) this.dot(...this.toScreen(this.pin), 8, "#b4480b");
    if (canvas.matches(":focus-visible")) this.dot(...this.toScreen(this.middle), 3, "#b4480b");
  }

  hatching() {
    const tile = Object.assign(document.createElement("canvas"), { width: 9, height: 9 });
    Object.assign(tile.getContext("2d"), { strokeStyle: `${INK}99` }).stroke(new Path2D("M-1 10L10 -1"));
    const pattern = this.pen.createPattern(tile, "repeat");
    pattern.setTransform(new DOMMatrix().scale(1 / this.scale));
    return pattern;
  }

  // The main streets come first, so a closer view has room for more.
  streetsInView() {
    const [width, height] = this.size;
    const view = [...this.toWorld([0, 0]), ...this.toWorld(this.size)];
    let room = (width * height) / STREET_SPACING;
    return this.streets.filter(({ box, metres }) => meet(box, view) && (room -= Math.min(width, metres * this.scale)) > 0);
  }

  nameStreets(shown) {
    const named = new Set([""]);
    const [width, height] = this.size;
    const view = [...this.toWorld([0, 0]), ...this.toWorld(this.size)];
    for (const { name, points } of shown) {
      for (let at = 1; at < points.length && !named.has(name); at++) {
        if (gap(points[at - 1], points[at]) * this.scale < 4 * name.length || !meet(boxOf(points.slice(at - 1, at + 1)), view)) continue;
        const [[x0, y0], [x1, y1]] = [this.toScreen(points[at - 1]), this.toScreen(points[at])];
        const nearest = ((width / 2 - x0) * (x1 - x0) + (height / 2 - y0) * (y1 - y0)) / gap([x0, y0], [x1, y1]) ** 2;
        const along = Math.max(0.3, Math.min(0.7, nearest));
        const angle = Math.atan((y1 - y0) / (x1 - x0));
        if (this.label(name, x0 + along * (x1 - x0), y0 + along * (y1 - y0), angle, "italic 12px")) named.add(name);
      }
    }
  }

  dot(x, y, radius, colour) {
    const circle = new Path2D();
    circle.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(this.pen, { strokeStyle: "#fff", lineWidth: 4, fillStyle: colour }).stroke(circle);
    this.pen.fill(circle);
  }

  label(text, x, y, angle, font) {
    const { pen } = this;
    Object.assign(pen, { font: `${font} system-ui, sans-serif`, textAlign: "center", textBaseline: "middle" });
    const half = pen.measureText(text).width / 2;
    const [across, up] = [Math.cos, Math.sin].map((part) => Math.abs(part(angle)) * half + 6);
    const box = [x - across, y - up, x + across, y + up];
    if (!meet([x, y, x, y], [0, 0, ...this.size]) || this.taken.some((other) => meet(box, other))) return false;
    this.taken.push(box);
    pen.save();
    pen.translate(x, y);
    pen.rotate(angle);
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3.5, fillStyle: INK }).strokeText(text, 0, 0);
    pen.fillText(text, 0, 0);
    pen.restore();
    return true;
  }
}
