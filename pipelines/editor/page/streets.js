// The streets, on a canvas of their own. The server picks them for each view, so that no edit has to draw one.

export class Streets {
  constructor(map, ask) {
    this.map = map;
    this.ask = ask;
    this.context = map.element.querySelector("#streets").getContext("2d");
    this.name = "Streets";
    this.isShown = true;
  }

  async fetch() {
    const { view } = this.map;
    const [width, height] = this.map.size;
    const [left, top] = this.map.toWorld([0, 0]);
    const none = { paths: [], names: [] };
    const layer = this.isShown ? await this.ask("streets", { left, top, scale: view.scale, width, height }) : none;
    if (view === this.map.view) this.draw(layer, view);
  }

  draw({ paths, names }, view) {
    const { context, map } = this;
    this.drawn = view;
    context.canvas.style.transform = "";
    context.canvas.dataset.names = names.length;
    map.clear(context);
    map.inPixels(context);
    context.strokeStyle = "#56627080";
    for (const [path, width] of paths) {
      context.lineWidth = 0.8 * width;
      context.stroke(new Path2D(path));
    }
    for (const { text, x, y, degrees } of names) {
      map.label(context, text, [x, y], { font: "italic 11px", angle: (degrees * Math.PI) / 180 });
    }
  }
}
