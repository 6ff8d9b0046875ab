"""Saves a plan as a proposal. Each level has its own file, and one that is replaced is kept."""

import re
from datetime import datetime
from itertools import count
from pathlib import Path

from pipelines.editor.refusals import ExistsError, RefusedError
from spatial_ops.findings import Findings
from spatial_ops.formats.files import data_files
from spatial_ops.inputs.plans.folder import named_plan_paths, plans_folder
from spatial_ops.inputs.plans.proposals import is_reserved
from spatial_ops.inputs.year import Year
from spatial_ops.plans.plan import Plan
from spatial_ops.report.plan_csv import plan_csv
from spatial_ops.saving import save

_FILE_NAME = re.compile(r"\w[\w -]{0,59}")
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # Windows has no files of these names.
_REPLACED = ".replaced"


def save_proposal(plan: Plan, year: Year, name: str, may_replace: bool) -> tuple[Path, Path | None]:
    """Returns its path, and that of the file that it replaced."""
    path = _path_for(plan, year, name.strip().removesuffix(".csv"))
    kept = None
    if path.exists():
        if not may_replace:
            raise ExistsError(f"plans/{path.name} exists already. If you replace it, a copy is kept.")
        stem = f"{path.stem} {datetime.now():%Y-%m-%d %H%M%S}"
        copies = (path.parent / _REPLACED / f"{stem}{f'-{number}' * (number > 1)}.csv" for number in count(1))
        kept = next(copy for copy in copies if not copy.exists())
        save(kept, path.read_bytes())
    save(path, plan_csv(plan))
    return path, kept


def _path_for(plan: Plan, year: Year, name: str) -> Path:
    if not _FILE_NAME.fullmatch(name) or _DEVICES.fullmatch(name):
        raise RefusedError("Use up to 60 letters, digits, spaces, - and _.")
    level = plan.problem.level
    folder = plans_folder(year)
    others = [ids for other, ids in year.school_ids.items() if other != level]
    shares_its_ids = any((ids.positions(plan.problem.school_ids) >= 0).all() for ids in others)
    if (shares_its_ids and not name.endswith(f"_{level}")) or _is_another_levels(folder / f"{name}.csv", plan, year):
        name += f"_{level}"
    path = folder / f"{name}.csv"
    stated = year.level(level)
    namesakes = [other for other in data_files(folder) if other.stem.casefold() == name.casefold()]
    is_in_settings = name in (*stated.proposals, *stated.proposal_files)
    is_other_input = path.resolve() in named_plan_paths(year) or _is_another_levels(path, plan, year)
    if is_reserved(name) or is_in_settings or is_other_input or {*namesakes} - {path}:
        raise RefusedError(f"Another plan is called {name}. Choose another name.")
    return path


def _is_another_levels(path: Path, plan: Plan, year: Year) -> bool:
    """Whether it names a school that only another level has. It is read now, since another editor may have saved it."""
    texts: set[str] = set()
    with Findings().collecting():
        if path.is_file():
            table = year.files.read(path, "plan", None, ["unit", "school"])
            texts = {text for column in table.columns for text in table.text(column, "") if text}
    own = year.school_ids[plan.problem.level]
    foreign = [text for text in texts if own.position(text) < 0 and text not in plan.problem.unit_ids]
    return any(ids.position(text) >= 0 for ids in year.school_ids.values() for text in foreign)
