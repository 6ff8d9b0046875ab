import os
from pathlib import Path

import pytest

from spatial_ops import caching
from spatial_ops.findings import Findings
from spatial_ops.kernel.code_cache import cache_folder


@pytest.fixture(autouse=True)
def small_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("REZONE_CACHE", str(tmp_path))
    monkeypatch.setattr(caching, "_MOST_BYTES", 35_000)


def is_made(key, size=10_000):
    """Asks for a result, a second after everything that went before."""
    for folder in caching._shelf().glob("*"):
        os.utime(folder, (folder.stat().st_mtime - 1,) * 2)
    made = []
    caching.kept(key, lambda _: made.append(key) or bytes(size), Findings())
    return bool(made)


def test_the_result_used_longest_ago_goes_first():
    assert [is_made(key) for key in "abcad"] == [True, True, True, False, True]
    assert [is_made(key) for key in "acdb"] == [False, False, False, True]


def test_small_results_are_bounded_by_number(monkeypatch):
    monkeypatch.setattr(caching, "_MOST_ENTRIES", 2)
    assert [is_made(key, 1) for key in "abcba"] == [True, True, True, False, True]


def test_old_compiled_code_goes_but_nothing_that_is_in_use():
    old = caching._folder_for("an earlier kernel")
    old.mkdir(parents=True)
    present = Path(cache_folder.__wrapped__())
    for folder in (old, present):
        for name in ("flip.make-3.py311.nbi", "flip.make-3.py311.1.nbc", caching.COMPLETE):
            (folder / name).write_bytes(bytes(20_000))
    assert [is_made("large", 50_000) for _ in range(2)] == [True, False]
    assert (old.exists(), len(list(present.iterdir()))) == (False, 3)


def test_only_its_own_files_are_deleted(tmp_path):
    is_made("first")
    (first,) = (tmp_path / "kept").iterdir()
    names = ["notes.txt", f"results/{'a' * 64}", "kept/notes.txt", "kept/mine/result.pickle", "linked/result.pickle"]
    others = [*(tmp_path / name for name in names), first / "notes.txt"]
    for path in others:
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(bytes(50_000))
    (tmp_path / "kept" / f"rezone-{'0' * 32}").symlink_to(tmp_path / "linked")
    is_made("large", 50_000)
    assert [path for path in others if not path.exists()] == []
    assert is_made("first")
