import re
import tomllib
from collections import Counter

import numpy as np
import pytest

from spatial_ops.accounts.rounding import Rounded
from spatial_ops.goals import GOALS
from spatial_ops.notes import Note, notes_as_json, notes_from_json
from spatial_ops.plans.wording import wording
from spatial_ops.words.wording import BLANK, sentences
from tests.districts import ROOT, load, strip

SOURCE = "".join(
    path.read_text() for package in ("spatial_ops", "assets", "pipelines") for path in (ROOT / package).rglob("*.py")
)


@pytest.fixture
def say(tmp_path):
    units, schools = strip([9, 9], "AB", A=(9, 0), B=(9, 1))
    return wording(load(tmp_path, units, schools.assign(name=["{Ash}", "Elm"]), "[rules]\nutilisation = [0.25, 1.2]"))


def test_each_note_has_one_sentence_and_each_sentence_a_note():
    codes = Counter(
        code for path in (ROOT / "spatial_ops/words").glob("*.toml") for code in tomllib.loads(path.read_text())
    )
    assert [code for code, number in codes.items() if number > 1] == []
    assert {*re.findall(r'Note\(\s*"(\w+)"', SOURCE)} <= {*codes}
    families = tuple(re.findall(r'Note\(f"(\w+)\{', SOURCE))
    of_goals = [f"{goal}_{ending}" for goal in GOALS for ending in ("goal", "reason")]
    of_templates = re.findall(r"words\.(\w+)", (ROOT / "spatial_ops/report/templates/packet.html").read_text())
    unnamed = {code for code in codes if f'"{code}"' not in SOURCE and not code.startswith(families)}
    assert unnamed - {*of_templates} == {*of_goals}


def test_every_form_that_a_sentence_names_exists(say):
    examples = {
        "school": "A",
        "building": "A",
        "capital": "a",
        "name": "a",
        "place": ["u0"],
        "and": ["a"],
        "some": ["a"],
        "clauses": ["a"],
    }
    for text in sentences().values():
        for _, forms in BLANK.findall(str(text)):
            if forms:
                assert say.format_field(examples.get(re.split("[ |]", forms)[0], 1), forms)


def test_a_stored_note_gets_the_names_that_it_is_read_with_and_they_stay_text(say):
    note = Note(
        "obstacle_now", obstacle=Note("overfilled", who=[Note("who_live_on_site")], schools=np.array(["A", "B"]))
    )
    (stored,) = notes_from_json(notes_as_json([note]))
    assert say(stored) == "The students who live in the school's own unit are enough to overfill {Ash}, Elm."


@pytest.mark.parametrize(
    ("utilisation", "text"), [(0.2485, "24.9%"), (0.25, "25%"), (0.253, "25%"), (1.2004, "120.04%"), (1.196, "120%")]
)
def test_no_school_is_rounded_into_its_band(say, utilisation, text):
    assert say.full(utilisation + 1e-12) == text


@pytest.mark.parametrize(
    ("step", "text"), [(0.01, "33%"), (0.02, "33–35%"), (0.05, "33–37%"), (0.1, "25–35%"), (np.nan, "*")]
)
def test_a_rounded_share_reads_as_rounded(say, step, text):
    assert say(Rounded.of(0.332, step).as_share) == text
