"""Where compiled code is kept between runs."""

import hashlib
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching

from spatial_ops.caching import cache_home

# Files that hold compiled functions, or constants that are compiled in.
_MARKS = (
    b"spatial_ops.kernel.jit",
    b"numba.njit(",
    b"JITCodeLibrary",
    b"\nTOLERANCE =",
    b"\nNO_SCHOOL =",
    b"\nNO_FEED =",
    b"\nWORST_SHAPE_LOSS =",
)


@cache
def cache_folder() -> str | None:
    """Named for all compiled source: Numba notices a change to a function's own file, but not to a callee's."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if any(mark in text for mark in _MARKS))).hexdigest()
    folder = cache_home() / digest[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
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
