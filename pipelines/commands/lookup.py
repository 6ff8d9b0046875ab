from argparse import Namespace

import spatial_ops
from pipelines.commands.common import check_output, named_plan, print_json, tell
from pipelines.commands.stored import stored_plans
from spatial_ops.findings import refusal
from spatial_ops.inputs.district import District
from spatial_ops.inputs.own_words import ENGLISH, shipped, words_file
from spatial_ops.plans.names import EXISTING, meant_by
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.saving import save


def main(args: Namespace) -> int:
    if len(args.plan) % 2:
        raise refusal("--plan", "", "it takes a level and then a plan", "Write it as --plan es plan.csv.")
    levels, names = args.plan[::2], args.plan[1::2]
    check_output(args, ".html", *names)
    district = District(args.district)
    year = district.year(args.year)
    named = {district.level_named(year, level): name for level, name in zip(levels, names, strict=True)}
    if len(named) < len(levels):
        raise refusal("--plan", "", "a level is given twice", "Give each level one plan.")
    plans = []
    for level in dict.fromkeys([district.level_named(year, args.level), *named]) if args.level else year.levels:
        problem = district.load(year.name, level)
        tell(problem.warnings, "warning: ")
        if level in named or problem.has_today:
            plans.append(_plan(args, problem, named[level]) if level in named else named_plan(problem, EXISTING))
            tell(plans[-1].notes)
    if args.words and not words_file("lookup", args.words).exists() and (args.district / args.words).is_file():
        args.words = args.district / args.words  # Where the packet's words are.
    if args.words and not words_file("lookup", args.words).exists():
        save(args.words, shipped("lookup", ENGLISH).read_bytes())
        tell([f"Wrote the page's words to {args.words}. Translate them, and run this again."])
    page = spatial_ops.lookup(args.district, plans, words=args.words)
    tell(page.warnings, "warning: ")
    save(args.out, page.html.encode())
    size = args.out.stat().st_size
    if args.json:
        print_json({"path": str(args.out), "bytes": size, "plans": {plan.problem.level: plan.name for plan in plans}})
    else:
        tell([f"Wrote {args.out} ({size / 1e6:.1f} MB). It is the only file that your site needs."])
    return 0


def _plan(args: Namespace, problem: Problem, name: str) -> Plan:
    stored = stored_plans(args, problem)
    return stored[own] if (own := meant_by(name, stored)) else named_plan(problem, name)
