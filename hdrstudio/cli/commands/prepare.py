"""`hdrstudio prepare`, and the processes that the program starts for itself."""

from __future__ import annotations

import compileall
from argparse import Namespace
from pathlib import Path

from hdrstudio.cli import terminal
from hdrstudio.core.runtime.precompile import compile_everything, run_as_helper


def run(asked: Namespace) -> int:
    if asked.try_opencl:
        from hdrstudio.alignment.methods.mtb.opencl.trial import search_once

        search_once()
        return 0
    if asked.helper:
        job, first, in_background = asked.helper
        run_as_helper(job, int(first), in_background == "1")
        return 0
    # pip leaves a checkout's Python uncompiled, and Python may be set never to keep its own.
    compileall.compile_dir(Path(__file__).parents[2], quiet=2)
    with terminal.progress_bar() as progress:
        count = compile_everything(progress)
    terminal.show(f"Compiled {count} kernels." if count else "Everything is compiled already.")
    return 0
