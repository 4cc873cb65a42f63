"""Keeps LibRaw's and OpenEXR's complaints off the terminal. They print them from C."""

from __future__ import annotations

import io
import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import IO

_STDERR = 2
_COMPLAINT = re.compile(
    rb"[^\r\n]*: (Unexpected end of file|data corrupted at -?\d+)\r?\n"
    rb"|(Corrupt JPEG data: |Premature end of JPEG|Warning: unknown JFIF|Invalid SOS)[^\n]*\n"
    rb"|<python_buffer>: [^\n]*\n?"
)
_PRINTED_COMPLAINT = r"Warning: Exception raised reading[^\n]*\n"

_lock, _users, _undo = threading.Lock(), 0, ExitStack()


@contextmanager
def without_complaints() -> Iterator[None]:
    """Hold back the process's output while any thread is inside, then pass on the rest."""
    global _users
    with _lock:
        _users += 1
        if _users == 1:
            _divert_printing()
            with suppress(OSError):  # no standard error, or nowhere to hold it
                _divert()
    try:
        yield
    finally:
        with _lock, suppress(OSError):
            _users -= 1
            if _users == 0:
                _undo.close()


def _divert_printing() -> None:
    """OpenEXR's binding complains through Python's `print`."""
    original, held = sys.stdout, io.StringIO()

    def pass_on() -> None:
        if original and (rest := re.sub(_PRINTED_COMPLAINT, "", held.getvalue())):
            original.write(rest)

    _undo.callback(pass_on)
    _undo.enter_context(redirect_stdout(held))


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
