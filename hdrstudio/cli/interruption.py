"""Ctrl+C, and the system's request to end, stop a command cleanly wherever they strike."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_GRACE_S = 3.0
_heard: list[int] = []


class Interrupted(KeyboardInterrupt):
    """`status` is the shell's for the signal: 130 for Ctrl+C."""

    def __init__(self, number: int) -> None:
        self.status = 128 + number


def stop_if_interrupted() -> None:
    """The handler's own exception is lost if it strikes in a finaliser or a library's callback."""
    if _heard:
        raise Interrupted(_heard[0])


@contextmanager
def interruptible(farewell: Callable[[], None]) -> Iterator[None]:
    """A signal leaves the block as `Interrupted`. A second one ends the process at once.

    Another thread's compiling or decoding cannot be stopped. If the block is held up by that, the
    process ends after `farewell`, as if killed, which outputs are made to survive.
    """
    report_lost = sys.unraisablehook

    def give_up() -> None:
        status = Interrupted(_heard[0]).status
        farewell()
        os._exit(status)

    patience = threading.Timer(_GRACE_S, give_up)

    def hear(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        _heard.append(number)
        if len(_heard) == 1:
            patience.start()
        raise Interrupted(number)

    def lost(details: sys.UnraisableHookArgs) -> None:
        if not _heard:
            report_lost(details)

    with ExitStack() as undo:
        undo.callback(_heard.clear)
        undo.callback(patience.cancel)
        undo.callback(setattr, sys, "unraisablehook", report_lost)
        sys.unraisablehook = lost
        if threading.current_thread() is threading.main_thread():
            for number in signal.SIGINT, signal.SIGTERM:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    undo.callback(signal.signal, number, signal.signal(number, hear))
        try:
            yield
        except Exception:
            stop_if_interrupted()  # a library dressed it up as an error of its own
            raise
