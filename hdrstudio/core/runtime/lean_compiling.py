"""Sparing numba the work that our kernels do not need. This too builds on its private classes.

It optimises every helper, its own included, and makes machine code of it; then it does both again
inside each caller. Only what Python can call needs either.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary

_CALLED_FROM_PYTHON = "_ZN7cpython"  # begins the name of such a wrapper


class _LeanLibrary(JITCodeLibrary):  # type: ignore[misc]
    _only_linked = False

    @property
    def codegen(self) -> Any:
        if self._only_linked and self._finalized:  # it has no variable to keep an environment in
            return SimpleNamespace(set_env=lambda *_: None)
        return self._codegen

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        names = (function.name for function in self._final_module.functions)
        self._only_linked = not any(name.startswith(_CALLED_FROM_PYTHON) for name in names)
        if not self._only_linked:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._only_linked:
            self._finalized = True
        else:
            super()._finalize_final_module()


@contextmanager
def lean_compiling(codegen: Any) -> Iterator[None]:
    """Hold the compiler's lock meanwhile, so that no other program's functions are affected."""
    usual, codegen._library_class = codegen._library_class, _LeanLibrary
    try:
        yield
    finally:
        codegen._library_class = usual
