// The map: the new zones of one level, the streets, and the place that was picked.

const MARK = "#b4480b";
const STEP_PIXELS = 40;
const DOUBLE_TAP = { milliseconds: 300, pixels: 40 };
const STREET_SPACING = 16; // Were the drawn streets all parallel, they would be this many pixels apart.
const STREET_WIDTHS = [3, 2.4, 1.8, 1.2, 0.8];

function drawnStreets() {
  if (!content.drawn) return [];
  const about = unpack(content.drawn.about, 2);
  return unpackPaths(content.drawn.paths, content.steps.drawn).map((points, row) => {
    const [rank, name] = about[row];
    const metres = points.reduce((sum, point, at) => sum + (at && gap(points[at - 1], point)), 0);
    return { points, rank, metres, name: content.drawn.names[name], box: boxOf(points) };
  });
}

class ZoneMap extends MapCanvas {
  closestFit = 0.4;

  constructor(canvas, pick) {
    super(canvas, boxAround(areas.map(({ box }) => box)));
    this.pen = canvas.getContext("2d");
    this.pick = pick;
    this.hatching = hatching(`${INK}99`);
    this.streets = drawnStreets();
    this.zones = levels.map(({ schools }) => schools.map(({ rings }) => pathOf(unpackPaths(rings, content.steps.drawn))));
    const changes = (level) => areas.filter(({ moves }) => moves[level].today >= 0 && moves[level].today !== moves[level].planned);
    this.changed = levels.map((_, level) => pathOf(changes(level).flatMap((area) => area.rings)));
    this.level = Math.max(0, levels.findIndex((_, level) => changes(level).length));
    this.marked = [];
    this.fit();
    this.listen({ press: () => this.press(), key: (name) => this.key(name) });
    canvas.onfocus = canvas.onblur = () => this.draw();
  }

  // A pin, or the streets whose names pass a test, or neither.
  mark(pin, isMarked = () => false, shouldShow = true) {
    this.pin = pin;
    this.marked = this.streets.filter(({ name }) => isMarked(name)).map(({ points }) => points);
    const points = pin ? [pin] : this.marked.flat();
    if (shouldShow && points.length) this.fit(boxOf(points), 0.6);
    this.draw();
  }

  get pivot() {
    const pin = this.pin && this.toScreen(this.pin);
    return pin && this.isOnScreen(pin) ? pin : this.centre;
  }

  press() {
    const earlier = this.tapped;
    clearTimeout(earlier?.timer);
    this.tapped = undefined;
    return { end: (pixel, hasMoved) => hasMoved || this.tap(pixel, earlier) };
  }

  // An answer moves the page, so it waits until no second tap can follow.
  tap(pixel, earlier) {
    if (earlier && gap(earlier.pixel, pixel) <= DOUBLE_TAP.pixels) return this.zoom(2, pixel);
    const point = this.toWorld(pixel);
    const answer = () => {
      this.tapped = undefined;
      this.pick(point);
    };
    this.tapped = { pixel, timer: setTimeout(answer, DOUBLE_TAP.milliseconds) };
  }

  key(name) {
    if (name in ARROWS) this.pan(...ARROWS[name].map((sign) => -sign * STEP_PIXELS));
    else if (name === "Enter" || name === " ") this.pick(this.toWorld(this.centre));
    else return false;
    return true;
  }

  draw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = undefined;
      this.paint();
    });
  }

  paint() {
    const { pen, level } = this;
    const shown = this.streetsInView();
    const ofRank = (rank) => pathOf(shown.filter((one) => one.rank === rank).map((one) => one.points));
    this.clear(pen);
    this.inWorld(pen);
    this.zones[level].forEach((zone, school) => this.fill(pen, zone, levels[level].schools[school].colour));
    this.fill(pen, this.changed[level], this.hatching);
    STREET_WIDTHS.forEach((width, rank) => this.stroke(pen, ofRank(rank), "#fff", width));
    for (const zone of this.zones[level]) this.stroke(pen, zone, INK, 1.4);
    this.stroke(pen, pathOf(this.marked), MARK, 4);
    this.inPixels(pen);
    const taken = [];
    for (const school of levels[level].schools.filter(({ closes }) => !closes)) {
      const [x, y] = this.toScreen(school.at);
      this.dot(pen, [x, y], 4, INK);
      this.label(pen, school.short, [x, y - 13], { font: "600 13px", taken });
    }
    this.nameStreets(shown, taken);
    if (this.pin) this.dot(pen, this.toScreen(this.pin), 8, MARK);
    if (this.element.matches(":focus-visible")) this.dot(pen, this.centre, 3, MARK);
  }

  // The main streets come first, so a closer view has room for more.
  streetsInView() {
    const [width, height] = this.size;
    const view = this.boxInView;
    let room = (width * height) / STREET_SPACING;
    return this.streets.filter(({ box, metres }) => meet(box, view) && (room -= Math.min(width, metres * this.scale)) > 0);
  }

  nameStreets(shown, taken) {
    const named = new Set([""]);
    const [width, height] = this.size;
    const view = this.boxInView;
    for (const { name, points } of shown) {
      for (let at = 1; at < points.length && !named.has(name); at++) {
        if (gap(points[at - 1], points[at]) * this.scale < 4 * name.length || !meet(boxOf(points.slice(at - 1, at + 1)), view)) continue;
        const [[x0, y0], [x1, y1]] = [this.toScreen(points[at - 1]), this.toScreen(points[at])];
        const nearest = ((width / 2 - x0) * (x1 - x0) + (height / 2 - y0) * (y1 - y0)) / gap([x0, y0], [x1, y1]) ** 2;
        const along = Math.max(0.3, Math.min(0.7, nearest));
        const angle = Math.atan((y1 - y0) / (x1 - x0));
        const pixel = [x0 + along * (x1 - x0), y0 + along * (y1 - y0)];
        if (this.label(this.pen, name, pixel, { font: "italic 12px", angle, taken })) named.add(name);
      }
    }
  }
}
