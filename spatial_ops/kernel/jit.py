"""How the kernel is compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

from spatial_ops.kernel.code_cache import CodeCache, cache_folder

Function = TypeVar("Function", bound=Callable[..., object])


def compiled(function: Function) -> Function:
    """An entry point: callable from Python, cached on disk, and free of the interpreter lock."""
    dispatcher = numba.njit(**_SHARED)(function)
    if cache_folder() is not None:
        dispatcher._cache = CodeCache(function)  # As `cache=True` does, with Numba's own class.
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A step of a hot loop, for compiled callers only."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_SHARED)(function))


def outlined(function: Function) -> Function:
    """A larger or rarer step, for compiled callers only."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_SHARED)(function))


# Compiled code allocates nothing, so it can do without reference counts, which would cost more than a flip.
_SHARED = {"nogil": True, "_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}
