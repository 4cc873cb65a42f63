"""Progress reports, which are also the points at which a job can be cancelled."""

from __future__ import annotations

import threading
from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Protocol


class Cancelled(Exception):
    """Raised by a `Progress` to stop the job that reports to it."""


class Progress(Protocol):
    def __call__(self, fraction: float, message: str, /) -> None:
        """Hear that the job is `fraction` (0 to 1) done. May be called from any thread."""


def silent(fraction: float, message: str, /) -> None:
    """The `Progress` of a job that nobody watches."""


def part(progress: Progress, start: float, end: float) -> Progress:
    """The `Progress` of a step that takes up `start` to `end` of a longer job."""
    return lambda fraction, message: progress(min(start + fraction * (end - start), end), message)


def shares(progress: Progress, *costs: float) -> list[Progress]:
    """The `Progress` of each of a job's steps, which take time in proportion to `costs`."""
    ends = [end / (sum(costs) or 1) for end in accumulate(costs, initial=0.0)]
    return [part(progress, start, end) for start, end in pairwise(ends)]


def counter(progress: Progress, total: int, message: str) -> Callable[[], None]:
    """Report the start of `total` pieces of work; call the result as each one ends."""
    lock, done = threading.Lock(), 0

    def count() -> None:
        nonlocal done
        with lock:
            done += 1
            progress(min(1.0, done / max(total, 1)), message)

    progress(0.0, message)
    return count
