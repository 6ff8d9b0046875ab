// The streets, on a canvas of their own. The server picks them for each view, so that no edit has to draw one.

import { INK } from "./colours.js";

export class Streets {
  constructor(map, ask) {
    this.map = map;
    this.ask = ask;
    this.context = map.element.querySelector("#streets").getContext("2d");
    this.name = "Streets";
    this.isShown = true;
  }

  async fetch() {
    const { view, width, height } = this.map;
    const [left, top] = this.map.toWorld(0, 0);
    const none = { paths: [], names: [] };
    const layer = this.isShown ? await this.ask("streets", { left, top, scale: view.scale, width, height }) : none;
    if (view === this.map.view) this.draw(layer, view);
  }

  draw({ paths, names }, view) {
    const { context } = this;
    const { canvas } = context;
    this.drawn = view;
    canvas.style.transform = "";
    canvas.width = this.map.base.canvas.width;
    canvas.height = this.map.base.canvas.height;
    canvas.dataset.names = names.length;
    this.map.inPixels(context);
    context.lineCap = context.lineJoin = "round";
    context.strokeStyle = "#56627080";
    for (const [path, width] of paths) {
      context.lineWidth = 0.8 * width;
      context.stroke(new Path2D(path));
    }
    Object.assign(context, { font: "italic 11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
    Object.assign(context, { strokeStyle: "#fff", fillStyle: INK, lineWidth: 3 });
    for (const { text, x, y, degrees } of names) {
      this.map.inPixels(context);
      context.translate(x, y);
      context.rotate((degrees * Math.PI) / 180);
      context.strokeText(text, 0, 0);
      context.fillText(text, 0, 0);
    }
  }
}
