"""One static page that a district can put on its own site."""

import base64
import hashlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from spatial_ops.findings import Finding, Findings, refusal
from spatial_ops.formats.year_names import school_year
from spatial_ops.inputs.addresses.book import read_addresses
from spatial_ops.inputs.district import District
from spatial_ops.inputs.own_words import read_words, words_file
from spatial_ops.plans.plan import Plan
from spatial_ops.report.families.content import Content
from spatial_ops.report.rendering import rendered

_SCRIPTS = Path(__file__).parents[1] / "templates/lookup"
CANVAS_SCRIPT = _SCRIPTS.parent / "canvas.js"  # The editor serves it too.
_SEARCH = ("spelling", "homes", "search")


class Lookup(NamedTuple):
    html: str
    warnings: list[Finding]


def lookup(folder: str | Path, plans: Sequence[Plan], *, words: str | Path | None = None) -> Lookup:
    """The page for these plans of the district in `folder`, one a level. `words` is "es", or a translation."""
    if not plans or len({plan.problem.level for plan in plans}) < len(plans):
        raise refusal("lookup", "", "it needs a plan, and no more than one for a level", "Give each level's new plan.")
    problem = plans[0].problem
    if any(not plan.problem.unit_ids.equals(problem.unit_ids) for plan in plans):
        raise refusal("lookup", "", "the plans are of different units", "Give plans of one district and year.")
    if problem.shapes is None:
        raise refusal("lookup", "", "the units are a graph, so there is no map", "Give the units as polygons.")
    findings = Findings()
    said = read_words("lookup", words_file("lookup", words) if words else None, findings)
    year = District(folder).year(problem.year)
    book = read_addresses(year, problem.shapes.crs, findings)
    content = Content(sorted(plans, key=lambda plan: year.levels.index(plan.problem.level))).document(book, findings)
    first_year = min(level["firstYear"] for level in content["levels"])
    script = _script(["data", *(_SEARCH if content["streets"] else ()), "map", "child", "answers", "main"])
    page = rendered(
        "lookup/page.html",
        name=problem.settings.name,
        words=said,
        year=school_year(first_year),
        has_numbers=any(parts for _, _, *parts in content["streets"]),
        content=content | {"words": said, "firstYear": first_year},
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return Lookup(page.decode(), findings.warnings)


def _script(names: list[str]) -> str:
    """The canvas and these as one script: with no exports, no indents and no lines of comment."""
    paths = [CANVAS_SCRIPT, *(_SCRIPTS / f"{name}.js" for name in names)]
    return re.sub(r"(?m)^\s*(//.*\n\s*)*(export )?", "", "".join(path.read_text("utf-8") for path in paths))
