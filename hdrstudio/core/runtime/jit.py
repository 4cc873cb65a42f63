"""How every numba kernel is compiled."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from hdrstudio.core.runtime import compiling, shipped_kernels
from hdrstudio.core.runtime.kernel_cache import KernelCache
from hdrstudio.core.runtime.lean_compiling import lean_compiling

Function = TypeVar("Function", bound=Callable[..., Any])
Signature = tuple[Any, ...]

# Enough to vectorise float sums, while NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH, "no_cfunc_wrapper": True}
_LONGEST_WAIT_S, _POLL_S = 60, 0.02  # for another process, which may have been suspended

KERNELS: dict[str, Kernel] = {}  # those of the modules that have been imported, by name
_SHIPPED = shipped_kernels.adopt_their_processor()


class Kernel:
    """Steps in when numba needs machine code for a signature that this process has not used."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.name = f"{function.__module__}:{function.__name__}"
        self.dispatcher = numba.njit(**_OPTIONS)(function)
        self._numba_compile, self.dispatcher.compile = self.dispatcher.compile, self._provide
        self._cache: KernelCache | None = None
        with suppress(RuntimeError):  # no writable cache folder
            # What `cache=True` does, with our own cache.
            self._cache = self.dispatcher._cache = KernelCache(function)

    def is_ready(self, signature: Signature) -> bool:
        if signature in self.dispatcher.overloads:
            return True
        if _SHIPPED and shipped_kernels.path_of(self.name, signature).exists():
            return True
        return self._cache is not None and self._cache.holds(signature, self.dispatcher.targetctx)

    @property
    def can_be_kept(self) -> bool:
        return self._cache is not None

    def compile_if_free(self, signature: Signature) -> bool:
        """False if another process is at this kernel."""
        with global_compiler_lock:
            lock = self._cache.locked() if self._cache else nullcontext()
            if lock is not None:
                with lock:
                    self._load_or_compile(signature)
            return lock is not None

    def _load_or_compile(self, signature: Signature) -> object:
        with lean_compiling(self.dispatcher.targetctx.codegen()):
            return self._numba_compile(signature)

    def _provide(self, signature: Signature) -> object:
        nested = global_compiler_lock.is_locked()  # one kernel calls another
        with global_compiler_lock:
            if _SHIPPED and not nested:
                with lean_compiling(self.dispatcher.targetctx.codegen()):
                    shipped_kernels.load(self.dispatcher, self.name, signature)
            if not (nested or self.is_ready(signature)):
                compiling.announce()
                compiling.look_ahead(self.name, signature)
                deadline = time.monotonic() + _LONGEST_WAIT_S
                while not self.compile_if_free(signature) and time.monotonic() < deadline:
                    if not compiling.work_ahead():
                        time.sleep(_POLL_S)
            return self._load_or_compile(signature)


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL, and keep the machine code on disk if possible."""
    made = Kernel(function)
    KERNELS[made.name] = made
    return cast(Function, made.dispatcher)


def inline(function: Function) -> Function:
    """A helper that is compiled into the kernels that call it. Called from Python, it is Python."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))
