"""What lies in a year's plans/ folder."""

from collections.abc import Iterator
from pathlib import Path

from spatial_ops.findings import Finding, some
from spatial_ops.formats.files import candidates, data_files, is_litter
from spatial_ops.inputs.year import Year


def plans_folder(year: Year) -> Path:
    return year.files.folder / "plans"


def named_plan_paths(year: Year) -> set[Path]:
    """The files that the settings name as today's plan, a proposal or a scenario's plan, wherever they are."""
    levels = year.settings.levels.values()
    sources = [source for level in levels for source in level.proposal_files.values()]
    sources += [level.zones for level in levels if level.zones]
    sources += [scenario.plan for scenario in year.settings.scenarios.values() if scenario.plan]
    return {path.resolve() for source in sources for path in candidates(year.files.folder, "zones", source.file)}


def unnamed_plan_paths(year: Year) -> list[Path]:
    named = named_plan_paths(year)
    return [path for path in data_files(plans_folder(year)) if path.resolve() not in named]


def unread_files(year: Year) -> Iterator[Finding]:
    folder = plans_folder(year)
    read = data_files(folder)
    sidecars = tuple(f"{path.stem}." for path in read if path.suffix.lower() == ".shp")
    others = [path for path in sorted(folder.glob("*")) if path not in read and not is_litter(path)]
    if unread := [path.name for path in others if not path.name.startswith(sidecars)]:
        remedy = "A proposal is a table or a layer that lies directly in this folder."
        yield Finding(year.files.label(folder), "", f"did not read {some(unread)}", remedy, is_error=False)
