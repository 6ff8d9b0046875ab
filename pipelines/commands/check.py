from argparse import Namespace

from pipelines.commands.common import print_json, refuse_input, tell
from pipelines.cron import checked_schedule
from spatial_ops.findings import Findings, count, refusal
from spatial_ops.inputs.district import District
from spatial_ops.inputs.settings_file import read_settings
from spatial_ops.onboarding.checking import check_year, is_troubled_places, troubled_places
from spatial_ops.saving import save


def main(args: Namespace) -> int:
    district = District(args.district)
    _check_layer(args)
    checked = {year: check_year(district, year, args.level) for year in district.chosen_years(args.year)}
    findings = Findings()
    for found, _ in checked.values():
        findings.extend(found)
    with findings.collecting():
        checked_schedule(read_settings(district.folder, None, Findings()).report)
    errors = findings.errors
    warnings = findings.warnings
    tell(warnings, "warning: ")
    tell(errors, "error: ")
    if layer := troubled_places(district, {year: found for year, (found, _) in checked.items()}):
        try:
            save(args.layer, layer)
            tell([f"The troubled places are in {args.layer}, which opens in QGIS."])
        except OSError as error:
            tell([f"{args.layer} cannot be written ({error.strerror}). Name another place with --layer."])
    levels = [
        {
            "year": one.year,
            "level": one.level,
            "units": len(one.units),
            "edges": len(one.edges),
            "schools": len(one.schools),
        }
        | {"students": one.students.sum(), "seats": one.capacity.sum(), "proposals": len(one.proposals)}
        for _, problems in checked.values()
        for one in problems
    ]
    if args.json:
        print_json({"errors": list(map(str, errors)), "warnings": list(map(str, warnings)), "levels": levels})
    else:
        form = "{year} {level}: {units:,} units, {edges:,} edges, {schools} schools, "
        form += "{students:,.0f} students, {seats:,.0f} seats"
        for level in levels:
            print(form.format(**level))
        print(f"{count(len(errors), 'error')}, {count(len(warnings), 'warning')}")
    return 2 if errors else 0


def _check_layer(args: Namespace) -> None:
    """Settings with a fault may not name the input rightly, so only an earlier check's file is ever replaced."""
    refuse_input(args.district, args.layer, "--layer")
    if args.layer.is_file() and not is_troubled_places(args.layer):
        raise refusal(str(args.layer), "--layer", "`rezone check` did not write it", "Give another name.")
