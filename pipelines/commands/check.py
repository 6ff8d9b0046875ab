from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

from pipelines.commands.common import print_json, refuse_input, tell
from pipelines.cron import checked_schedule
from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.inputs.district import District
from spatial_ops.inputs.settings_file import read_settings
from spatial_ops.inputs.travel.street_file import Usage
from spatial_ops.onboarding.checking import check_year, is_troubled_places, troubled_places
from spatial_ops.onboarding.unused import unused_files
from spatial_ops.plans.problem import Problem, joined
from spatial_ops.plans.tallies import Tallies
from spatial_ops.plans.wording import wording
from spatial_ops.saving import save
from spatial_ops.settings import SETTINGS_FILE

_WITHOUT = {
    "class": "every line is a residential street, open to walkers",
    "speed": "each class has its usual speed",
    "one_way": "every street is two-way",
}


def main(args: Namespace) -> int:
    district = District(args.district)
    _check_layer(args)
    checked = {year: check_year(district, year, args.level) for year in district.chosen_years(args.year)}
    findings = Findings()
    for one in checked.values():
        findings.extend(one.findings)
    with findings.collecting():
        checked_schedule(read_settings(district.folder, None, Findings()).report)
    errors = findings.errors
    warnings = findings.warnings
    unused = unused_files(district, list(checked))
    tell(findings.guesses, "guess: ")
    tell(unused, "not used: ")
    tell(warnings, "warning: ")
    tell(errors, "error: ")
    if layer := troubled_places(district, {year: one.findings for year, one in checked.items()}):
        try:
            save(args.layer, layer)
            tell([f"The troubled places are in {args.layer}, which opens in QGIS."])
        except OSError as error:
            tell([f"{args.layer} cannot be written ({error.strerror}). Name another place with --layer."])
    problems = [problem for one in checked.values() for problem in one.problems]
    streets = {year: one.streets for year, one in checked.items() if one.streets}
    if errors and not problems and not (district.folder / SETTINGS_FILE).exists():
        tell([f"There is no {SETTINGS_FILE} yet. `rezone init {args.district}` drafts one from the files."])
    if args.json:
        levels = [_totals(one) | {"by_school": _by_school(one).to_dict("records")} for one in problems]
        kinds = {"errors": errors, "warnings": warnings, "guesses": findings.guesses}
        told = {name: list(map(str, lines)) for name, lines in kinds.items()}
        usages = [{"year": year} | usage._asdict() for year, usage in streets.items()]
        print_json(told | {"unused": unused, "levels": levels, "streets": usages})
    else:
        for problem in problems:
            _print_level(problem)
        for year, usage in streets.items():
            _print_streets(year, usage)
        print(f"{count(len(errors), 'error')}, {count(len(warnings), 'warning')}")
    return 2 if errors else 0


def _totals(problem: Problem) -> dict[str, Any]:
    return {
        "year": problem.year,
        "level": problem.level,
        "units": len(problem.units),
        "edges": len(problem.edges),
        "schools": len(problem.schools) + len(problem.magnets),
        "students": problem.everyone,
        "residents": problem.residents.sum(),
        "seats": problem.seats,
        "proposals": len(problem.proposals),
    }


def _by_school(problem: Problem) -> pd.DataFrame:
    """Under today's plan."""
    today = Tallies(problem, problem.today)
    table = problem.schools[["school", "name"]].assign(
        students=np.where(today.units + today.attending > 0, today.attending, np.nan),
        attending=today.attending,
        residents=np.where(today.units > 0, today.residents, np.nan),
        seats=problem.capacity,
        utilisation=today.utilisation,
    )
    magnets = problem.magnets_this_year.rename(columns={"capacity": "seats"})
    return joined(table, magnets.assign(residents=np.nan)[table.columns]).sort_values(["name", "school"])


def _print_level(problem: Problem) -> None:
    form = "{year} {level}: {units:,} units, {edges:,} edges, {schools} schools, "
    form += "{students:,.0f} students, {seats:,.0f} seats"
    if problem.follows_attendance:
        form += "; {residents:,.0f} residents"
    print(form.format(**_totals(problem)))
    table = _by_school(problem)
    width = max(len("today"), *map(len, table["name"]))
    print(f"  {'today':<{width}}  students   seats  utilisation")
    for row in table.itertuples():
        students, share = (
            ("no zone", "")
            if np.isnan(row.students)
            else (f"{row.students:,.0f}", wording(problem).full(row.utilisation))
        )
        residents = "no zone" if np.isnan(row.residents) else f"{row.residents:,.0f} residents"
        beside = f"  ({residents})" if problem.follows_attendance and share else ""
        print(f"  {row.name:<{width}}  {students:>8}  {row.seats:>6,.0f}  {share:>11}{beside}".rstrip())


def _print_streets(year: str, usage: Usage) -> None:
    left_out = some(f"{name} {km:,.1f}" for name, km in usage.left_out_by_class.items())
    print(f"{year} streets, read as {usage.schema}:")
    print(
        f"  {usage.driven_km:,.1f} km are driven, {usage.walked_km:,.1f} walked and {usage.left_out_km:,.1f} left out",
        end="",
    )
    print(f" ({left_out})" if left_out else "")
    for key in usage.columns_not_found:
        print(f"  No column is read as [streets] {key}, so {_WITHOUT[key]}.")


def _check_layer(args: Namespace) -> None:
    """Settings with a fault may not name the input rightly, so only an earlier check's file is ever replaced."""
    refuse_input(args.district, args.layer, "--layer")
    if args.layer.is_file() and not is_troubled_places(args.layer):
        raise refusal(str(args.layer), "--layer", "`rezone check` did not write it", "Give another name.")
