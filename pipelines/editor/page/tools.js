// The mouse, fingers and the keyboard on the map. `editor` gives the tool in hand, and is told what the user does.

import { ZOOM_STEP } from "./map.js";
import { pathOf } from "./shapes.js";

const BRUSH_PIXELS = 14;
const DRAG_PIXELS = 4;
const DOT_PIXELS = { mouse: 8, touch: 16 };
const EDGE_PIXELS = 30;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export function listen(map, editor) {
  const { element, shapes } = map;
  const fingers = new Map();
  let stroke;

  const pointOf = (event) => {
    const { left, top } = element.getBoundingClientRect();
    return [event.clientX - left - element.clientLeft, event.clientY - top - element.clientTop];
  };

  // A quick hand skips pixels, so the brush is laid all along the way.
  function brush([x0, y0], [x1, y1]) {
    const steps = Math.ceil(Math.hypot(x1 - x0, y1 - y0) / (BRUSH_PIXELS / 2)) || 1;
    for (let step = 1; step <= steps; step++) {
      const [x, y] = map.toWorld(x0 + ((x1 - x0) * step) / steps, y0 + ((y1 - y0) * step) / steps);
      for (const unit of shapes.near(x, y, BRUSH_PIXELS / map.view.scale)) stroke.units.add(unit);
    }
  }

  function sketch(point) {
    const circle = new Path2D();
    circle.arc(...map.toWorld(...point), BRUSH_PIXELS / map.view.scale, 0, 2 * Math.PI);
    const lasso = stroke?.tool === "lasso" && pathOf([stroke.ring]);
    map.sketch = { units: stroke?.units, path: lasso || (editor.tool() === "brush" && circle) };
  }

  function pinch(finger, to) {
    const from = fingers.get(finger);
    const other = [...fingers.values()].find((one) => one !== from);
    const gap = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
    if (!from) return;
    fingers.set(finger, to);
    map.pan((to[0] - from[0]) / 2, (to[1] - from[1]) / 2);
    map.zoom(gap(to) / gap(from), (to[0] + other[0]) / 2, (to[1] + other[1]) / 2);
  }

  element.addEventListener("contextmenu", (event) => event.preventDefault());
  element.addEventListener("pointerdown", (event) => {
    const point = pointOf(event);
    const tool = event.button ? "pan" : editor.tool();
    element.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, point);
    stroke = undefined;
    map.sketch = {};
    if (fingers.size > 1 || editor.isSecondClick(event)) return;
    stroke = { tool, first: point, last: point, units: new Set(), ring: map.toWorld(...point), hasMoved: false };
    if (tool === "brush") brush(point, point);
  });

  element.addEventListener("pointermove", (event) => {
    const point = pointOf(event);
    if (fingers.size > 1) return pinch(event.pointerId, point);
    if (fingers.size) fingers.set(event.pointerId, point);
    if (stroke) {
      stroke.hasMoved ||= Math.hypot(point[0] - stroke.first[0], point[1] - stroke.first[1]) > DRAG_PIXELS;
      if (!stroke.hasMoved) return;
      if (stroke.tool === "brush") brush(stroke.last, point);
      else if (stroke.tool === "lasso") stroke.ring.push(...map.toWorld(...point));
      else map.pan(point[0] - stroke.last[0], point[1] - stroke.last[1]);
      stroke.last = point;
    }
    const unit = shapes.at(...map.toWorld(...point));
    sketch(point);
    if (unit !== map.cursor || map.sketch.path) editor.point(unit);
  });

  element.addEventListener("pointerup", (event) => {
    fingers.delete(event.pointerId);
    if (!stroke) return;
    const { tool, units, ring, hasMoved } = stroke;
    const point = pointOf(event);
    stroke = undefined;
    sketch(point);
    if (tool === "pan" || (tool === "click" && hasMoved)) return;
    const school = hasMoved ? undefined : map.schoolAt(...point, DOT_PIXELS[event.pointerType] ?? DOT_PIXELS.mouse);
    editor.point(shapes.at(...map.toWorld(...point)));
    if (school !== undefined) editor.choose(school, false);
    else if (tool === "brush") editor.apply([...units]);
    else editor.apply(hasMoved ? shapes.inside(ring) : shapes.near(...map.toWorld(...point), 0));
  });

  for (const name of ["pointerleave", "pointercancel"]) {
    element.addEventListener(name, (event) => {
      fingers.delete(event.pointerId);
      stroke = undefined;
      map.sketch = {};
      editor.point(event.pointerType === "touch" ? map.cursor : undefined); // A finger cannot hover.
    });
  }

  const zoomAtPointer = (event) => {
    event.preventDefault();
    map.zoom(2 ** (-event.deltaY / (event.deltaMode ? 10 : 300)), ...pointOf(event));
  };
  element.addEventListener("wheel", zoomAtPointer, { passive: false });

  function step(dx, dy) {
    const middle = shapes.at(...map.toWorld(map.width / 2, map.height / 2)) ?? 0;
    const unit = map.cursor === undefined ? middle : shapes.towards(map.cursor, dx, dy);
    const [x, y] = map.toScreen(...shapes.middles[unit]);
    const isAtTheEdge = Math.min(x, y, map.width - x, map.height - y) < EDGE_PIXELS;
    if (isAtTheEdge) map.pan(map.width / 2 - x, map.height / 2 - y);
    editor.point(unit);
  }

  element.addEventListener("keydown", (event) => {
    const unit = map.cursor;
    const key = event.key.toLowerCase();
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in ARROWS) step(...ARROWS[event.key]);
    else if (key === "+" || key === "=") map.zoom(ZOOM_STEP);
    else if (key === "-") map.zoom(1 / ZOOM_STEP);
    else if (unit !== undefined && (key === "enter" || key === " ")) editor.apply([unit]);
    else if (unit !== undefined && key === "l") editor.toggleLock(unit);
    else if (unit !== undefined && key === "s" && map.state.zone[unit] >= 0) editor.choose(map.state.zone[unit], false);
    else return;
    event.preventDefault();
  });
}
