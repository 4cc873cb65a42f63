"""`hdrstudio` with no command: the window."""

from __future__ import annotations

import os
import sys
from argparse import Namespace

from hdrstudio.core.errors import HdrStudioError

_WITHOUT_A_WINDOW = "`hdrstudio align` and `hdrstudio merge` work without one."


def run(asked: Namespace) -> int:
    displays = "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"
    if sys.platform == "linux" and not any(map(os.environ.get, displays)):
        raise HdrStudioError("there is no display to open a window on", remedy=_WITHOUT_A_WINDOW)
    try:
        from hdrstudio.gui.app import run_window
    except ImportError as error:
        remedy = f"packaging/run installs the system libraries of a window. {_WITHOUT_A_WINDOW}"
        raise HdrStudioError(f"Qt cannot be loaded ({error})", remedy=remedy) from error
    return run_window(asked.files, demo=asked.demo)
