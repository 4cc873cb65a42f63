"""The `hdrstudio` command: pick a sub-command or the window, and turn errors into exit statuses."""

from __future__ import annotations

import gc
import importlib
import os
import sys
from collections.abc import Sequence

from hdrstudio.cli import terminal
from hdrstudio.cli.interruption import Interrupted, interruptible
from hdrstudio.cli.parser import COMMANDS, parse
from hdrstudio.cli.tone_flags import idle_tone_flags
from hdrstudio.core.errors import HdrStudioError

_CTRL_C_STATUS = 130
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


def program() -> int:
    """`main`, as the whole of a process."""
    tune_process()
    try:
        return main()
    finally:
        gc.freeze()  # spares a last search for garbage on the way out


def tune_process() -> None:
    """Call it before numpy is imported."""
    # Numba's many objects live to the end, and each search of them for garbage stalls the window.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # Our matrices are tiny, and OpenBLAS's idle threads spin on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Numba loads SciPy wherever it finds it, which takes a quarter of a second; we never use it.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]


def main(arguments: Sequence[str] | None = None) -> int:
    """0 done, 1 error, 2 usage, 3 done and written but some frame is doubtful or failed."""
    terminal.prepare_streams()
    asked = parse(sys.argv[1:] if arguments is None else arguments)
    try:
        # Imported late, so that help is instant and only the window loads Qt.
        if asked.command not in COMMANDS:
            return int(importlib.import_module("hdrstudio.cli.window").run(asked))
        if "look" in asked:
            terminal.notify(idle_tone_flags(asked))
        with interruptible(_tell_of_interruption):
            return int(importlib.import_module(f"hdrstudio.cli.{asked.command}").run(asked))
    except HdrStudioError as error:
        terminal.tell(f"hdrstudio: {error}")
    except MemoryError:
        terminal.tell("hdrstudio: memory ran out. Close other programs, or use fewer frames.")
    except KeyboardInterrupt as stop:
        _tell_of_interruption()
        return stop.status if isinstance(stop, Interrupted) else _CTRL_C_STATUS
    return 1


def _tell_of_interruption() -> None:
    terminal.tell("hdrstudio: interrupted; no file was left half written.")
