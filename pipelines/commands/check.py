from argparse import Namespace

from pipelines.commands.common import print_json, tell
from spatial_ops.findings import count
from spatial_ops.inputs.district import District
from spatial_ops.onboarding.checking import check_year, troubled_places
from spatial_ops.saving import save


def main(args: Namespace) -> int:
    district = District(args.district)
    checked = {year: check_year(district, year, args.level) for year in district.chosen_years(args.year)}
    findings = list(dict.fromkeys(finding for found, _ in checked.values() for finding in found))
    errors = [one for one in findings if one.is_error]
    warnings = [one for one in findings if not one.is_error]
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
