"""Fills in a template. Users' text is escaped wherever it goes."""

from functools import cache
from typing import Any

import jinja2
import pandas as pd

from spatial_ops.accounts.rounding import Rounded
from spatial_ops.auditing.verdict import QUESTIONS, SIGNIFICANT
from spatial_ops.findings import some
from spatial_ops.plans.measures import in_words, written
from spatial_ops.report import groups
from spatial_ops.report.content import level_title
from spatial_ops.report.maps import PICKED
from spatial_ops.report.summary import left_out_notice
from spatial_ops.words.wording import capital


def rendered(template: str, **content: Any) -> bytes:
    return _environment().get_template(template).render(content).encode()


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "as": lambda value, form: "–" if pd.isna(value) else format(value, form),
        "rows": lambda frame: frame.to_dict("records"),
        "capital": capital,
        "in_words": in_words,
        "written": written,
        "level_title": level_title,
        "notice": left_out_notice,
    }
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.tests["known"] = pd.notna
    environment.globals |= {
        "SIGNIFICANT": SIGNIFICANT,
        "some": some,
        "groups": groups,
        "Rounded": Rounded,
        "QUESTIONS": QUESTIONS,
        "PICKED": PICKED,
    }
    return environment
