// The mouse, fingers and the keyboard on the map. `editor` gives the tool in hand, and is told what the user does.

import { ARROWS, circleOf, gap, pathOf } from "./canvas.js";

const BRUSH_PIXELS = 14;
const DOT_PIXELS = { mouse: 8, touch: 16 };
const EDGE_PIXELS = 30;

export function listen(map, editor) {
  const { element, shapes } = map;

  // Each tool gives the units that it has taken, and how it takes more as it is dragged.
  const tools = {
    click: (pixel) => ({ units: (hasMoved) => (hasMoved ? [] : shapes.near(map.toWorld(pixel), 0)) }),

    brush(pixel) {
      const units = (map.sketch.units = new Set());
      // A quick hand skips pixels, so the brush is laid all along the way.
      const drag = (from, to) => {
        const steps = Math.ceil(gap(from, to) / (BRUSH_PIXELS / 2)) || 1;
        for (let step = 1; step <= steps; step++) {
          const point = map.toWorld(from.map((at, axis) => at + ((to[axis] - at) * step) / steps));
          for (const unit of shapes.near(point, BRUSH_PIXELS / map.scale)) units.add(unit);
        }
      };
      drag(pixel, pixel);
      return { drag, units: () => [...units] };
    },

    lasso(pixel) {
      const ring = [map.toWorld(pixel)];
      const drag = (_, to) => {
        ring.push(map.toWorld(to));
        map.sketch.ring = pathOf([ring]);
      };
      return { drag, units: (hasMoved) => (hasMoved ? shapes.inside(ring) : shapes.near(ring[0], 0)) };
    },
  };

  function rubOut(cursor = map.cursor) {
    map.sketch = {};
    editor.point(cursor);
  }

  function press(start, event) {
    if (editor.isSecondClick(event)) return undefined;
    if (event.button) return {}; // It only pans.
    const { drag, units } = tools[editor.tool()](start);
    const end = (pixel, hasMoved) => {
      const school = hasMoved ? undefined : map.schoolAt(pixel, DOT_PIXELS[event.pointerType] ?? DOT_PIXELS.mouse);
      rubOut(shapes.at(map.toWorld(pixel)));
      if (school === undefined) editor.apply(units(hasMoved));
      else editor.choose(school, false);
    };
    return { drag, end, abandon: rubOut };
  }

  function hover(pixel) {
    const point = map.toWorld(pixel);
    const unit = shapes.at(point);
    if (editor.tool() === "brush") map.sketch.ring = circleOf(point, BRUSH_PIXELS / map.scale);
    if (unit !== map.cursor || map.sketch.ring) editor.point(unit);
  }

  function step(dx, dy) {
    const unit = map.cursor === undefined ? (shapes.at(map.toWorld(map.centre)) ?? 0) : shapes.towards(map.cursor, dx, dy);
    const pixel = map.toScreen(shapes.middles[unit]);
    const isAtTheEdge = pixel.some((at, axis) => Math.min(at, map.size[axis] - at) < EDGE_PIXELS);
    if (isAtTheEdge) map.look(shapes.middles[unit]);
    editor.point(unit);
  }

  function key(name) {
    const unit = map.cursor;
    const letter = name.toLowerCase();
    if (name in ARROWS) step(...ARROWS[name]);
    else if (unit === undefined) return false;
    else if (name === "Enter" || name === " ") editor.apply([unit]);
    else if (letter === "l") editor.toggleLock(unit);
    else if (letter === "s" && map.state.zone[unit] >= 0) editor.choose(map.state.zone[unit], false);
    else return false;
    return true;
  }

  map.listen({ press, hover, key });
  element.oncontextmenu = (event) => event.preventDefault();
  element.onpointerleave = (event) => {
    if (event.pointerType !== "touch") map.cursor = undefined; // A finger cannot hover.
    rubOut();
  };
}
