"""EXIF orientation."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import Array, Matrix, Shape
from hdrstudio.core.runtime.threads import over_bands

# For each code: whether rows and columns swap, then the direction of the rows and of the columns.
_MOVES = {
    1: (False, 1, 1),
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}
_TILE_PX = 384  # a turn reads down columns; tiles keep those rows in the cache


def upright_shape(stored: Shape, orientation: int) -> Shape:
    return (stored[1], stored[0]) if orientation > 4 else stored


def to_upright(stored: Shape, orientation: int) -> Matrix:
    """Takes a stored pixel's (x, y, 1) to its place in what `upright` gives."""
    swap, down, across = _MOVES[orientation]
    rows, columns = upright_shape(stored, orientation)
    flip = [
        [across, 0, (columns - 1) * (across < 0)],
        [0, down, (rows - 1) * (down < 0)],
        [0, 0, 1],
    ]
    return np.array(flip, float) @ np.eye(3)[[1, 0, 2] if swap else [0, 1, 2]]


def inverse(orientation: int) -> int:
    return {6: 8, 8: 6}.get(orientation, orientation)


def turned(stored: Array, orientation: int) -> Array:
    """As `upright`, but a view."""
    swap, down, across = _MOVES[orientation]
    return (stored.swapaxes(0, 1) if swap else stored)[::down, ::across]


def turned_pattern(pattern: Array, shape: tuple[int, ...], orientation: int) -> Array:
    """The square tile that repeats over an image of this `shape`, once the image is turned."""
    side = len(pattern)
    corner = np.tile(pattern, (2, 2))[: side + shape[0] % side, : side + shape[1] % side]
    return turned(corner, orientation)[:side, :side].copy()


def upright(stored: Array, orientation: int) -> Array:
    """A C-contiguous image or mask with `orientation` applied."""
    if orientation == 1:
        return np.ascontiguousarray(stored)
    source = np.atleast_3d(turned(stored, orientation))
    result = np.empty(source.shape, source.dtype)

    def copy(top: int, bottom: int) -> None:
        for left in range(0, source.shape[1], _TILE_PX):
            for channel in range(source.shape[2]):  # numpy is slow at runs of three values
                tile = np.s_[top:bottom, left : left + _TILE_PX, channel]
                result[tile] = source[tile]

    over_bands(copy, len(source), _TILE_PX)
    return result.reshape(source.shape[: stored.ndim])
