"""The commands and their flags."""

import argparse
import math
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

_EXAMPLES = """\
rezone init my-district --sample
rezone check my-district
rezone recommend my-district --level es --out plan.csv
rezone audit my-district --level es --plan plan.csv
rezone run my-district --out out"""


def _number(kind: type, wanted: str, fits: Callable[[float], bool]) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            value = kind(text)
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and fits(value)):
            raise argparse.ArgumentTypeError(f'"{text}" is not {wanted}')
        return value

    return parse


_COUNT = _number(int, "a whole number above 0", lambda value: value > 0)
_POSITIVE = _number(float, "a number above 0", lambda value: value > 0)
_SHARE = _number(float, "a share from 0 to 1, such as 0.1 for 10%", lambda value: 0 <= value <= 1)
_FLAGS: dict[str, dict[str, Any]] = {
    "--year": {"help": "school year (default: the latest; for run, report and check, all)"},
    "--level": {"help": "level, such as es"},
    "--scenario": {"metavar": "NAME", "help": "a scenario of district.toml to apply first"},
    "--plan": {
        "default": "",
        "metavar": "FILE|NAME",
        "help": "a plan file, a proposal, or recommended (default: the scenario's own plan, or else today's)",
    },
    "--seed": {
        "type": _number(int, "a whole number, 0 or more", lambda value: 0 <= value < 2**63),
        "help": "default: [run] seed",
    },
    "--effort": {
        "type": _POSITIVE,
        "help": "scales the work: 0.1 for a draft, 5 to be thorough (default: [run] effort)",
    },
    "--workers": {"type": _COUNT, "metavar": "N", "help": "cores to use (default: all)"},
    "--scheduler": {"metavar": "ADDRESS", "help": "run on this Dask cluster"},
    "--start": {
        "choices": ["existing", "seeded"],
        "help": "today's plan (the default, if there is one) or grown zones",
    },
    "--max-moved": {
        "type": _SHARE,
        "metavar": "SHARE",
        "help": "cap on the share of students moved; 1 lifts it",
    },
    "--seconds": {"type": _POSITIVE, "help": "bound the search by the clock, not by steps"},
    "--run": {
        "type": Path,
        "metavar": "DIR",
        "help": "take named plans from this output of `rezone run`, closures too",
    },
    "--json": {"action": "store_true", "help": "print one JSON object"},
}


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        "rezone", **_described("Redraw school attendance zones, and audit proposed ones.", _EXAMPLES)
    )
    top.add_argument("--version", action="version", version=f"rezone {version('rezone')}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, example: str, flags: str, out: str = "") -> argparse.ArgumentParser:
        made = commands.add_parser(name, help=summary, **_described(summary, f"rezone {name} {example}"))
        made.add_argument("district", type=Path, metavar="DISTRICT", help="the district's folder")
        if out:
            made.add_argument("--out", type=Path, required=True, metavar=out, help="where to write")
        where = made.add_mutually_exclusive_group() if "--scheduler" in flags else made
        for flag in flags.split():
            (where if flag in ("--workers", "--scheduler") else made).add_argument(flag, **_FLAGS[flag])
        return made

    init = command("init", "draft a district.toml for the files in a folder", "my-district --sample", "")
    init.add_argument("--sample", action="store_true", help="write an invented district there instead")

    check = command("check", "list every problem with a district's files", "my-district", "--year --level --json")
    layer = "GeoPackage of the troubled places (default: problems.gpkg, here)"
    check.add_argument("--layer", type=Path, default=Path("problems.gpkg"), metavar="FILE", help=layer)

    pipeline = "--seed --effort --workers --scheduler"
    command(
        "run", "bring every table and report up to date", "my-district --out out", f"--year --level {pipeline}", "DIR"
    )
    command("report", "rebuild the reports from the tables", "my-district --out out", "--year", "DIR")
    ui = command("ui", "start Dagster's web page and its daemon", "my-district --out out", pipeline, "DIR")
    ui.add_argument("--port", type=_COUNT, default=3000, help="on 127.0.0.1 (default: 3000)")

    summary = "list the plans and reports that later runs replaced"
    history = commands.add_parser("history", help=summary, **_described(summary, "rezone history --out out"))
    history.add_argument("--out", type=Path, required=True, metavar="DIR", help="the output folder")
    history.add_argument("--json", **_FLAGS["--json"])

    flags = "--year --level --scenario"
    edit = command("edit", "adjust a plan on a map, with live scores", "my-district --level es", flags)
    start = "a file, a proposal, existing, recommended or option:NAME (default: your draft, or else today's plan)"
    edit.add_argument("--plan", metavar="FILE|NAME", help=start)
    edit.add_argument("--port", type=_COUNT, help="on 127.0.0.1 (default: any that is free)")
    edit.add_argument("--no-browser", action="store_true", help="only print the address")

    one = "--year --level --scenario --json"
    command("score", "measure one plan", "my-district --level es --plan plan.csv", f"{one} --plan")

    summary = "give each plan the same account, and say what it gains and costs against the first"
    compare = command(
        "compare", summary, "my-district --level es --plan draft-1.csv --plan draft-2.csv", f"{one} --run"
    )
    plans = "a file, a proposal, a scenario, existing, recommended or option:NAME. One alone is compared with today's"
    compare.add_argument("--plan", nargs="+", action="extend", required=True, metavar="FILE|NAME", help=plans)

    summary = "write each unit's drive and walk to each school, along the streets"
    command("trips", summary, "my-district --level es --out trips.csv", one, "TRIPS.csv")

    flags = f"{one} --max-moved --seed --seconds --effort --workers"
    summary = "find the plan that meets the rules with the least change"
    recommend = command("recommend", summary, "my-district --level es --out plan.csv", flags, "PLAN.csv")
    goals = "moves, travel, feeders, detached or segregation:GROUP (default: [recommend] goal, or the least change)"
    recommend.add_argument("--goal", help=goals)
    recommend.add_argument("--frontier", type=Path, metavar="FOLDER", help="also write the plan at each cap here")
    options = ["headroom", "feeders", "alternative-1", "alternative-2", "fewest-moved"]
    options += [f"moving-{cap:g}" for cap in (1, 2.5, 5, 10, 20)]
    recommend.add_argument(
        "--option", choices=options, metavar="NAME", help=f"write one of these instead: {', '.join(options)}"
    )
    after = "LEVEL", "PLAN"
    recommend.add_argument("--after", nargs=2, metavar=after, help="count feeds against this new plan of another level")

    flags = "--year --level --json --max-moved --seed --seconds --effort --workers"
    closures = command("closures", "find the best sets of schools to close", "my-district --level es --close 2", flags)
    closures.add_argument("--close", type=_COUNT, metavar="N", help="how many (default: show what each number costs)")
    schools: dict[str, Any] = {"nargs": "+", "metavar": "SCHOOL"}
    closures.add_argument("--among", **schools, help="the only ones that may close (default: [closures] among, or all)")
    closures.add_argument("--keep", **schools, help="those that stay open (default: [closures] keep)")
    closures.add_argument("--save", **schools, help="add this set, and its plan, to the year's settings as a scenario")
    closures.add_argument("--out", type=Path, metavar="DIR", help="write each set's plan there")

    flags = f"{one} --start --max-moved --seed --seconds --effort --workers"
    optimize = command(
        "optimize",
        "redraw the zones for balance and shape",
        "my-district --level es --seconds 10 --out plan.csv",
        flags,
        "PLAN.csv",
    )
    methods = ["spatial-plus", "spatial", "shc", "sa", "ts", "grasp", "milp"]
    optimize.add_argument("--method", choices=methods, default=methods[0], help="default: %(default)s")
    optimize.add_argument("--objective", choices=["planner", "paper"], default="planner", help="default: %(default)s")
    optimize.add_argument("--population", type=_COUNT, help="spatial: the number of plans")
    optimize.add_argument("--growth", choices=["random", "distance"], help="spatial: how seeded zones grow")
    optimize.add_argument("--swaps", type=_COUNT, help="spatial: pairs of units swapped in a recombination")

    example = "my-district --level es --chain reversible --steps 1000000 --out plans.parquet"
    sample = command(
        "sample", "run a chain and keep its plans", example, f"{one} --start --max-moved --seed", "FILE.parquet"
    )
    sample.add_argument("--chain", choices=["baa", "bcaa", "aio", "reversible", "forest", "recom"], required=True)
    sample.add_argument("--steps", type=_COUNT, required=True)
    sample.add_argument("--thin", type=_COUNT, metavar="K", help="keep every K-th plan (default: 100 plans in all)")
    sample.add_argument(
        "--engine", choices=["gerrychain", "compiled"], help="for baa, bcaa and aio (default: [run] engine)"
    )
    sample.add_argument(
        "--objective", choices=["planner", "paper"], help="default: paper for baa, bcaa and aio, else planner"
    )
    beta = _number(float, "a number, 0 or more", lambda value: value >= 0)
    sample.add_argument("--beta", type=beta, default=0.0, help="reversible: 0, the default, is uniform")

    flags = f"{one} --plan --seed --effort --workers"
    audit = command(
        "audit",
        "check a plan's rules, look for a better one, and test its side effects and its moves",
        "my-district --level es",
        flags,
    )
    audit.add_argument(
        "--measures", nargs="+", metavar="NAME", help="what the sampled alternatives must also beat it on"
    )
    neutral = "also place it among neutral zones (default: only today's plan)"
    audit.add_argument("--neutral", action=argparse.BooleanOptionalAction, help=neutral)
    audit.add_argument("--out", type=Path, metavar="BETTER.csv", help="write the better plan, if one is found")
    other_ways = "write a plan there for each unusual move, with another way to make it"
    audit.add_argument("--other-ways", type=Path, metavar="DIR", help=other_ways)

    summary = "follow each school year by year, while older children finish where they are"
    phasing = command("phase-in", summary, "my-district --level es --plan plan.csv --stay 4 5", f"{one} --plan")
    phasing.add_argument(
        "--stay", nargs="*", metavar="GRADE", help="those that may stay (default: [phase_in], or none)"
    )
    phasing.add_argument("--take-up", type=_SHARE, metavar="SHARE", help="the share who do stay")

    summary = "write a page on which a family can look up its schools"
    example = "my-district --plan es plan.csv --plan ms committee --out lookup.html"
    lookup = command("lookup", summary, example, "--year --level --json --run", "PAGE.html")
    plans = "a level and its new plan: a file, a proposal or a scenario. Other levels keep today's"
    lookup.add_argument("--plan", nargs="+", action="extend", default=[], metavar="LEVEL FILE|NAME", help=plans)
    words = "es for Spanish; or a file of the page's words. If there is no such file, it is written in English"
    lookup.add_argument("--words", type=Path, metavar="es|WORDS.toml", help=words)

    summary = "write the words of the packet or the look-up page to a file, to translate or to check"
    wording = commands.add_parser("words", help=summary, **_described(summary, "rezone words packet --out words.toml"))
    wording.add_argument("page", choices=["packet", "lookup"])
    wording.add_argument("--language", choices=["en", "es"], default="en", help="es is a machine translation")
    wording.add_argument("--out", type=Path, required=True, metavar="WORDS.toml", help="where to write")
    return top


def _described(summary: str, examples: str) -> dict[str, Any]:
    epilog = "examples:\n" + "\n".join(f"  {line}" for line in examples.splitlines())
    return {"description": summary, "epilog": epilog, "formatter_class": argparse.RawDescriptionHelpFormatter}
