"""EXIF orientation."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.core.runtime.threads import over_bands

# For each code: whether rows and columns swap, then the direction of the rows and of the columns.
_MOVES = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}
_TILE_PX = 384  # a turn reads down columns; tiles keep those rows in the cache


def upright(stored: Array, orientation: int) -> Array:
    """A C-contiguous image or mask with `orientation` applied."""
    if orientation == 1:
        return np.ascontiguousarray(stored)
    swap, down, across = _MOVES[orientation]
    source = np.atleast_3d(stored.swapaxes(0, 1) if swap else stored)[::down, ::across]
    result = np.empty(source.shape, source.dtype)

    def copy(top: int, bottom: int) -> None:
        for left in range(0, source.shape[1], _TILE_PX):
            for channel in range(source.shape[2]):  # numpy is slow at runs of three values
                tile = np.s_[top:bottom, left : left + _TILE_PX, channel]
                result[tile] = source[tile]

    over_bands(copy, len(source), _TILE_PX)
    return result.reshape(source.shape[: stored.ndim])
