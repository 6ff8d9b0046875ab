import threading

import pandas as pd
import pytest

from assets.compute.head_start import HeadStart
from assets.compute.recipes import Recipe
from assets.compute.workers import Workers
from assets.storage.partitions import Part
from assets.storage.store import Store
from assets.storage.tables import PROBLEM_TABLES
from tests.districts import YEAR

PART = Part(YEAR, "es")
INPUTS = [*PROBLEM_TABLES, "settings"]


def prepared(folder, compute):
    recipe = Recipe(compute, ["comparison"], [*INPUTS, "plans"], [])
    return recipe, HeadStart([recipe], Store(folder / "out"), Workers(count=1))


def test_work_begins_when_its_last_table_is_written_and_before_its_turn(finished):
    has_begun = threading.Event()

    def compute(inputs):
        has_begun.set()
        return {"comparison": pd.DataFrame({"units": [len(inputs.problem.unit_ids)]})}

    recipe, head_start = prepared(finished, compute)
    head_start.after(PART, INPUTS)
    head_start.after(PART, ["plans"])
    assert has_begun.wait(60)
    assert head_start.take(recipe).frames["comparison"]["units"].item() == 42


def test_a_table_left_by_an_earlier_run_begins_nothing(finished):
    recipe, head_start = prepared(finished, lambda inputs: {})
    head_start.after(PART, INPUTS)
    assert head_start.take(recipe) is None


def test_a_fault_is_raised_in_the_steps_own_turn(finished):
    recipe, head_start = prepared(finished, lambda inputs: 1 / 0)
    head_start.after(PART, [*INPUTS, "plans"])
    with pytest.raises(ZeroDivisionError):
        head_start.take(recipe)
