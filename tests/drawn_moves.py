"""Moves grown a unit at a time, by code that shares nothing with the audit's chains."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd


def with_group(problem, shares):
    rows = {"unit": problem.unit_ids, "kind": "group", "name": "low income", "students": problem.students * shares}
    return replace(problem, counts=pd.DataFrame(rows))


def neighbourhood_shares(problem, random, width_m):
    """Like a real group's: alike in units that lie near each other."""
    waves = random.normal(size=(2, 12)) / width_m
    field = np.cos(problem.unit_xy @ waves + random.uniform(0, 2 * np.pi, 12)).sum(axis=1) / 6**0.5
    return np.clip(0.3 + 0.12 * field + random.normal(0, 0.05, len(field)), 0.02, 0.7)


def grown(problem, zone, random, students, appeal=None):
    """The plan with one more move, between two schools that it leaves alone; and the units of that move.

    Units are taken at random, and more readily where they fill a corner. With `appeal(receiver)`, which values each
    unit, the best are taken first, from each start on that border, and the patch with the highest mean is kept.
    """
    a, b, _, joins = problem.graph
    graph = nx.Graph(zip(a[joins].tolist(), b[joins].tolist(), strict=True))
    busy = {*zone[zone != problem.today], *problem.today[zone != problem.today]}
    main = {unit for site in problem.sites for unit in _piece(graph, zone, site)} - set(problem.sites)
    starts = [
        (one, other)
        for edge in graph.edges
        for one, other in (edge, edge[::-1])
        if zone[one] != zone[other] and {one, other} <= main and busy.isdisjoint(zone[[one, other]])
    ]

    def patch(unit, sender, receiver, values):
        trial = zone.copy()
        candidates = [unit]
        while candidates and problem.students @ (trial != zone) < students:
            before = _piece(graph, trial, problem.sites[sender])
            trial[unit := candidates.pop()] = receiver
            if len(_piece(graph, trial, problem.sites[sender])) < len(before) - 1:
                trial[unit] = sender
                continue
            near = [one for moved in np.flatnonzero(trial != zone) for one in graph[moved] if trial[one] == sender]
            near = random.permutation([one for one in near if one in main]).tolist()
            candidates = list(dict.fromkeys(sorted(near, key=values.item, reverse=True) if appeal else near))[::-1]
        return trial

    while True:
        unit, beyond = starts[random.integers(len(starts))]
        pair = zone[unit], zone[beyond]
        values = appeal(pair[1]) if appeal else np.zeros(len(zone))
        firsts = {one for one, other in starts if (zone[one], zone[other]) == pair} if appeal else {unit}
        trials = [patch(first, *pair, values) for first in sorted(firsts)]
        if full := [trial for trial in trials if problem.students @ (trial != zone) >= students]:
            best = max(full, key=lambda trial: np.average(values, weights=problem.students * (trial != zone)))
            return best, best != zone


def _piece(graph, zone, site):
    inside = graph.subgraph(np.flatnonzero(zone == zone[site]).tolist())
    return nx.node_connected_component(inside, site) if site in inside else set()
