import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatial_ops
from spatial_ops import InputError
from tests.districts import CRS, X0, Y0, YEAR, blocks, load, square, warnings_of, wide_grid, write


def minutes():
    units, schools = square()
    sites = units.set_index("unit").centroid[schools["unit"]]
    drives = {
        school: (1 + units.centroid.distance(site) / 400).round(2) for school, site in zip("ABCD", sites, strict=True)
    }
    return pd.DataFrame(drives).set_axis(units["unit"])


def pairs():
    return minutes().rename_axis(columns="school").stack().rename("minutes").reset_index()


def with_travel(folder, table, settings="", measure="minutes", index=False):
    travel = f'[levels.es]\ntravel = {{ file = "t.csv", measure = "{measure}" }}\n'
    table.to_csv(write(folder, *square(), travel + settings) / YEAR / "t.csv", index=index)
    return spatial_ops.load(folder)


EXPORTS = {
    "wide": lambda: minutes().reset_index(),
    "R's osrm": lambda: minutes().rename(columns={"A": "Alder ES"}).reset_index(names="").assign(Other=3.0),
    "long": pairs,
    "ArcGIS": lambda: pd.DataFrame(
        {
            "ObjectID": range(144),
            "Name": pairs()["unit"] + " - " + pairs()["school"],
            "OriginID": np.arange(144) // 4,
            "DestinationRank": 1,
            "Total_Miles": 9.0,
            "Total_TravelTime": pairs()["minutes"],
        }
    ),
    "QGIS": lambda: (
        pairs().set_axis(["origin_id", "destination_id", "total_cost"], axis=1).assign(entry_cost=1, network_cost=2)
    ),
}


@pytest.mark.parametrize("form", EXPORTS)
def test_a_travel_table_reads_alike_in_every_form(tmp_path, form):
    problem = with_travel(tmp_path, EXPORTS[form]().sample(frac=1, random_state=0))
    units = square()[0]
    own = [minutes().at[unit, school] for unit, school in zip(units["unit"], units["school_es"], strict=True)]
    found = spatial_ops.read_plan(problem).measures
    assert found["mean_travel"] == pytest.approx(np.average(own, weights=units["students_es"]))
    assert (found["longest_travel"], found["travel_measure"], problem.warnings) == (max(own), "minutes", ())


def test_a_missing_trip_is_announced_and_never_zero(tmp_path):
    table = minutes()
    table.loc[["U00", "U11", "U55"], "A"] = [np.nan, 0, 0]
    problem = with_travel(tmp_path, table, index=True)
    assert "no trip for 2 pairs" in warnings_of(problem)
    assert "none to today's school from U00" in warnings_of(problem)
    assert spatial_ops.read_plan(problem).measures["students_with_estimated_trip"] == 20
    # An estimate errs on the slow side, so that a gap in the table never draws a unit to a school.
    for unit, row in (("U00", 0), ("U55", 35)):
        assert 1 <= problem.routes.trips[row, 0] / minutes().at[unit, "A"] < 2
    assert problem.routes.trips[7, 0] == 0


def test_decimal_commas_are_not_taken_for_separators(tmp_path):
    expected = with_travel(tmp_path, minutes(), index=True).routes.trips
    minutes().rename_axis("Block").to_csv(tmp_path / YEAR / "t.csv", sep=";", decimal=",")
    assert (spatial_ops.load(tmp_path).routes.trips == expected).all()


def test_a_wrong_measure_is_noticed(tmp_path):
    assert "Check `measure`" in warnings_of(with_travel(tmp_path, pairs(), measure="seconds"))


def test_distance_rules_go_by_road_and_miles_are_shown(tmp_path):
    table = minutes() * 400
    table.loc["U00", "A"] = 4828
    problem = with_travel(tmp_path, table, '[rules]\nmax_distance_m = 3219\n[show]\ndistance = "miles"', "metres", True)
    (detail,) = spatial_ops.read_plan(problem).breaches["detail"]
    assert detail == "unit U00 is 3.00 mi from its school; the limit is 2.00 mi"


@pytest.mark.parametrize(("x", "strip"), [(1500, None), (1512, None), (1250, "2")])
def test_a_barrier_line_parts_the_units_on_either_side(tmp_path, x, strip):
    units, schools = square()
    units["students_es"] = np.where(units["school_es"].isin(["A", "C"]), 45, 18)
    is_strip = units["unit"].str.endswith(strip or "-")
    units.loc[is_strip, "students_es"] = 0
    write(tmp_path, units, schools, '[rules]\nmax_moved = 1\nbarrier_lines = { file = "freeway.gpkg" }')
    line = shapely.LineString([(X0 + x, Y0 - 99), (X0 + x, Y0 + 3099)])
    gpd.GeoDataFrame(geometry=[line], crs=CRS).to_crs("EPSG:4326").to_file(tmp_path / YEAR / "freeway.gpkg")
    plan = spatial_ops.optimize(spatial_ops.load(tmp_path), effort=0.05)
    is_west = units.centroid.x < X0 + x
    assert (np.isin(plan.zone, [0, 2]) == is_west)[~is_strip].all()
    assert plan.measures["valid"]
    with (tmp_path / "district.toml").open("a") as file:
        file.write('\nbridges = [["U22", "U23"], ["U21", "U22"]]')
    crossed = spatial_ops.optimize(spatial_ops.load(tmp_path), effort=0.05)
    assert (np.isin(crossed.zone, [0, 2]) != is_west)[~is_strip].any()


def test_a_walker_stays_a_walker_unless_allowed_otherwise(tmp_path):
    units, schools = square()
    schools["capacity"] = [140, 260, 215, 210]
    settings = '[levels.es]\nwalk_zones = { file = "walk.gpkg" }\n[rules]\nmax_moved = 1\n'
    walk = gpd.GeoDataFrame({"NAME": ["Alder ES"]}, geometry=[blocks(0, 0, 3, 3)], crs=CRS)
    walk.to_file(write(tmp_path, units, schools, settings) / YEAR / "walk.gpkg")
    kept = spatial_ops.recommend(spatial_ops.load(tmp_path), effort=0.05, options=False)
    assert (kept.measures["walkers_lost"], kept.breaches["rule"].tolist()[0]) == (0, "utilisation")
    free = spatial_ops.recommend(load(tmp_path, units, schools, settings + "keep_walkers = false"), effort=0.05)
    assert free.measures["walkers_lost"] == free.zones["students_out"][0] > 0
    assert "walkers" in free.harms["kind"].tolist()


def test_where_one_side_grows_only_the_forecast_plan_stays_in_the_band(tmp_path):
    units, schools = wide_grid(10, 8, [21, 27, 61, 67])
    schools["capacity"] = units.groupby("school_es")["students_es"].sum().to_numpy() * 1.03
    east = np.tile(np.linspace(0, 1, 10), 8) > 0.5
    for year in (2, 5):
        units[f"in{year}"] = units["students_es"] * np.where(east, 1.05, 0.995) ** year
    settings = '[levels.es]\nforecasts = { "2027-28" = "in2", "2030-31" = "in5" }\n[rules]\n'
    for_today, ahead = (
        spatial_ops.recommend(load(tmp_path, units, schools, settings + rule), effort=0.1, options=False)
        for rule in ("forecast_years = []", "")
    )

    def extremes(plan, column):
        shares = units.groupby(plan.zone)[column].sum() / schools["capacity"]
        return shares.min(), shares.max()

    assert for_today.breaches.empty
    assert extremes(for_today, "in5")[1] > 1.2
    for column in ("students_es", "in2", "in5"):
        assert 0.8 <= extremes(ahead, column)[0] < extremes(ahead, column)[1] <= 1.2
    assert ahead.reasons["reason"].str.startswith("Looks ahead to 2030-31").any()


def test_years_must_be_years_that_are_forecast(tmp_path):
    for settings, cause in (
        ('[levels.es]\nforecasts = { soon = "x" }', "is no year"),
        ("[rules]\nforecast_years = [2030]", "no forecast"),
    ):
        with pytest.raises(InputError, match=cause):
            load(tmp_path, *square(), settings)


@pytest.mark.parametrize(
    ("settings", "after"),
    [
        ('enrolment = "real"', [179 * 150 / 201, 250 + 22 * 150 / 201]),
        ('enrolment = "real"\ncapture_rate = 0.5', [150 - 11, 250 + 11]),
        ('enrolment = "real"\ntransfers_in = "guests"', [30 + 179 * 120 / 201, 250 + 22 * 120 / 201]),
    ],
)
def test_utilisation_follows_attendance(tmp_path, settings, after):
    units, schools = square()
    schools = schools.assign(real=[150, 250, 216, 100], guests=[30, 60, 10, 0])
    problem = load(tmp_path, units, schools, f"[schools]\n{settings}")
    assert spatial_ops.read_plan(problem).zones["utilisation"].tolist() == pytest.approx(schools["real"] / 210)
    (tmp_path / "p.csv").write_text("U02,B\n")
    assert spatial_ops.read_plan(problem, tmp_path / "p.csv").zones["attending"][:2].tolist() == pytest.approx(after)


def test_paired_schools_pool_their_figures_and_spans(tmp_path):
    units, schools = square()
    schools = schools.assign(span=["K-2", "K-5", "K-5", "K-8"], real=[90, 207, 216, 201], capacity=[100, 210, 210, 210])
    schools.loc[4] = ["A2", "Alder Upper", "es", 110, "U00", "3-5", 100]
    problem = load(tmp_path, units, schools, '[schools]\npaired = [["A", "A2"]]\ngrades = "span"\nenrolment = "real"')
    assert spatial_ops.read_plan(problem).zones.loc[0, ["capacity", "attending"]].tolist() == pytest.approx([210, 190])
    (tmp_path / "p.csv").write_text("U02,B\nU32,D\n")
    broken = spatial_ops.read_plan(problem, tmp_path / "p.csv").breaches
    assert broken[broken["rule"] == "mix_spans"]["place"].tolist() == ["U32"]
