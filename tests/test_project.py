import argparse
import ast
import inspect
import json
import re

import pytest

import spatial_ops
from assets.schemas import SCHEMAS
from docs.generate import pages
from pipelines.arguments import parser
from spatial_ops.inputs.settings_file import sections_in
from spatial_ops.search.optimizing import METHODS
from spatial_ops.settings import Settings
from tests.districts import ROOT


def imports_of(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.split(".")[0]


@pytest.mark.parametrize(
    ("package", "needed", "forbidden"),
    [
        ("spatial_ops", "numba", {"assets", "pipelines", "dagster", "distributed"}),
        ("assets", "spatial_ops", {"pipelines"}),
        ("pipelines", "assets", set()),
    ],
)
def test_imports_run_one_way(package, needed, forbidden):
    imported = set(imports_of(package))
    assert needed in imported
    assert not imported & (forbidden | {"tests", "benchmarks", "docs"})


def test_the_generated_docs_are_current():
    for path, text in pages().items():
        assert path.read_text(encoding="utf-8") == text, "run `python -m docs.generate`"


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def commands():
    return next(action.choices for action in parser()._actions if isinstance(action, argparse._SubParsersAction))


def test_the_command_line_offers_every_method():
    assert next(action.choices for action in commands()["optimize"]._actions if action.dest == "method") == list(
        METHODS
    )


def settings_keys(section, path=""):
    for key, field in section.model_fields.items():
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
