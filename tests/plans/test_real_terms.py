"""Roads, walk zones, forecasts, attendance and grade spans, all at once, against plain code and full enumeration."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatial_ops
from spatial_ops import Plan
from spatial_ops.kernel.state import total
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.recommending.priced_model import PricedSpace
from spatial_ops.recommending.pricing import new_ledger, relabel
from tests.districts import CRS, YEAR, grid, write
from tests.kernel.test_kernel import wander
from tests.oracle import NOISE, Oracle, fit

LOW, HIGH, LONGEST = 0.55, 1.45, 700
SETTINGS = f"""
[schools]
capture_rate = "rate"
transfers_in = "transfers"
grades = "span"
capacity_by_year = {{ "2029-30" = {{ B = 95 }} }}
[levels.es]
forecasts = {{ "2030-31" = "far", "2027-28" = "near" }}
travel = {{ file = "trips.csv", measure = "seconds" }}
walk_zones = {{ file = "walk.parquet" }}
[objective]
travel = 3.0
[rules]
utilisation = [{LOW}, {HIGH}]
max_moved = 1
max_travel = {LONGEST}
"""


class Truth(Oracle):
    """The same district, worked out with loops."""

    def __init__(self, folder, seed, spans=("K-5", "PK-5", "K-5"), rules=""):
        units, schools = grid(4, 3, [0, 3, 9], seed)
        super().__init__(units, schools)
        random = np.random.default_rng(seed)
        self.years = [self.students, *(self.students * random.uniform(0.7, 1.35, (2, 12))).round()]
        self.seats = [self.capacity, self.capacity, [self.capacity[0], 95, self.capacity[2]]]
        self.rate = [0.9, 0.7, 1.0]
        self.pupils = self.students * np.take(self.rate, self.today)
        self.transfers = [12, 20, 0]
        self.spans = [span[-1] for span in spans]
        self.trips = random.integers(60, 760, (12, 3))
        self.trips[range(12), self.today] //= 2
        self.walks = {(0, 0), (1, 0), (1, 1), (2, 1), (3, 1), (8, 2), (9, 2)}
        schools = schools.assign(rate=["90%", "70%", "100%"], transfers=self.transfers, span=spans)
        write(folder, units.assign(near=self.years[1], far=self.years[2]), schools, SETTINGS + rules)
        pd.DataFrame(self.trips, units["unit"], [*"ABC"]).to_csv(folder / YEAR / "trips.csv")
        zones = [shapely.union_all([self.shapes[unit] for unit, own in self.walks if own == one]) for one in range(3)]
        gpd.GeoDataFrame({"school": [*"ABC"]}, geometry=zones, crs=CRS).to_parquet(folder / YEAR / "walk.parquet")
        self.problem = spatial_ops.load(folder)

    def utilisation(self, plan, year=0):
        attending = np.array(self.transfers, float)
        for unit, school in enumerate(plan):
            attending[school] += self.years[year][unit] * self.rate[self.today[unit]]
        return attending / self.seats[year]

    def excess(self, plan, years=(0, 1, 2)):
        return sum(max(0, LOW - share, share - HIGH) for year in years for share in self.utilisation(plan, year))

    def mean_trip(self, plan):
        return np.average([self.trips[unit, own] for unit, own in enumerate(plan)], weights=self.pupils)

    def lost_walkers(self, plan):
        return [
            unit
            for unit in range(12)
            if (unit, self.today[unit]) in self.walks and (unit, plan[unit]) not in self.walks
        ]

    def off_limits(self, plan):
        found = {("max_travel", unit) for unit, own in enumerate(plan) if self.trips[unit, own] > LONGEST}
        found |= {
            ("mix_spans", unit) for unit, own in enumerate(plan) if self.spans[own] != self.spans[self.today[unit]]
        }
        return found | {("keep_walkers", unit) for unit in self.lost_walkers(plan)}

    def legal_plans(self):
        return [plan for plan in self.valid_plans() if not self.excess(plan) and not self.off_limits(plan)]


@pytest.mark.parametrize("spans", [("K-5", "PK-5", "K-5"), ("K-5", "K-5", "K-8")])
def test_scores_and_rule_checks(tmp_path, spans):
    truth = Truth(tmp_path, 1, spans)
    seen = set()
    for zone in truth.valid_plans()[::15]:
        plan = Plan(truth.problem, np.array(zone))
        assert plan.zones["utilisation"].tolist() == pytest.approx(truth.utilisation(zone))
        assert plan.forecasts["utilisation"].tolist() == pytest.approx(
            [*truth.utilisation(zone, 1), *truth.utilisation(zone, 2)]
        )
        assert plan.measures["forecasts"]["2030-31"]["max_utilisation"] == pytest.approx(
            max(truth.utilisation(zone, 2))
        )
        assert plan.measures["mean_travel"] == pytest.approx(truth.mean_trip(zone))
        assert plan.measures["walkers_lost"] == pytest.approx(truth.pupils[truth.lost_walkers(zone)].sum())
        broken = set(plan.breaches["rule"])
        of_units = plan.breaches[plan.breaches["place"].str.startswith("u")]
        assert {(row.rule, int(row.place[1:])) for row in of_units.itertuples()} == truth.off_limits(zone)
        assert ("utilisation" in broken, "forecast" in broken) == (
            truth.excess(zone, [0]) > 0,
            truth.excess(zone, [1, 2]) > 0,
        )
        seen |= broken
    assert seen >= {"utilisation", "forecast", "max_travel", "keep_walkers"}
    assert ("mix_spans" in seen) == ("K-8" in spans)


def test_the_kernels_and_the_ledgers_running_totals(tmp_path):
    truth = Truth(tmp_path, 2, ("K-5", "K-5", "K-8"))
    space = PricedSpace.of(rule_set(truth.problem).constraints)
    ledger = new_ledger(space.priced, space.priced.first_labels, 0)
    steps = 0
    for _, state in wander(truth.problem, truth, "planner", 0, 1500):
        steps += 1
        zone = state.zone.tolist()
        faulty = {unit for _, unit in truth.off_limits(zone)}
        assert total(state, "misfit") == pytest.approx(truth.misfit(zone))
        assert total(state, "excess") == pytest.approx(truth.excess(zone), abs=1e-9)
        assert total(state, "breaches") == len(faulty)
        if not faulty and not truth.excess(zone):
            assert total(state, "cost") == pytest.approx(Plan(truth.problem, state.zone).measures["planner_objective"])
        relabel(space.priced, ledger, np.arange(12), state.zone.astype(np.int64))
        assert ledger.zones["travel"].sum() == pytest.approx(truth.mean_trip(zone) * truth.pupils.sum())
        assert ledger.totals["unit_faults"][0] == len(faulty)
        assert (ledger.totals["band_penalty"][0] > 1e-6) == (truth.excess(zone) > 0)
    assert steps > 100


def test_the_samplers_match_enumeration(tmp_path):
    truth = Truth(tmp_path, 1)
    legal = truth.legal_plans()
    within_this_year = [plan for plan in truth.valid_plans() if not truth.excess(plan, [0])]
    assert (
        10 < len(legal) < len([plan for plan in within_this_year if not truth.off_limits(plan)]) < len(within_this_year)
    )
    costs = [Plan(truth.problem, np.array(plan)).measures["planner_objective"] for plan in legal]
    chances = dict(zip(legal, np.exp(-0.3 * np.array(costs)), strict=True))
    drawn = spatial_ops.sample(truth.problem, "reversible", 2_000_000, thin=500, beta=0.3, objective="planner")
    assert fit(drawn.zones, chances) > NOISE
    assert fit(drawn.zones, dict.fromkeys(legal, 1.0)) < NOISE

    forests = spatial_ops.sample(truth.problem, "forest", 2_000_000, thin=500)
    assert fit(forests.zones, {plan: truth.forests(plan) for plan in legal}) > NOISE

    for engine in ("compiled", "gerrychain"):
        walked = spatial_ops.sample(truth.problem, "baa", 300, thin=1, engine=engine)
        assert {tuple(zone) for zone in walked.zones.tolist()} <= set(legal)


@pytest.mark.parametrize("seed", range(4))
def test_searches_reach_the_enumerated_best(tmp_path, seed):
    truth = Truth(tmp_path, seed)
    legal = truth.legal_plans()
    best = min(Plan(truth.problem, np.array(plan)).measures["planner_objective"] for plan in legal)
    assert spatial_ops.optimize(truth.problem, effort=0.1).measures["planner_objective"] == pytest.approx(best)
    assert tuple(spatial_ops.optimize(truth.problem, "milp", seconds=20).zone) in legal
    recommended = spatial_ops.recommend(truth.problem, effort=0.1, options=False)
    assert tuple(recommended.zone) in legal
    assert recommended.fewest_possible <= min(truth.pupils @ (np.array(plan) != truth.today) for plan in legal) + 1e-6


def test_the_audit_judges_road_travel_and_walkers_and_waives_what_the_plan_breaks(tmp_path):
    truth = Truth(tmp_path, 1, rules="keep_walkers = false")
    zone = next(plan for plan in truth.valid_plans() if truth.lost_walkers(plan) and truth.excess(plan, [1, 2]))
    audit = spatial_ops.audit(truth.problem, Plan(truth.problem, np.array(zone)), effort=0.05)
    values = audit.measures.drop_duplicates("measure").set_index("measure")["value"]
    assert values["mean_travel"] == pytest.approx(truth.mean_trip(zone))
    assert values["walkers_lost"] == pytest.approx(truth.pupils[truth.lost_walkers(zone)].sum())
    assert "the band, widened" in audit.ensembles["description"].iloc[0]
    assert "Mean travel time" in audit.answers.rules
