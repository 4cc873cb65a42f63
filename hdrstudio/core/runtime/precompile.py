"""Compiling kernels before they are wanted, on all cores.

numba compiles one function at a time, so the other cores get processes of their own. All walk the
same list and skip what another has locked. The results meet in the cache on disk.
"""

from __future__ import annotations

import os
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import cache

from hdrstudio.core.errors import OutputError
from hdrstudio.core.runtime.jit import Signature
from hdrstudio.core.runtime.kernel_list import Specialisation, everything, jobs
from hdrstudio.core.runtime.own_command import NO_CONSOLE, own_command
from hdrstudio.core.runtime.progress import Progress
from hdrstudio.core.runtime.threads import CORES

EVERYTHING = "everything"
_MOST_HELPERS = 7  # each takes some 300 MB, and the longest kernel is a tenth of a job
_BACKGROUND_NICENESS = 10


class Helpers:
    """They stop, after the kernel in hand, once they are replaced or this process ends."""

    def __init__(self) -> None:
        self._processes: list[subprocess.Popen[bytes]] = []
        self._wanted: set[Specialisation] = set()
        self._plan: Sequence[Specialisation] = ()

    def start_at(self, name: str, signature: Signature) -> None:
        wanted = Specialisation.of(name, signature)
        self._wanted.add(wanted)
        fitting = [job for job, listed in jobs().items() if wanted in listed]
        if fitting and wanted not in self._plan and wanted.kernel.can_be_kept:
            job = max(fitting, key=lambda job: len(self._wanted.intersection(jobs()[job])))
            self.start(job, jobs()[job].index(wanted) + 1)

    def start(self, job: str, first: int = 0, *, in_background: bool = False) -> None:
        self.stop()
        self._plan = _listed(job)[first:]
        command = own_command("prepare", "--helper", job, str(first), str(int(in_background)))
        quiet = subprocess.DEVNULL
        with suppress(OSError):  # then this process compiles it all
            for _ in range(min(max(CORES - 1, in_background), _MOST_HELPERS)):
                self._processes.append(
                    subprocess.Popen(
                        command,
                        stdin=subprocess.PIPE,
                        stdout=quiet,
                        stderr=quiet,
                        creationflags=NO_CONSOLE,
                    )
                )

    def stop(self) -> None:
        for process in self._processes:
            assert process.stdin is not None
            process.stdin.close()
        self._processes = [each for each in self._processes if each.poll() is None]

    def compile_next(self) -> bool:
        return any(map(_compile_if_wanted, self._plan))


@cache
def helpers() -> Helpers:
    return Helpers()


def compile_everything(progress: Progress) -> int:
    """Returns the number of specialisations that were missing."""
    missing = [each for each in everything() if not each.is_ready]
    if missing and not missing[0].kernel.can_be_kept:
        remedy = "Set NUMBA_CACHE_DIR to a folder that you can write to."
        raise OutputError("there is no folder to keep compiled code in", remedy=remedy)
    if len(missing) > 1:
        helpers().start(EVERYTHING)
    left = missing
    try:
        while left := [each for each in left if not each.is_ready]:
            progress(1 - len(left) / len(missing), "Compiling for this computer")
            if not any(map(_compile_if_wanted, left)):
                left[0].kernel.dispatcher.compile(left[0].signature)  # waits for the helper
    finally:
        helpers().stop()
    return len(missing)


def compile_rest_in_background() -> None:
    """So that no later feature waits for the compiler."""
    missing = next((each for each in everything() if not each.is_ready), None)
    if missing and missing.kernel.can_be_kept:
        helpers().start(EVERYTHING, in_background=True)


def run_as_helper(job: str, first: int, in_background: bool) -> None:
    dismissed = threading.Event()

    def await_dismissal() -> None:
        os.read(0, 1)  # returns when the pipe is closed
        dismissed.set()

    threading.Thread(target=await_dismissal, daemon=True).start()
    if in_background and sys.platform != "win32":
        os.nice(_BACKGROUND_NICENESS)
    for each in 2 * _listed(job)[first:]:  # again for those that another signature had locked
        if not dismissed.is_set():
            _compile_if_wanted(each)


def _listed(job: str) -> tuple[Specialisation, ...]:
    return everything() if job == EVERYTHING else jobs()[job]


def _compile_if_wanted(each: Specialisation) -> bool:
    return not each.is_ready and each.kernel.compile_if_free(each.signature)
