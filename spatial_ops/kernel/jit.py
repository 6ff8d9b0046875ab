"""How the kernel is compiled, and where the result is cached."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


@cache
def _cache_folder() -> str | None:
    """Named for all compiled source: Numba notices a change to a function's own file, but not to a callee's."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    marks = (
        b"spatial_ops.kernel.jit",
        b"\nTOLERANCE =",
        b"\nNO_SCHOOL =",
        b"\nNO_FEED =",
        b"\nWORST_SHAPE_LOSS =",
    )  # Constants are compiled in too.
    digest = hashlib.sha256(b"".join(text for text in sources if any(mark in text for mark in marks))).hexdigest()
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("REZONE_CACHE") or Path(home, "rezone"), digest[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


def compiled(function: Function) -> Function:
    """An entry point: callable from Python, cached on disk, and free of the interpreter lock."""
    folder = _cache_folder()
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or users_folder
    try:
        return cast(Function, numba.njit(cache=folder is not None, **_SHARED)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def inlined(function: Function) -> Function:
    """A step of a hot loop, for compiled callers only."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_SHARED)(function))


def outlined(function: Function) -> Function:
    """A larger or rarer step, for compiled callers only."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_SHARED)(function))


# Compiled code allocates nothing, so it can do without reference counts, which would cost more than a flip.
_SHARED = {"nogil": True, "_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}
