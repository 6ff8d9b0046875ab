"""`rezone edit` on census blocks, in Chromium, beside Bokeh drawing and recolouring the same map.

Bokeh only paints: it gets no scores and waits for no server. It needs `pip install .[benchmarks]`.
"""

import shutil
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import shapely

import spatial_ops
from benchmarks.common import parser, publish
from spatial_ops.report.colours import COLOURS
from tests.browser import chromium, editing, opened

EDITS = 20
_PAINTED = "await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));"
# From the key that moves a unit until its scores and the map are painted.
_EDIT = f"""async ([unit, school]) => {{
    const {{ map }} = await import("./main.js");
    map.choose(school);
    map.cursor = unit;
    {_PAINTED}
    const shown = new Promise((done) => new MutationObserver(done).observe(document.body, {{ attributes: true }}));
    const began = performance.now();
    map.element.dispatchEvent(new KeyboardEvent("keydown", {{ key: "Enter" }}));
    await shown;
    {_PAINTED}
    return performance.now() - began;
}}"""
_RECOLOUR = f"""async (unit) => {{
    const source = Bokeh.documents[0].get_model_by_name("units");
    const began = performance.now();
    source.patch({{ colour: [[unit, "#000000"]] }});
    await Bokeh.index.roots[0].ready;
    {_PAINTED}
    return performance.now() - began;
}}"""


def border_moves(problem: spatial_ops.Problem) -> list[list[int]]:
    a, b, _, _ = problem.graph
    between = np.flatnonzero((problem.today[a] != problem.today[b]) & (problem.students[a] > 0))
    chosen = np.random.default_rng(0).choice(between, EDITS, replace=False)
    return np.column_stack([a[chosen], problem.today[b[chosen]]]).tolist()


def timed_editor(browser: Any, folder: Path, moves: list[list[int]]) -> dict[str, Any]:
    began = time.perf_counter()
    with editing(folder, "--level", "es") as (_, url):
        served = time.perf_counter()
        page = opened(browser, url)
        page.evaluate(f"async () => {{ {_PAINTED} }}")
        usable = time.perf_counter()
        edits = [page.evaluate(_EDIT, move) for move in moves]
        page.close()
    return _row("rezone edit", usable - served, edits) | {"from_command_s": usable - began}


def timed_bokeh(browser: Any, folder: Path, problem: spatial_ops.Problem, moves: list[list[int]]) -> dict[str, Any]:
    from bokeh.embed import file_html
    from bokeh.models import ColumnDataSource
    from bokeh.plotting import figure

    shapes = shapely.coverage_simplify(problem.shapes.to_numpy(), 2.0)
    rings = [shapely.get_coordinates(shapely.get_parts(shape)[0].exterior).T for shape in shapes]
    colours = np.array(COLOURS)[problem.today % len(COLOURS)].tolist()
    data = {"xs": [x for x, _ in rings], "ys": [y for _, y in rings], "colour": colours}
    plot = figure(width=990, height=720)
    plot.patches("xs", "ys", fill_color="colour", line_color=None, source=ColumnDataSource(data, name="units"))
    (folder / "bokeh.html").write_text(file_html(plot, "inline"), encoding="utf-8")
    began = time.perf_counter()
    page = browser.new_page(viewport={"width": 1400, "height": 860})
    page.goto((folder / "bokeh.html").as_uri())
    page.wait_for_function("window.Bokeh?.documents?.[0]?.is_idle")
    loaded = time.perf_counter() - began
    return _row("Bokeh", loaded, [page.evaluate(_RECOLOUR, unit) for unit, _ in moves])


def _row(name: str, load_seconds: float, edits: list[float]) -> dict[str, Any]:
    return {"page": name, "page_load_s": load_seconds, "median_edit_ms": median(edits), "slowest_edit_ms": max(edits)}


def main() -> None:
    args = parser(__doc__).parse_args()
    with TemporaryDirectory() as scratch, chromium() as browser:
        folder = Path(shutil.copytree(args.districts / "fairfax-blocks", Path(scratch, "district")))
        problem = spatial_ops.load(folder, level="es")
        moves = border_moves(problem)
        rows = [timed_editor(browser, folder, moves), timed_bokeh(browser, folder, problem, moves)]
    publish(pd.DataFrame(rows), args.out, "editor")


if __name__ == "__main__":
    main()
