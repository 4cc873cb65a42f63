"""Arrays of a few megabytes without thousands of page faults."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import DTypeLike

from hdrstudio.core.arrays import Array

_HUGE_PAGE = 2 << 20


def empty_on_huge_pages(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """numpy asks Linux for huge pages from 4 MB up, and gets them only between their boundaries."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _HUGE_PAGE // 2:
        return np.empty(shape, dtype)
    block = np.empty((-(-size // _HUGE_PAGE) + 1) * _HUGE_PAGE, np.uint8)
    start = -block.ctypes.data % _HUGE_PAGE
    return block[start : start + size].view(dtype).reshape(shape)
