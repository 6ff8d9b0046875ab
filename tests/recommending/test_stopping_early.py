"""Small parts are listed, and a search ends once more work would not help."""

from dataclasses import replace

import numpy as np
import pytest

import spatial_ops
from spatial_ops.accounts.harms import Harm
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.recommending import headline, listing
from spatial_ops.recommending.headline import is_better
from spatial_ops.recommending.neck_guard import NeckGuard
from spatial_ops.recommending.priced_model import PricedSpace
from spatial_ops.recommending.pricing import new_ledger, price_of
from spatial_ops.recommending.search import price, search, with_small_parts_solved
from spatial_ops.search.job import Job
from tests.districts import load, wide_grid
from tests.oracle import Oracle
from tests.recommending.test_least_change import every_plan, has_no_new_piece, in_band, moved


@pytest.mark.parametrize(("seed", "cap"), [(0, 1), (1, 0.3), (2, 0.2), (3, 1)])
def test_it_lists_exactly_the_lawful_plans_of_a_full_enumeration(tmp_path, monkeypatch, seed, cap):
    monkeypatch.setattr(listing, "_KEPT", 2000)
    units, schools = wide_grid(4, 3, (0, 3, 9), seed)
    oracle = Oracle(units, schools)
    problem = load(tmp_path, units, schools, f'[rules]\nmax_moved = {cap}\nlocked = {{ A = ["u1"] }}')
    lawful = {
        plan
        for plan in every_plan(oracle)
        if plan[1] == 0 and in_band(oracle, plan) and moved(oracle, plan) <= cap * oracle.students.sum()
        if has_no_new_piece(oracle, plan)
    }
    space = PricedSpace.of(rule_set(problem).constraints)
    ledger = new_ledger(space.priced, space.priced.first_labels, 0)
    found = listing.cheaper_plans(space.priced, ledger, np.ones(3, bool), np.inf)
    assert lawful and found.has_all
    assert sorted(tuple(space.zone_of(labels)) for _, labels in found.plans) == sorted(lawful)
    counted = [price_of(space.priced, new_ledger(space.priced, labels, 0)) for _, labels in found.plans]
    assert [least for least, _ in found.plans] == pytest.approx(sorted(counted))
    assert (ledger.label == space.priced.first_labels).all()


def test_a_small_part_of_a_large_district_is_solved(tmp_path):
    problem = load(tmp_path, *wide_grid(10, 6, (0, 4, 9, 24, 29, 50, 54, 59), 0), "[rules]\nmax_moved = 1")
    space, guard = PricedSpace.of(rule_set(problem).constraints), NeckGuard(problem)
    first = space.priced.first_labels
    assert len(first) > listing.MOST_NODES
    assert price(space, guard, with_small_parts_solved(space, guard, first)) < price(space, guard, first)


def test_a_search_ends_once_its_members_agree_or_its_caller_has_enough(sample_es):
    space, guard = PricedSpace.of(rule_set(sample_es).constraints), NeckGuard(sample_es)
    shares = []
    found = search(space, guard, space.priced.first_labels, Job(0, progress=shares.append))
    assert found.is_settled and max(shares) < 0.4
    patient, told = Job(1, effort=0.2), Job(1, effort=0.2)
    assert not search(space, guard, found.labels, patient).is_settled
    assert search(space, guard, found.labels, told, is_enough=lambda _: True).is_settled
    assert len(told.trace) < len(patient.trace)


def test_a_better_plan_may_not_lengthen_a_zones_trips_by_half(sample_es, monkeypatch):
    poor = spatial_ops.read_plan(sample_es, "committee")
    good = replace(poor, zone=poor.zone.copy())
    monkeypatch.setattr(headline, "score_better", lambda *_: [True])
    for growth in (0.4, 0.6):
        harm = Harm("travel", "E01", growth, None)
        monkeypatch.setattr(headline, "harms", lambda plan, harm=harm: [harm] if plan is good else [])
        assert is_better(good, poor) == (growth < 0.5)
