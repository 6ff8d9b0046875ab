import argparse
import ast
import inspect
import json
import re
import shutil
import subprocess
import sys

import pytest

import spatial_ops
from assets.schemas import SCHEMAS
from docs.generate import pages
from pipelines.commands.arguments import parser
from spatial_ops.inputs.district import District
from spatial_ops.inputs.settings_file import sections_in
from spatial_ops.onboarding.checking import check_year
from spatial_ops.plans.names import OPTION_TITLES
from spatial_ops.search.optimizing import METHODS
from spatial_ops.settings import Settings
from tests.districts import NO_CAP, ROOT, strip, write

# A folder may import only from those after it.
LAYERS = [
    *("pipelines.commands", "pipelines.editor", "pipelines"),
    *("assets", "assets.compute", "assets.storage", "assets.schemas"),
    *("spatial_ops.report", "spatial_ops.onboarding"),
    *("spatial_ops.closing", "spatial_ops.auditing", "spatial_ops.recommending"),
    *("spatial_ops.accounts", "spatial_ops.phasing"),
    *("spatial_ops.chains", "spatial_ops.search", "spatial_ops.kernel", "spatial_ops.inputs", "spatial_ops.formats"),
    *(
        "spatial_ops.goals",
        "spatial_ops.plans",
        "spatial_ops.words",
        "spatial_ops.addresses",
        "spatial_ops.streets",
        "spatial_ops.graph",
        "spatial_ops",
    ),
]
# The ways in: the command, and the library's public names.
ENTRY_POINTS = {"pipelines.cli", "spatial_ops.__init__"}
PACKAGES = ("pipelines", "assets", "spatial_ops")


def imports_in(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer_of(module):
    return LAYERS.index(max((layer for layer in LAYERS if f"{module}.".startswith(f"{layer}.")), key=len))


def upward_imports(module, source):
    for name in imports_in(source):
        package = name.split(".")[0]
        is_pipeline_only = module.startswith("spatial_ops") and package in ("dagster", "distributed")
        runs_upward = package in PACKAGES and module not in ENTRY_POINTS and layer_of(name) < layer_of(module)
        if runs_upward or is_pipeline_only or package in ("tests", "benchmarks", "docs"):
            yield name


def source_files():
    return [path.relative_to(ROOT) for package in PACKAGES for path in (ROOT / package).rglob("*.py")]


def test_imports_run_one_way():
    for path in source_files():
        assert list(upward_imports(".".join(path.with_suffix("").parts), (ROOT / path).read_text())) == [], path


@pytest.mark.parametrize(
    "line", ["from spatial_ops.report import page", "from spatial_ops import search", "import assets", "import dagster"]
)
def test_an_upward_import_is_caught(line):
    assert list(upward_imports("spatial_ops.inputs.year", line))


def test_the_architecture_page_lists_every_folder_in_the_order_of_imports():
    listed = re.findall(r"(?m)^\| `([a-z_/]+)` \|", (ROOT / "docs/architecture.md").read_text().split("\n## ")[0])
    assert set(listed) == {"/".join(path.parent.parts[:2]) for path in source_files()}
    assert listed == [name.replace(".", "/") for name in LAYERS]


def test_the_generated_docs_are_current():
    for path, text in pages().items():
        assert path.read_text(encoding="utf-8") == text, "run `python -m docs.generate`"


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / name if name else page
            assert target.exists() and (not anchor or anchor in anchors_in(target)), (page.name, name, anchor)


def anchors_in(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def commands():
    return next(action.choices for action in parser()._actions if isinstance(action, argparse._SubParsersAction))


def test_the_command_line_offers_every_method():
    assert next(action.choices for action in commands()["optimize"]._actions if action.dest == "method") == list(
        METHODS
    )


def test_the_command_line_offers_every_option():
    assert next(action.choices for action in commands()["recommend"]._actions if action.dest == "option") == list(
        OPTION_TITLES
    )


def settings_keys(section, path=""):
    for key, field in section.keys_by_name().items():
        yield path + key
        for inner in sections_in(field.annotation):
            yield from settings_keys(inner, f"{path}{key}.")


def public_surface():
    functions = {name: getattr(spatial_ops, name) for name in spatial_ops.__all__ if name.islower()}
    return {
        **{f"table {name}": [f"{c.name}:{c.type}" for c in schema.columns] for name, schema in SCHEMAS.items()},
        **{
            f"command {name}": [flag for a in one._actions for flag in a.option_strings]
            for name, one in commands().items()
        },
        **{f"function {name}": list(inspect.signature(function).parameters) for name, function in functions.items()},
        "names": spatial_ops.__all__,
        "settings": list(settings_keys(Settings)),
    }


def test_nothing_public_is_taken_away():
    """Add to public_surface.jsonl whatever becomes public. Never remove from it."""
    now = public_surface()
    for line in (ROOT / "tests/public_surface.jsonl").read_text().splitlines():
        name, promised = json.loads(line)
        assert set(promised) <= set(now[name]), name


def test_the_examples_of_the_api_page_run(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec("\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.DOTALL)), {})
    assert "unusually poor" in capsys.readouterr().out.lower()


def test_a_rule_or_a_measure_takes_one_file_and_at_most_a_setting_and_a_sentence(tmp_path):
    """In a copy of the source."""
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package)
    walk_through = (ROOT / "docs/architecture.md").read_text()
    for name, text in re.findall(r"```\w+\n# (spatial_ops/\S+)\n(.*?)```", walk_through, re.DOTALL):
        with (tmp_path / name).open("a") as file:
            file.write(text)
    settings = tmp_path / "spatial_ops/settings.py"
    settings.write_text(
        settings.read_text().replace("    walk_m:", "    max_extra_m: Positive | None = None\n    walk_m:")
    )
    district = write(
        tmp_path / "d", *strip([30, 30, 20, 30], "AAAB", A=(55, 0), B=(55, 3)), NO_CAP + "max_extra_m = 500"
    )
    (district / "p.csv").write_text("u1,B\nu2,B")
    program = """if True:
        import spatial_ops
        from assets.schemas import SCHEMAS
        plan = spatial_ops.read_plan(spatial_ops.load("d"), "d/p.csv")
        print(plan.breaches.query("rule == 'max_extra_m'")["units"].tolist(), plan.rules.constraints.forbidden.sum())
        print(plan.summary(2)["Students with a longer trip"], "longer_trips" in SCHEMAS["plan_metrics"].arrow.names)
    """
    printed = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert printed.stdout == "['u1'] 3\n30 True\n", printed.stderr


def test_the_policy_page_makes_one_sound_settings_file(tmp_path):
    shutil.copytree(ROOT / "data/sample", tmp_path, dirs_exist_ok=True)
    clauses = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/policy.md").read_text(), re.DOTALL)
    (tmp_path / "2025-26/district.toml").write_text("".join(clauses))
    checked = check_year(District(tmp_path), "2025-26")
    assert list(checked.findings) == []
    assert [problem.settings.rules.max_travel for problem in checked.problems] == [None, None, 20]
