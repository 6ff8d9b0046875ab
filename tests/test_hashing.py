"""An edit to the code makes again what it can change, and nothing else."""

import ast
import hashlib
import shutil
import subprocess
import sys

import pytest

from assets.storage import stamps
from spatial_ops import hashing
from spatial_ops.kernel.code_cache import kernel_sources
from tests.districts import ROOT, YEAR, grid, write


def hashes():
    kernel = hashing.code_hash(kernel_sources())
    return {
        "kernel": kernel,
        "tables": stamps.code_version.__wrapped__(),
        "report": stamps.report_version.__wrapped__(),
    }


@pytest.mark.parametrize(
    ("file", "first_to_change"),
    [
        ("spatial_ops/plans/tallies.py", "kernel"),
        ("spatial_ops/auditing/moves/move.py", "kernel"),
        ("spatial_ops/plans/rules/band.py", "kernel"),
        ("spatial_ops/kernel/linking.py", "kernel"),
        ("spatial_ops/inputs/year.py", "tables"),
        ("spatial_ops/formats/text.py", "tables"),
        ("spatial_ops/report/page.py", "report"),
        ("spatial_ops/words/pages/lookup-en.toml", "report"),
        ("spatial_ops/report/templates/lookup/map.js", "report"),
        ("pipelines/commands/run.py", None),
    ],
)
def test_what_an_edit_makes_again(monkeypatch, file, first_to_change):
    before = hashes()
    real = hashing.file_hash
    assert (ROOT / file).is_file()
    monkeypatch.setattr(hashing, "file_hash", lambda path: "new" if path == ROOT / file else real(path))
    assert next((name for name, now in hashes().items() if now != before[name]), None) == first_to_change


def test_the_kernel_is_made_of_no_reader_and_no_report():
    folders = {path.relative_to(hashing.PACKAGE).parts[0] for path in kernel_sources()}
    assert not folders & {"inputs", "formats", "onboarding", "report"}


def test_every_import_that_a_parser_finds_is_found():
    for module in hashing.PACKAGE.rglob("*.py"):
        parsed = set()
        for node in ast.walk(ast.parse(module.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                source = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                parsed |= {source + alias.name for alias in node.names}
        assert {name for name in parsed if name.startswith("spatial_ops")} <= set(hashing._imported_names(module))


@pytest.mark.long
def test_a_constant_from_another_file_is_compiled_in_again_and_words_are_not(tmp_path, monkeypatch):
    """In a copy of the source."""
    for package in ("spatial_ops", "assets"):
        shutil.copytree(ROOT / package, tmp_path / package)
    monkeypatch.setenv("REZONE_CACHE", str(tmp_path / "cache"))
    source = tmp_path / "spatial_ops"
    (source / "between.py").write_text("from spatial_ops.far import FACTOR")
    imports = "from spatial_ops.between import (\n    FACTOR,\n)\nfrom spatial_ops.kernel.jit import compiled\n"
    (source / "scaling.py").write_text(imports + "@compiled\ndef scaled(x):\n    return FACTOR * x")
    program = """if True:
        from assets.storage.stamps import code_version
        from spatial_ops.scaling import scaled
        print(scaled(7), len(scaled.stats.cache_hits), code_version())
    """

    def after(name, text):
        (source / name).write_text(text)
        return subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True).split()

    assert after("far.py", "FACTOR = 2")[:2] == ["14", "0"]
    *compiled, tables = after("far.py", "FACTOR = 30")
    *loaded, reworded_tables = after("kernel/sentences.toml", 'moves = "moves"')
    assert (compiled, loaded) == (["210", "0"], ["210", "1"])
    assert reworded_tables != tables


def test_an_input_is_stamped_with_its_plain_sha256(tmp_path):
    write(tmp_path, *grid(3, 2, [0, 5]))
    stamped = stamps.input_hashes(tmp_path, YEAR).set_index("file")["sha256"]
    name = f"{YEAR}/schools.csv"
    assert stamped[name] == hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()
