"""Starting this program again, as a process of its own."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

NO_CONSOLE: int = getattr(subprocess, "CREATE_NO_WINDOW", 0)  # for `creationflags`, on Windows


def own_command(*arguments: str) -> list[str]:
    if getattr(sys, "frozen", False):
        return [str(Path(sys.executable).with_stem("hdrstudio")), *arguments]
    # -P keeps a module in the folder of the photographs from standing in for one of ours.
    return [sys.executable, "-P", "-m", "hdrstudio", *arguments]
