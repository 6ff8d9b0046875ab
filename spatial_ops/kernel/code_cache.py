"""Where compiled code is kept between runs."""

import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching

from spatial_ops.caching import held_folder, trim
from spatial_ops.hashing import PACKAGE, code_hash, imports_of, with_imports

_JIT = Path(__file__).with_name("jit.py")


def kernel_sources() -> set[Path]:
    """The modules with compiled functions, and all that they import: a constant from any of those is compiled in."""
    likely = (module for module in PACKAGE.rglob("[!.]*.py") if _JIT.stem.encode() in module.read_bytes())
    return with_imports(*(module for module in likely if _JIT in imports_of(module)))


@cache
def cache_folder() -> str | None:
    """Named for all of the kernel's sources, since Numba notices a change only to a function's own file."""
    key = code_hash(kernel_sources())
    try:
        folder = held_folder(key)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


class _Locator(caching.UserWideCacheLocator):
    """Two installs of the same source share their compiled code."""

    def get_cache_path(self) -> str | None:
        return cache_folder()


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class CodeCache(caching.FunctionCache):
    """A cache is only ever a saving: what cannot be read is compiled again, and what cannot be written is not kept."""

    _impl_class = _Storage

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # A damaged pickle can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)
        trim()
