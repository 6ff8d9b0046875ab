"""A plan's measures, in words or as JSON."""

from typing import Any

from pipelines.commands.common import print_json, tell
from spatial_ops.findings import count
from spatial_ops.plans.plan import Plan


def plan_document(plan: Plan) -> dict[str, Any]:
    about = {"plan": plan.name, "year": plan.problem.year, "level": plan.problem.level, "absent": plan.absent}
    breaches = plan.breaches
    rules = {"rules_met": breaches.empty, "breaches": breaches.to_dict("records"), "least_cap": plan.least_cap}
    return about | plan.measures | rules | {"gap": plan.gap, "notes": plan.notes}


def _trips(plan: Plan) -> str:
    if not plan.problem.has_travel:
        return ""
    found = plan.measures
    words = plan.problem.travel_words
    text = f"mean {words(found['mean_travel'])}, longest {words(found['longest_travel'])}"
    estimated = found["students_with_estimated_trip"]
    return text + (f"; estimated for {estimated:,.0f} students" if estimated else "")


def print_plan(plan: Plan, as_json: bool) -> None:
    if as_json:
        print_json(plan_document(plan))
        tell(plan.notes)
        return
    found = plan.measures
    breaches = plan.breaches
    lines = {
        "objective (J)": f"{found['objective']:.4f}",
        "balance": f"{found['balance']:.2f}",
        "compactness": f"{found['compactness']:.2f}",
        "utilisation": f"{found['min_utilisation']:.0%} to {found['max_utilisation']:.0%}",
        "schools": "{schools_under} under the band, {schools_within} within, {schools_over} over".format(**found),
        "zones in pieces": found["zones_in_pieces"],
    }
    if idle := found["schools_without_zone"]:
        lines["balance"] += (
            f"; {found['balance_all_schools']:.2f} with the {count(idle, 'school')} that it gives no zone"
        )
    words = plan.problem.travel_words
    optional = {
        "moved_share": ("students moved", "{students_moved:,.0f} ({moved_share:.1%})"),
        "schools_changed": ("schools changed", "{schools_changed}, with {small_flows} flows under 10 students"),
        "mean_travel": (words.noun, _trips(plan)),
        "feeder_splits": ("feeder splits", "{feeder_splits}, with {small_feeds} small feeds"),
    }
    for measure, (label, form) in optional.items():
        lines[label] = f"absent: {plan.absent[measure]}" if measure in plan.absent else form.format(**found)
    if "walkers_lost" not in plan.absent:
        lines["walkers lost"] = f"{found['walkers_lost']:,.0f}"
    for year, later in found["forecasts"].items():
        form = "{min_utilisation:.0%} to {max_utilisation:.0%}; {schools_under} under the band, {schools_over} over"
        lines[f"in {year}"] = form.format(**later)
    indices = ", ".join(f"{group} {index:.3f}" for group, index in (found["dissimilarity"] or {}).items())
    lines["dissimilarity"] = indices or f"absent: {plan.absent.get('dissimilarity', 'no group varies')}"
    print(f"{plan.name}: {plan.problem.settings.name}, {plan.problem.year} {plan.problem.level}")
    print(*(f"  {label:<16}{value}" for label, value in lines.items()), sep="\n")
    print("It meets every rule." if breaches.empty else "Rules that it breaks:")
    for line in [*(f"  {row.rule}: {row.detail}" for row in breaches.itertuples()), *plan.notes]:
        print(line)
