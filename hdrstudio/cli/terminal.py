"""What the commands print."""

from __future__ import annotations

import io
import shutil
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache

from hdrstudio.core.compiling import announcing_compilation
from hdrstudio.core.progress import Progress, silent

NEEDS_A_LOOK = 3  # the exit status when all is written, but some frame is doubtful or failed
_BAR_CELLS = 24
_CLEAR_LINE = "\r\x1b[K"


def accept_any_name() -> None:
    """A file name that the terminal's encoding lacks must not end the run."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def as_text(line: str) -> str:
    """Control characters in a file name or in EXIF are shown, not obeyed."""
    return "".join(
        repr(letter)[1:-1] if unicodedata.category(letter) == "Cc" else letter for letter in line
    )


def show(line: str) -> None:
    """A result, on standard output."""
    _clear_bar()
    print(as_text(line), flush=True)


def tell(line: str) -> None:
    """An error or a notice, on standard error."""
    _clear_bar()
    print(as_text(line), file=sys.stderr, flush=True)


def notify(notices: Iterable[str]) -> None:
    for notice in notices:
        tell(f"Note: {notice}")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Drawn only on a terminal, and wiped when the block ends."""

    def draw(fraction: float, message: str) -> None:
        bar = ("#" * round(fraction * _BAR_CELLS)).ljust(_BAR_CELLS, "-")
        line = as_text(f"[{bar}] {fraction:4.0%} {message}")
        sys.stderr.write(_CLEAR_LINE + line[: shutil.get_terminal_size().columns - 1])
        sys.stderr.flush()

    @cache
    def announce() -> None:
        tell("Note: compiling fast code for this computer; later runs skip this.")

    if not sys.stderr.isatty():
        yield silent
        return
    try:
        with announcing_compilation(announce):
            yield draw
    finally:
        _clear_bar()


def _clear_bar() -> None:
    if sys.stderr.isatty():
        sys.stderr.write(_CLEAR_LINE)
        sys.stderr.flush()
