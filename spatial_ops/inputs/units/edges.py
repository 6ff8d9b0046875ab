"""A level's edges: the borders, as its barriers and bridges change them."""

import numpy as np
import pandas as pd

from spatial_ops.findings import Findings, some
from spatial_ops.graph.islands import bridges, islands
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.units.rows import Geography
from spatial_ops.settings import SETTINGS_FILE, Rules, Settings


def edges_of(place: Geography, units: Ids, rules: Rules, settings: Settings, findings: Findings) -> pd.DataFrame:
    """The borders, with barriers marked, the user's bridges, and a bridge to each island that has none."""
    ids = np.array(units.ids, object)
    edges = {(a, b): (length, kind) for a, b, length, kind in place.edges.itertuples(index=False)}

    def pair(one: int, other: int) -> tuple[int, int]:
        return min(one, other), max(one, other)

    for ends in rules.bridges:
        edges.setdefault(pair(*map(units.position, ends)), (0.0, "bridge"))
    a, b = np.array(list(edges), int).reshape(-1, 2).T
    if cut_off := islands(len(ids), a, b):
        members = ids[np.concatenate(cut_off)]
        remedy = "Join them with [rules] bridges."
        if place.shapes is not None and settings.geometry.bridge_islands:
            by_id = np.argsort(ids)  # Ties are then settled alike, however the file is sorted.
            rank = np.argsort(by_id)
            built = [tuple(by_id[list(ends)]) for ends in bridges(place.shapes.to_numpy()[by_id], rank[a], rank[b])]
            edges |= {pair(*ends): (0.0, "bridge") for ends in built}
            remedy = f"Bridged {some(f'{ids[own]} to {ids[near]}' for own, near in built)}; [rules] bridges overrides."
        findings.warn(units.source, "", f"islands: {some(members)}", remedy, members)
    for ends in rules.barriers:
        key = pair(*map(units.position, ends))
        if key not in edges or {*ends} in map(set, rules.bridges):
            cause = f"units {ends[0]} and {ends[1]} " + ("are also bridged" if key in edges else "share no border")
            findings.error(SETTINGS_FILE, "[rules] barriers", cause, "Remove the pair.", ends)
        else:
            edges[key] = (edges[key][0], "barrier")
    rows = [(ids[one], ids[other], *edges[one, other]) for one, other in sorted(edges)]
    return pd.DataFrame(rows, columns=["unit_a", "unit_b", "length", "kind"])
