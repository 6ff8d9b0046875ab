"""The units' geography, from a GerryChain graph."""

import numpy as np
import pandas as pd

from spatial_ops.findings import Findings, count, refusal
from spatial_ops.formats.text import cell_text
from spatial_ops.inputs.units.rows import Geography, UnitRows


def from_graph(rows: UnitRows, findings: Findings) -> Geography:
    table = rows.table
    if len(table.adjacency or ()) != len(table):
        raise refusal(table.label, "", "`nodes` and `adjacency` differ in length", "Save it again from GerryChain.")
    area = table.numbers("area", "")
    outer = np.zeros(len(table))
    if table.has("boundary_perim"):
        given = np.array([text is not None for text in table.text("boundary_perim", "")])
        outer = np.where(given, table.numbers("boundary_perim", ""), 0)
    edges = _graph_edges(rows, findings)
    # GerryChain finds the outer boundary by subtraction, which can leave a trace below zero.
    inner = sum(np.bincount(edges[end], edges["length"], len(table)) for end in "ab")
    for name, fine in (("area", area > 0), ("boundary_perim", (outer >= -1e-6 * inner) & (outer + inner > 0))):
        if not fine.all():
            place = table.place(name, np.flatnonzero(~fine))
            findings.error(
                table.label, place, "a positive number is needed", "Build the graph again from its polygons."
            )
    if len(rows.ids.ids) < len(table):
        raise refusal(table.label, "", "the graph cannot be built with duplicate ids", "Mend them first.")
    return Geography(area, outer + inner, edges)


def _graph_edges(rows: UnitRows, findings: Findings) -> pd.DataFrame:
    table = rows.table
    node_row = {node: row for row, node in enumerate(table.text("id", ""))}
    edges: dict[tuple[int, int], tuple[float, str]] = {}
    corners = 0
    for row, neighbours in enumerate(table.adjacency or ()):
        for neighbour in neighbours:
            other = node_row.get(cell_text(neighbour.get("id")))
            length = neighbour.get("shared_perim")
            place = f'node "{rows.row_ids[row]}", neighbour "{neighbour.get("id")}"'
            if other is None or other == row:
                raise refusal(table.label, place, "the neighbour is no other node", "Save the graph again.")
            if not isinstance(length, int | float) or not 0 <= length < np.inf:
                raise refusal(table.label, place, "`shared_perim` is missing or negative", "Build the graph again.")
            if length > 0 or neighbour.get("kind") == "bridge":
                edges[min(row, other), max(row, other)] = (length, "border" if length else "bridge")
            else:
                corners += row < other
    if corners:
        findings.warn(table.label, "", f"left out {count(corners, 'edge')} of no length: a corner is not a border")
    records = [(*pair, *edges[pair]) for pair in sorted(edges)]
    return pd.DataFrame(records, columns=["a", "b", "length", "kind"]).astype({"a": int, "b": int, "length": float})
