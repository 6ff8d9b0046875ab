// The units' geometry: paths to draw, the borders between units, and which unit is where.

import { boxAround, boxOf, gap, meet, pathOf } from "./canvas.js";

// The server sends a line as x, y, x, y and so on.
export const pointsOf = (line) => Array.from({ length: line.length / 2 }, (_, at) => [line[2 * at], line[2 * at + 1]]);

// For each unit, a map from its neighbour (-1 for the outside) to the segments that they share.
function bordersOf(allRings) {
  const owners = new Map();
  const borders = allRings.map(() => new Map());
  const add = (unit, other, segment) => {
    if (!borders[unit].has(other)) borders[unit].set(other, []);
    borders[unit].get(other).push(segment);
  };
  allRings.forEach((rings, unit) => {
    for (const ring of rings) {
      for (let at = 2; at < ring.length; at += 2) {
        const [x0, y0, x1, y1] = ring.slice(at - 2, at + 2);
        if (x0 === x1 && y0 === y1) continue;
        const segment = x0 < x1 || (x0 === x1 && y0 < y1) ? [x0, y0, x1, y1] : [x1, y1, x0, y0];
        const key = segment.join();
        if (owners.has(key)) {
          add(unit, owners.get(key).unit, segment);
          add(owners.get(key).unit, unit, segment);
          owners.delete(key);
        } else {
          owners.set(key, { unit, segment });
        }
      }
    }
  });
  for (const { unit, segment } of owners.values()) add(unit, -1, segment);
  return borders;
}

export class Shapes {
  constructor(units) {
    this.middles = units.middles;
    const outlines = units.rings.map((rings) => rings.map(pointsOf));
    this.paths = outlines.map(pathOf);
    this.boxes = outlines.map((rings) => boxOf(rings.flat()));
    this.borders = bordersOf(units.rings);
    this.box = boxAround(this.boxes);
    this.all = units.ids.map((_, unit) => unit);
    this.probe = new OffscreenCanvas(1, 1).getContext("2d");
  }

  within(box) {
    return this.all.filter((unit) => meet(this.boxes[unit], box));
  }

  boxOfUnits(units) {
    return boxAround(units.map((unit) => this.boxes[unit]));
  }

  at([x, y]) {
    return this.within([x, y, x, y]).find((unit) => this.probe.isPointInPath(this.paths[unit], x, y, "evenodd"));
  }

  // Those whose middle is in the circle, and the one under its centre.
  near([x, y], radius) {
    const isNear = (unit) => gap(this.middles[unit], [x, y]) <= radius;
    const found = this.within([x - radius, y - radius, x + radius, y + radius]).filter(isNear);
    return [...found, this.at([x, y])].filter((unit) => unit !== undefined);
  }

  inside(ring) {
    const path = pathOf([ring]);
    const isInside = (unit) => this.probe.isPointInPath(path, ...this.middles[unit]);
    return this.within(boxOf(ring)).filter(isInside);
  }

  // The nearest unit in a direction. Straying to the side counts double.
  towards(unit, dx, dy) {
    const [x, y] = this.middles[unit];
    let best = { unit, cost: Infinity };
    this.middles.forEach(([otherX, otherY], other) => {
      const ahead = (otherX - x) * dx + (otherY - y) * dy;
      const cost = ahead + 2 * Math.abs((otherX - x) * dy - (otherY - y) * dx);
      if (ahead > 0 && cost < best.cost) best = { unit: other, cost };
    });
    return best.unit;
  }

  // The borders of these units across which `differs(unit, other)`.
  outline(units, differs) {
    const path = new Path2D();
    for (const unit of units) {
      for (const [other, segments] of this.borders[unit]) {
        if (!differs(unit, other)) continue;
        for (const [x0, y0, x1, y1] of segments) {
          path.moveTo(x0, y0);
          path.lineTo(x1, y1);
        }
      }
    }
    return path;
  }
}
