"""What the commands print."""

from __future__ import annotations

import io
import os
import shutil
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TextIO

from hdrstudio.cli.interruption import stop_if_interrupted
from hdrstudio.core.errors import OutputError
from hdrstudio.core.runtime.compiling import announcing_compilation
from hdrstudio.core.runtime.progress import Progress

NEEDS_A_LOOK = 3  # the exit status when all is written, but some frame is doubtful or failed
_BAR_CELLS = 24
_CLEAR_LINE = "\r\x1b[K"


def prepare_streams() -> None:
    """Neither a closed stream nor a file name that its encoding lacks may end the run."""
    for name in "stdout", "stderr":
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115 (open to the end)
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def as_text(line: str) -> str:
    """Control characters in a file name or in EXIF are shown, not obeyed."""
    return "".join(
        repr(letter)[1:-1] if unicodedata.category(letter) == "Cc" else letter for letter in line
    )


def show(line: str) -> None:
    """A result, on standard output. The work goes on if a reader such as `head` has had enough."""
    _clear_bar()
    error = _write(sys.stdout, f"{as_text(line)}\n")
    if error and not isinstance(error, BrokenPipeError):
        cause = f"cannot be written ({error.strerror})"
        raise OutputError(cause, file="standard output", remedy="Send it somewhere else.")


def tell(line: str) -> None:
    """An error or a notice, on standard error."""
    _clear_bar()
    _write(sys.stderr, f"{as_text(line)}\n")


def notify(notices: Iterable[str]) -> None:
    for notice in notices:
        tell(f"Note: {notice}")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Drawn only on a terminal, and wiped when the block ends."""

    def draw(fraction: float, message: str) -> None:
        stop_if_interrupted()
        bar = ("#" * round(fraction * _BAR_CELLS)).ljust(_BAR_CELLS, "-")
        line = as_text(f"[{bar}] {fraction:4.0%} {message}")
        _write(sys.stderr, _CLEAR_LINE + line[: shutil.get_terminal_size().columns - 1])

    @cache
    def announce() -> None:
        tell("Note: compiling fast code for this computer; later runs skip this.")

    if not sys.stderr.isatty():
        yield lambda _fraction, _message: stop_if_interrupted()
        return
    try:
        with announcing_compilation(announce):
            yield draw
    finally:
        _clear_bar()


def _clear_bar() -> None:
    if sys.stderr.isatty():
        _write(sys.stderr, _CLEAR_LINE)


def _write(stream: TextIO, text: str) -> OSError | None:
    """A stream that fails is led nowhere from then on, or Python would try again as it exits."""
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        return error
    return None
