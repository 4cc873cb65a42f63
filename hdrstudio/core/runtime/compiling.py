"""Lets a front end hear that kernels are being compiled, without importing numba itself."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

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


class Lookahead(Protocol):
    def start_at(self, name: str, signature: tuple[Any, ...]) -> None:
        """This kernel is wanted now; have those compiled that will be wanted next."""

    def compile_next(self) -> bool:
        """Compile one of those here, if one is free."""


def _one_at_a_time() -> Lookahead | None:
    return None


# The command sets it. A program that imports hdrstudio does not expect it to start processes.
lookahead: Callable[[], Lookahead | None] = _one_at_a_time


def look_ahead(name: str, signature: tuple[Any, ...]) -> None:
    if ahead := lookahead():
        ahead.start_at(name, signature)


def work_ahead() -> bool:
    ahead = lookahead()
    return ahead is not None and ahead.compile_next()
