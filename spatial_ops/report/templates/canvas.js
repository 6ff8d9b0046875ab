"use strict";
// A map on a canvas: its view, the hand that moves it, and its pens. The editor and the look-up page both build on it.
// A point or a pixel is [x, y], and a box is [left, top, right, bottom].

export const INK = "#1d2733";
export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const CLOSEST = 4; // Pixels a metre.
const FARTHEST = 0.4; // Of the scale at which the whole map fits.
const DRAG_PIXELS = 5;

export const gap = ([x0, y0], [x1, y1]) => Math.hypot(x1 - x0, y1 - y0);
export const meet = (one, other) => one[0] <= other[2] && other[0] <= one[2] && one[1] <= other[3] && other[1] <= one[3];
export const boxAround = (boxes) => boxOf(boxes.flatMap((box) => [box.slice(0, 2), box.slice(2)]));

export function boxOf(points) {
  const wider = ([left, top, right, bottom], [x, y]) => [Math.min(left, x), Math.min(top, y), Math.max(right, x), Math.max(bottom, y)];
  return points.reduce(wider, [Infinity, Infinity, -Infinity, -Infinity]);
}

export function pathOf(lines) {
  const path = new Path2D();
  for (const line of lines) line.forEach(([x, y], at) => (at ? path.lineTo(x, y) : path.moveTo(x, y)));
  return path;
}

export function circleOf(centre, radius) {
  const path = new Path2D();
  path.arc(...centre, radius, 0, 2 * Math.PI);
  return path;
}

export function tileOf(outline, colour, pixels) {
  const tile = Object.assign(document.createElement("canvas"), { width: 8, height: 8 });
  const pen = Object.assign(tile.getContext("2d"), { strokeStyle: colour, lineWidth: pixels });
  pen.stroke(new Path2D(outline));
  return pen.createPattern(tile, "repeat");
}

export const hatching = (colour) => tileOf("M-1 9L9 -1M-1 1L1 -1M7 9L9 7", colour, 1);

// A subclass gives `draw`, which is called whenever the view changes.
export class MapCanvas {
  zoomStep = 2;
  closestFit = CLOSEST;

  constructor(element, whole) {
    this.element = element;
    this.whole = whole;
    this.size = [element.clientWidth, element.clientHeight];
    new ResizeObserver(() => this.resize()).observe(element);
  }

  // A change of height alone, as when a message wraps, must move nothing under the pointer.
  resize() {
    const [width, height] = this.size;
    this.size = [this.element.clientWidth, this.element.clientHeight];
    if (this.size[0] !== width) this.pan((this.size[0] - width) / 2, (this.size[1] - height) / 2);
    else if (this.size[1] !== height) this.pan(0, 0);
  }

  get scale() {
    return this.view.scale;
  }

  get centre() {
    return this.size.map((side) => side / 2);
  }

  // What stays still in a zoom by key or button.
  get pivot() {
    return this.centre;
  }

  get boxInView() {
    return [...this.toWorld([0, 0]), ...this.toWorld(this.size)];
  }

  toWorld([x, y]) {
    return [(x - this.view.x) / this.scale, (y - this.view.y) / this.scale];
  }

  toScreen([x, y]) {
    return [x * this.scale + this.view.x, y * this.scale + this.view.y];
  }

  isOnScreen(pixel) {
    return meet([...pixel, ...pixel], [0, 0, ...this.size]);
  }

  // Puts a point at a pixel.
  look(point, pixel = this.centre, scale = this.scale) {
    this.view = { scale, x: pixel[0] - point[0] * scale, y: pixel[1] - point[1] * scale };
    this.draw();
  }

  scaleFor([left, top, right, bottom]) {
    return Math.min(this.size[0] / (right - left), this.size[1] / (bottom - top));
  }

  fit(box = this.whole, share = 0.95) {
    const middle = [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2];
    this.look(middle, this.centre, Math.min(this.closestFit, share * this.scaleFor(box)));
  }

  pan(dx, dy) {
    this.look([0, 0], [this.view.x + dx, this.view.y + dy]);
  }

  zoom(factor, pixel = this.pivot) {
    const farthest = Math.min(this.scale, FARTHEST * this.scaleFor(this.whole));
    this.look(this.toWorld(pixel), pixel, Math.max(farthest, Math.min(CLOSEST, this.scale * factor)));
  }

  // `press` gives the gesture that one pointer begins, with any of `drag`, `end` and `abandon`. A second finger abandons
  // it, and then the two pan and zoom. `key` says whether it has used a key.
  listen({ press, hover, key }) {
    const { element } = this;
    const fingers = new Map();
    let gesture;
    const pixelOf = ({ clientX, clientY }) => {
      const { left, top } = element.getBoundingClientRect();
      return [clientX - left - element.clientLeft, clientY - top - element.clientTop];
    };
    const abandon = () => {
      gesture?.abandon?.();
      gesture = undefined;
    };
    element.onpointerdown = (event) => {
      element.setPointerCapture(event.pointerId);
      fingers.set(event.pointerId, pixelOf(event));
      if (fingers.size > 1) abandon();
      else gesture = press(pixelOf(event), event);
    };
    element.onpointermove = (event) => {
      const [from, to] = [fingers.get(event.pointerId), pixelOf(event)];
      if (!from) return hover?.(to);
      if (gesture && !gesture.hasMoved && gap(from, to) <= DRAG_PIXELS) return;
      const other = [...fingers.values()].find((finger) => finger !== from);
      fingers.set(event.pointerId, to);
      if (other) return this.pinch(from, to, other);
      if (!gesture) return;
      gesture.hasMoved = true;
      if (gesture.drag) gesture.drag(from, to);
      else this.pan(to[0] - from[0], to[1] - from[1]);
      hover?.(to);
    };
    element.onpointerup = (event) => {
      fingers.delete(event.pointerId);
      gesture?.end?.(pixelOf(event), Boolean(gesture.hasMoved));
      gesture = undefined;
    };
    element.onpointercancel = (event) => {
      fingers.delete(event.pointerId);
      abandon();
    };
    element.onwheel = (event) => {
      event.preventDefault();
      this.zoom(2 ** (-event.deltaY / (event.deltaMode ? 10 : 300)), pixelOf(event));
    };
    element.onkeydown = (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (["+", "=", "-"].includes(event.key)) this.zoom(event.key === "-" ? 1 / this.zoomStep : this.zoomStep);
      else if (!key(event.key)) return;
      event.preventDefault();
    };
  }

  // One finger has moved, and the other has not.
  pinch(from, to, other) {
    const between = (one) => one.map((at, axis) => (at + other[axis]) / 2);
    this.pan((to[0] - from[0]) / 2, (to[1] - from[1]) / 2);
    this.zoom((gap(other, to) || 1) / (gap(other, from) || 1), between(to));
  }

  // Also gives the canvas the map's size.
  clear(pen) {
    const { canvas } = pen;
    const [width, height] = this.size.map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    pen.resetTransform();
    pen.clearRect(0, 0, width, height);
    pen.lineCap = pen.lineJoin = "round";
  }

  inPixels(pen) {
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  }

  inWorld(pen) {
    this.inPixels(pen);
    pen.transform(this.scale, 0, 0, this.scale, this.view.x, this.view.y);
  }

  // These two draw in the world. A tile keeps its size on the screen.
  stroke(pen, path, colour, pixels) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: pixels / this.scale }).stroke(path);
  }

  fill(pen, path, style) {
    style.setTransform?.(new DOMMatrix().scale(1 / this.scale));
    Object.assign(pen, { fillStyle: style }).fill(path, "evenodd");
  }

  // These two draw in pixels.
  dot(pen, pixel, radius, colour) {
    Object.assign(pen, { fillStyle: "#fff" }).fill(circleOf(pixel, radius + 2));
    Object.assign(pen, { fillStyle: colour }).fill(circleOf(pixel, radius));
  }

  // Says whether there was room for it, clear of the boxes that are `taken`.
  label(pen, text, [x, y], { font = "600 12px", colour = INK, angle = 0, taken = [] }) {
    if (!this.isOnScreen([x, y])) return false;
    Object.assign(pen, { font: `${font} system-ui, sans-serif`, textAlign: "center", textBaseline: "middle" });
    const half = pen.measureText(text).width / 2;
    const [across, up] = [Math.cos, Math.sin].map((part) => Math.abs(part(angle)) * half + 6);
    const box = [x - across, y - up, x + across, y + up];
    if (taken.some((other) => meet(box, other))) return false;
    taken.push(box);
    pen.save();
    pen.translate(x, y);
    pen.rotate(angle);
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3.5, fillStyle: colour }).strokeText(text, 0, 0);
    pen.fillText(text, 0, 0);
    pen.restore();
    return true;
  }
}
