"""Sparing numba the work that our kernels do not need. This too builds on its private classes.

It optimises every helper, its own included, and makes machine code of it; then it does both again
inside each caller. Only what Python can call needs either. And it parses all that it loads from the
cache, which is needed only to compile a new caller.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary

_CALLED_FROM_PYTHON = "_ZN7cpython"  # begins the name of such a wrapper


class _LeanLibrary(JITCodeLibrary):  # type: ignore[misc]
    _only_linked = False
    _bitcode: bytes | None = None  # if it was loaded
    _shared_module: Any

    @classmethod
    def _unserialize(cls, codegen: Any, state: Any) -> _LeanLibrary:
        name, _, (machine_code, bitcode) = state
        library = cls(codegen, name)
        library._bitcode = bitcode
        library.enable_object_caching()
        library._set_compiled_object(machine_code)
        library._finalize_final_module()
        return library

    def _get_module_for_linking(self) -> Any:
        if self._bitcode and self._shared_module is None:
            self._shared_module = binding.parse_bitcode(self._bitcode)
        return super()._get_module_for_linking()

    def get_pointer_to_function(self, name: str) -> Any:
        if self._bitcode:
            return self._codegen._engine.get_function_address(name)
        return super().get_pointer_to_function(name)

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
