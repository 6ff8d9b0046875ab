"""Makes machine code once for each entry point.

Left to itself, Numba optimises every helper and makes machine code for it, and then does both again in each caller.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _HelperCode(JITCodeLibrary):
    """Only ever linked into a caller."""

    @property
    def codegen(self) -> Any:
        """Numba would write to an address in the machine code. Only Python's way in reads it, and there is none."""
        return SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _EntryCode(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """A private helper loses the arguments that it does not use. A `Model` and a `State` are over a hundred."""
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                # Not `internal`: other compiled code would find that by name, and call it with all its arguments.
                function.linkage = Linkage.private
        super()._optimize_final_module()


class _Compiler(Compiler):
    code: type[JITCodeLibrary]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.code(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class HelperCompiler(_Compiler):
    code = _HelperCode


class EntryCompiler(_Compiler):
    code = _EntryCode
