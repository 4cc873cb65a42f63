"""Starting numba takes as long as decoding a bracket, so the two go side by side."""

from __future__ import annotations

import importlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


@contextmanager
def stages_loading_meanwhile() -> Iterator[None]:
    loader = threading.Thread(target=_load_stages, name="hdrstudio-preload")
    loader.start()
    try:
        yield
    finally:
        loader.join()


def _load_stages() -> None:
    from hdrstudio.alignment.image.grey import halved

    halved(np.zeros((2, 2), np.uint8))  # the first kernel to run sets up all of numba
    importlib.import_module("hdrstudio.pipeline.job")
