"""Where a proposal goes, and the copy of a file that is replaced. Each level has files of its own."""

import re
from datetime import datetime
from pathlib import Path

from pipelines.editor.refusals import RefusedError
from spatial_ops.findings import Findings
from spatial_ops.formats.files import data_files
from spatial_ops.inputs.plans.folder import named_plan_paths, plans_folder
from spatial_ops.inputs.plans.proposals import is_reserved
from spatial_ops.inputs.year import Year
from spatial_ops.notes import Note
from spatial_ops.plans.plan import Plan
from spatial_ops.saving import numbered, save

_FILE_NAME = re.compile(r"\w[\w -]{0,59}")
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # Windows has no files of these names.
_REPLACED = ".replaced"


def keep_copy(path: Path, year: Year) -> list[Note]:
    """Of a file that is about to be replaced, if there is one. The note says where."""
    if not path.exists():
        return []
    stem = f"{path.stem} {datetime.now():%Y-%m-%d %H%M%S}"
    copies = (plans_folder(year) / _REPLACED / f"{one}{path.suffix}" for one in numbered(stem))
    kept = next(copy for copy in copies if not copy.exists())
    save(kept, path.read_bytes())
    return [Note("old_file_is_kept", file=year.files.label(kept))]


def proposal_path(plan: Plan, year: Year, name: str) -> Path:
    if not _FILE_NAME.fullmatch(name) or _DEVICES.fullmatch(name):
        raise RefusedError("Use up to 60 letters, digits, spaces, - and _.")
    level = plan.problem.level
    folder = plans_folder(year)
    others = [ids for other, ids in year.school_ids.items() if other != level]
    shares_its_ids = any((ids.positions(plan.problem.school_ids) >= 0).all() for ids in others)
    if (shares_its_ids and not name.endswith(f"_{level}")) or _is_another_levels(folder / f"{name}.csv", plan, year):
        name += f"_{level}"
    path = folder / f"{name}.csv"
    if name.casefold() in map(str.casefold, plan.problem.settings.scenarios):
        raise RefusedError(f"A scenario is called “{name}”. Choose another name.")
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
