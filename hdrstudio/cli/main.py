"""The `hdrstudio` command: pick a sub-command or the window, and turn errors into exit statuses."""

from __future__ import annotations

import gc
import importlib
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext

from hdrstudio.cli import terminal
from hdrstudio.cli.interruption import Interrupted, interruptible
from hdrstudio.cli.parser import COMMANDS, parse
from hdrstudio.cli.tone_flags import idle_tone_flags
from hdrstudio.core.errors import HdrStudioError
from hdrstudio.core.runtime import compiling

_CTRL_C_STATUS = 130
_OBJECTS_BETWEEN_COLLECTIONS = 20_000
_SWITCH_INTERVAL_S = 0.0005


def program() -> int:
    return as_a_process(main)


def as_a_process(command: Callable[[], int]) -> int:
    tune_process()
    compiling.lookahead = _helpers
    try:
        return command()
    finally:
        gc.freeze()  # spares a last search for garbage on the way out


def _helpers() -> compiling.Lookahead:
    from hdrstudio.core.runtime.precompile import helpers

    return helpers()


def tune_process() -> None:
    """Call it before numpy is imported."""
    # Numba's many objects live to the end, and each search of them for garbage stalls the window.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # A thread that returns from a kernel would wait 5 ms for one that is running Python.
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    # Our matrices are tiny, and OpenBLAS's idle threads spin on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Numba loads SciPy wherever it finds it, which takes a quarter of a second; we never use it.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]


def main(arguments: Sequence[str] | None = None) -> int:
    """0 done, 1 error, 2 usage, 3 done and written but some frame is doubtful or failed."""
    terminal.prepare_streams()
    asked = parse(sys.argv[1:] if arguments is None else arguments)
    # Imported late, so that help is instant and only the window loads Qt.
    name = asked.command if asked.command in COMMANDS else "window"
    if "look" in asked:
        terminal.notify(idle_tone_flags(asked))

    def run() -> int:
        return int(importlib.import_module(f"hdrstudio.cli.commands.{name}").run(asked))

    return guarded(run, "hdrstudio", signals=name != "window")


def guarded(run: Callable[[], int], name: str, *, signals: bool = True) -> int:
    """Turn errors and interruptions into one line and an exit status."""

    def tell_of_interruption() -> None:
        terminal.tell(f"{name}: interrupted; no file was left half written.")

    try:
        with interruptible(tell_of_interruption) if signals else nullcontext():
            return run()
    except HdrStudioError as error:
        terminal.tell(f"{name}: {error}")
    except MemoryError:
        terminal.tell(f"{name}: memory ran out. Close other programs, or use fewer frames.")
    except KeyboardInterrupt as stop:
        tell_of_interruption()
        return stop.status if isinstance(stop, Interrupted) else _CTRL_C_STATUS
    return 1
