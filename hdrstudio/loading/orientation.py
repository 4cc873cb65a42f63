"""EXIF orientation."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.core.threads import over_bands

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
_TILE_PX = 256  # a turn reads down columns; tiles keep those rows in the cache


def upright(stored: Array, orientation: int) -> Array:
    """A C-contiguous image or mask with `orientation` applied."""
    stored = np.ascontiguousarray(stored)
    if orientation == 1:
        return stored
    swap, down, across = _MOVES[orientation]
    # As one opaque item, a pixel moves in one step instead of three.
    items = stored.reshape(*stored.shape[:2], -1)
    items = items.view(f"V{items.shape[2] * items.itemsize}")[..., 0]
    source = (items.T if swap else items)[::down, ::across]
    result = np.empty(source.shape, source.dtype)

    def copy(top: int, bottom: int) -> None:
        for left in range(0, source.shape[1], _TILE_PX):
            tile = np.s_[top:bottom, left : left + _TILE_PX]
            result[tile] = source[tile]

    over_bands(copy, len(source), _TILE_PX)
    return result.view(stored.dtype).reshape(source.shape + stored.shape[2:])
