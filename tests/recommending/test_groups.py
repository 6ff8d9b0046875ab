"""What a group's leaving cuts off, against networkx."""

from collections import Counter

import networkx as nx
import numba
import numpy as np

from spatial_ops.plans.rule_set import rule_set
from spatial_ops.recommending import groups
from spatial_ops.recommending.priced_model import PricedSpace
from spatial_ops.recommending.pricing import new_ledger
from tests.districts import NO_CAP, grid, load


@numba.njit(_nrt=False)
def drawn_group(priced, ledger, node, tries):
    groups.begin(ledger, node)
    size = groups.grow_at_random(priced, ledger, tries)
    return size, groups.with_cut_off(priced, ledger, size)


def test_a_group_takes_along_exactly_what_it_cuts_off_from_the_school(tmp_path):
    units, schools = grid(16, 16, [0, 255])
    random = np.random.default_rng(0)
    units["school_es"] = np.where(random.random(256) < 0.7, "A", "B")  # Stringy, so that much hangs by one unit.
    units.loc[[0, 1, 2, 3, 16, 17, 18, 19], "school_es"] = "A"
    units.loc[255, "school_es"] = "B"
    problem = load(tmp_path, units, schools, NO_CAP + 'detached = "keep"')
    priced = PricedSpace.of(rule_set(problem).constraints).priced
    ledger = new_ledger(priced, priced.first_labels, 0)
    anchor = priced.model.schools["anchor"][0]
    zone = nx.Graph(priced.model.links.tolist()).subgraph(np.flatnonzero(ledger.label == 0).tolist())
    outcomes = Counter()
    for node in [node for node in zone if node != anchor] * 5:
        size, whole = drawn_group(priced, ledger, node, random.integers(0, 16))
        staying = nx.node_connected_component(zone.subgraph(set(zone) - set(ledger.scratch["group"][:size])), anchor)
        expected = sorted(set(zone) - staying)
        if len(expected) > groups.LARGEST:
            assert whole == groups.IMPOSSIBLE
        else:
            assert sorted(ledger.scratch["group"][:whole]) == expected
        outcomes[np.sign(whole - size)] += 1
    assert min(outcomes[sign] for sign in (-1, 0, 1)) >= 10
