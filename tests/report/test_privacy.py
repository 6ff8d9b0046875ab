"""Tries to work out small counts from what is published, knowing every zone's students and the district's totals."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from tests.assets.test_pipeline import run
from tests.districts import YEAR
from tests.reader import reader_of


def test_the_workbook_pins_down_no_small_count_though_the_exact_index_would(finished):
    units = gpd.read_parquet(finished / "d" / YEAR / "units.parquet")
    reader, _ = reader_of(
        pd.read_excel(finished / f"out/report/year={YEAR}/report.xlsx", None), "few", units["few"].sum()
    )
    in_zone = (units["school_es"] == "A").to_numpy()
    fewest, most = reader.possible(in_zone)
    assert units["few"][in_zone].sum() == 7 and fewest == 0 and most >= 9
    exact = pd.read_parquet(finished / "out/segregation").set_index("plan")["dissimilarity"]
    reader.learn_index(units["school_es"], exact["existing"], 1e-6)
    assert reader.possible(in_zone) == (7, 7)


@pytest.mark.long
def test_no_published_number_holds_the_index_to_more_than_two_digits(copy):
    (copy / "d" / YEAR / "district.toml").write_text("[objective]\ndiversity = 1.0")
    assert run(copy) == 0
    folder = copy / f"out/report/year={YEAR}"
    sheets = pd.read_excel(folder / "report.xlsx", None)
    assert sheets["Plans"]["planner_objective"].isna().all()
    tables = [*sheets.values(), gpd.read_file(folder / "zones.gpkg", layer="zones_es")]
    numbers = np.concatenate([table.select_dtypes("number").to_numpy(float).ravel() for table in tables])
    secrets = [pd.read_parquet(copy / "out/segregation")["dissimilarity"]]
    secrets.append(pd.read_parquet(copy / "out/plan_metrics")["planner_objective"])
    assert not (np.abs(numbers[:, None] - pd.concat(secrets).to_numpy()) < 1e-9).any()
    indices = sheets["Audit"][sheets["Audit"]["measure"] == "dissimilarity:few"]
    assert len(indices)
    assert indices["value"].equals(indices["value"].round(2))
