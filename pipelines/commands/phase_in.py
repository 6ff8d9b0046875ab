from argparse import Namespace
from typing import Any

import spatial_ops
from pipelines.commands.common import chosen_plan, load, print_json, tell
from pipelines.commands.printing import print_table
from spatial_ops.accounts import findings
from spatial_ops.phasing.years import PhaseIn
from spatial_ops.plans.wording import wording
from spatial_ops.report import phase_in as words

_OF_A_YEAR = ["plan_year", "school_year"]


def main(args: Namespace) -> int:
    plan = chosen_plan(args, load(args))
    tell(plan.notes)
    found = spatial_ops.phase_in(plan, args.stay, args.take_up)
    if args.json:
        print_json(_document(found))
        tell(found.notes)
        return 0
    if not plan.tallies.moved.any():
        print("This plan moves nobody, so there is nothing to phase in. Name another with --plan.")
        return 0
    print(words.finding(found))
    if len(years := words.by_year(found)):
        print("\nThe schools that change: students, utilisation (from none staying to all), and how many have stayed")
        print_table(years)
    print(f"\nThe usual policies, if {found.policy.take_up:.0%} of those who may stay do (choose one with --stay):")
    print_table(words.side_by_side(found))
    print("", *found.notes, wording(plan.problem).paragraph(findings.buses(found.plan, found)), sep="\n")
    return 0


def _document(found: PhaseIn) -> dict[str, Any]:
    years = [
        {
            "year": year,
            "school_year": name,
            **found.buses.loc[name],
            "schools": rows.drop(columns=_OF_A_YEAR).set_index("school").to_dict("index"),
        }
        for (year, name), rows in found.schools.groupby(_OF_A_YEAR)
    ]
    policy = {"plan": found.plan.name, "stay": found.policy.stay, "take_up": found.policy.take_up}
    about = {"relief_year": found.relief_year, "policies": found.policies.to_dict("records"), "notes": found.notes}
    return policy | {"years": years} | about
