"""Keeps LibRaw's complaints off the terminal. It prints them from C, and rawpy cannot stop it."""

from __future__ import annotations

import os
import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

_STDERR = 2
_COMPLAINT = re.compile(rb"[^\r\n]*: (Unexpected end of file|data corrupted at -?\d+)\r?\n")

_lock, _users, _undo = threading.Lock(), 0, ExitStack()


@contextmanager
def without_complaints() -> Iterator[None]:
    """Hold back the process's standard error while any thread is inside, then pass on the rest."""
    global _users
    with _lock:
        _users += 1
        if _users == 1:
            with suppress(OSError):  # no standard error, or nowhere to hold it
                _divert()
    try:
        yield
    finally:
        with _lock, suppress(OSError):
            _users -= 1
            if _users == 0:
                _undo.close()


def _divert() -> None:
    original = os.dup(_STDERR)
    _undo.callback(os.close, original)
    held = _undo.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
    os.dup2(held.fileno(), _STDERR)
    _undo.callback(_restore, original, held)


def _restore(original: int, held: IO[bytes]) -> None:
    os.dup2(original, _STDERR)
    held.seek(0)
    os.write(_STDERR, _COMPLAINT.sub(b"", held.read()))
