"""Lets a front end hear that kernels are being compiled, without importing numba itself."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_listeners: list[Callable[[], None]] = []


@contextmanager
def announcing_compilation(listener: Callable[[], None]) -> Iterator[None]:
    """`listener` is called, on any thread, whenever a kernel starts to compile."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def announce() -> None:
    for listener in list(_listeners):
        listener()
