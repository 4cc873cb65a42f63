"""How every numba kernel is compiled."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough to vectorise float sums, while NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH}


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL, and keep the machine code on disk if possible.

    The disk cache watches only the kernel's own file: keep the helpers that it calls beside it.
    """
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no writable cache folder
        return cast(Function, numba.njit(**_OPTIONS)(function))


@contextmanager
def announcing_compilation(announce: Callable[[bool], None]) -> Iterator[None]:
    """Call `announce(True)` when a kernel starts to compile, and with False when it is done."""

    class Listener(event.Listener):  # type: ignore[misc]
        depth = 0  # kernels compile their helpers, but only one thread compiles at a time

        def on_start(self, _: object) -> None:
            self.depth += 1
            if self.depth == 1:
                announce(True)

        def on_end(self, _: object) -> None:
            self.depth -= 1
            if self.depth == 0:
                announce(False)

    with event.install_listener("numba:compile", Listener()):
        yield


def inline(function: Function) -> Function:
    """A small helper that is compiled into the kernels that call it."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))
