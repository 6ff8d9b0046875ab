"""How the kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from spatial_ops.kernel.code_cache import CodeCache, cache_folder
from spatial_ops.kernel.linking import EntryCompiler, HelperCompiler

Function = TypeVar("Function", bound=Callable[..., object])


def compiled(function: Function) -> Function:
    """An entry point: callable from Python, cached on disk, and free of the interpreter lock."""
    dispatcher = numba.njit(pipeline_class=EntryCompiler, **_SHARED)(function)
    if cache_folder() is not None:
        dispatcher._cache = CodeCache(function)  # As `cache=True` does, with Numba's own class.
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A step of a hot loop, for compiled callers only."""
    return _helper(function, forceinline=True)


def outlined(function: Function) -> Function:
    """A larger or rarer step, for compiled callers only."""
    return _helper(function, forceinline=False)


def _helper(function: Function, forceinline: bool) -> Function:
    options = {"forceinline": forceinline, "no_cpython_wrapper": True, "pipeline_class": HelperCompiler}
    dispatcher = numba.njit(**options, **_SHARED)(function)
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: template(tuple(map(_widened, kinds)), named)
    return cast(Function, dispatcher)


def _widened(kind: Any) -> Any:
    """Otherwise a helper is compiled again for each width of integer, and each constant, that it is called with."""
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.signed else kind


# Compiled code allocates nothing, so it can do without reference counts, which would cost more than a flip.
_SHARED = {"nogil": True, "_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}
