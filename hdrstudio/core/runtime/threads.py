"""The one thread pool.

Kernels are serial and release the GIL; parallelism comes from here. numba's own `parallel=True`
aborts the process when two threads enter it, under the one threading layer that all platforms have.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import cached_property
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
POOL_THREAD_NAME = "hdrstudio-pool"


def _start_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(max(1, CORES - 1), POOL_THREAD_NAME)


_pool: ThreadPoolExecutor
_start_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_pool)


def parallel_map(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`[work(item) for item in items]` on all cores, raising the earliest item's error.

    The caller works too and never waits for a helper that has not started, so calls can nest
    and a repaint is not held up by a long job.
    """
    todo = list(items)
    if len(todo) < 2 or CORES == 1:
        return [work(item) for item in todo]
    results: dict[int, Result] = {}
    errors: dict[int, BaseException] = {}
    waiting, lock = enumerate(todo), threading.Lock()

    def drain() -> None:
        while not errors:
            with lock:
                taken = next(waiting, None)
            if taken is None:
                return
            try:
                results[taken[0]] = work(taken[1])
            except BaseException as error:
                errors[taken[0]] = error

    helpers = [_pool.submit(drain) for _ in range(min(CORES, len(todo)) - 1)]
    drain()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    if errors:
        raise errors[min(errors)]
    return [results[index] for index in range(len(todo))]


def bands(rows: int, band_rows: int) -> list[tuple[int, int]]:
    """`(top, bottom)` ranges that cover `rows`; the bottom row is not included."""
    return [(top, min(top + band_rows, rows)) for top in range(0, rows, band_rows)]


def over_bands(work: Callable[[int, int], Result], rows: int, band_rows: int = 128) -> list[Result]:
    """Run `work(top, bottom)` over all rows. The split is the same on any number of cores."""
    return parallel_map(lambda band: work(*band), bands(rows, band_rows))


def lazy_property(compute: Callable[[Any], Result]) -> cached_property[Result]:
    """Without Python 3.11's one lock for all instances, which makes threads take turns."""
    made = cached_property(compute)
    vars(made)["lock"] = nullcontext()
    return made
