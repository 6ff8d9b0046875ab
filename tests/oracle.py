"""Answers worked out from the polygons with shapely and networkx, sharing no code with the product."""

import math
from functools import cache
from itertools import combinations, product

import networkx as nx
import numpy as np
import shapely
from scipy.stats import chi2

NOISE = 1e-4  # A p-value of `fit` under this is more than sampling noise.


class Oracle:
    def __init__(self, units, schools):
        self.shapes, self.students = units.geometry.to_numpy(), units["students_es"].to_numpy()
        self.capacity = schools["capacity"].to_numpy()
        self.sites = [list(units["unit"]).index(unit) for unit in schools["unit"]]
        self.today = np.array([list(schools["school"]).index(school) for school in units["school_es"]])
        self.graph = nx.Graph()
        self.graph.add_nodes_from(range(len(units)))
        for a, b in combinations(range(len(units)), 2):
            if self.shapes[a].intersection(self.shapes[b]).length > 0:
                self.graph.add_edge(a, b)
        self.polsby_popper, self.connected = cache(self._polsby_popper), cache(self._connected)

    def _polsby_popper(self, members):
        dissolved = shapely.union_all(self.shapes[list(members)])
        return 4 * math.pi * dissolved.area / dissolved.length**2

    def _connected(self, members):
        return nx.is_connected(self.graph.subgraph(members))

    def zones(self, plan):
        return [tuple(unit for unit, own in enumerate(plan) if own == school) for school in range(len(self.sites))]

    def is_valid(self, plan):
        in_place = all(plan[site] == school for school, site in enumerate(self.sites))
        return in_place and all(map(self.connected, self.zones(plan)))

    def valid_plans(self):
        options = [[self.sites.index(unit)] if unit in self.sites else range(len(self.sites)) for unit in self.graph]
        return [plan for plan in product(*options) if self.is_valid(plan)]

    def forests(self, plan):
        return math.prod(spanning_trees(self.graph.subgraph(zone)) for zone in self.zones(plan))

    def utilisation(self, plan):
        return np.bincount(plan, self.students, len(self.sites)) / self.capacity

    def misfit(self, plan):
        return np.abs(1 - self.utilisation(plan)).sum()

    def shapes_of(self, plan):
        return np.array([self.polsby_popper(zone) for zone in self.zones(plan)])

    def j(self, plan, weight=0.7):
        return weight * self.misfit(plan) + (1 - weight) * (1 - self.shapes_of(plan)).sum()

    def moved_share(self, plan):
        return self.students[np.array(plan) != self.today].sum() / self.students.sum()

    def distances(self, plan):
        centres = shapely.centroid(self.shapes)
        return shapely.distance(centres, centres[self.sites][list(plan)])


def spanning_trees(graph):
    """By Kirchhoff's matrix-tree theorem."""
    links = nx.to_numpy_array(graph)
    return round(np.linalg.det((np.diag(links.sum(axis=0)) - links)[1:, 1:]))


def fit(zones, probabilities):
    """The chi-squared p-value of draws against a distribution over plans; 0 if a draw lies outside it."""
    plans, counts = np.unique(zones, axis=0, return_counts=True)
    seen = dict(zip(map(tuple, plans.tolist()), counts, strict=True))
    if not seen.keys() <= probabilities.keys():
        return 0.0
    expected = np.array(list(probabilities.values())) * len(zones) / sum(probabilities.values())
    observed = np.array([seen.get(plan, 0) for plan in probabilities])
    if (rare := expected < 5).any():
        expected, observed = (np.append(cells[~rare], cells[rare].sum()) for cells in (expected, observed))
    return chi2.sf(((observed - expected) ** 2 / expected).sum(), len(expected) - 1)


def beyond_a_neck(shapes, plan, sites):
    """By unit: whether, with its zone shrunk by 50 m, another part is nearer to it than the school's is."""
    beyond = np.zeros(len(shapes), bool)
    for school, site in enumerate(sites):
        units = np.flatnonzero(plan == school)
        parts = shapely.get_parts(shapely.union_all(shapes[units]).buffer(-50))
        if len(parts) > 1:
            gaps = shapely.distance(shapes[units, None], parts)
            own = shapely.distance(shapes[site].centroid, parts).argmin()
            beyond[units] = gaps[:, own] > gaps.min(axis=1)
    return beyond
