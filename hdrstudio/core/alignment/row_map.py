"""Where a row of the reference lies in a frame, under its transform and its displacement field."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, U64, Floats, Matrix
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.core.runtime.simd import LANES, ramp, store


@inline
def row_scratch(width: int, spacing_px: int) -> Floats:
    """Room for `map_row`, and for reading a few `Lanes` beyond the end of the row."""
    return np.zeros((4, width + 4 * spacing_px + 4 * LANES), F32)


@kernel
def map_row(
    to_frame: Matrix, vectors: Floats, spacing_px: int, left: int, y: int, width: int, out: Floats
) -> None:
    """Pixel (left + u, y) shows the frame's point (left + u + out[0, u], y + out[1, u]).

    Offsets rather than places, since a float32 holds them to a far smaller part of a pixel.
    """
    rows, columns = vectors.shape[1:]
    first = (left + spacing_px // 2) // spacing_px - 1  # the sample at or before the first pixel
    skipped = left - first * spacing_px - spacing_px // 2
    if rows:
        place = min(max((y + 0.5) / spacing_px - 0.5, 0.0), rows - 1.0)
        above, below, down = int(place), min(int(place) + 1, rows - 1), F32(place - int(place))
        shares, step = ramp(0.5) * (1 / spacing_px), F32(1 / spacing_px)
        for axis in range(2):
            start = F32(0)
            for cell in range((skipped + width) // spacing_px + 2):
                at = U64(min(max(first + cell, 0), columns - 1))
                end = vectors[axis, above, at]
                end += (vectors[axis, below, at] - end) * down
                for part in range(0, spacing_px if cell else 0, LANES):
                    to = (2 + axis) * out.shape[1] + (cell - 1) * spacing_px + part
                    store(out, to, (shares + F32(part) * step) * (end - start) + start)
                start = end
    m, one = to_frame, F32(1)
    xx, xy, x0 = F32(m[0, 0] - 1), F32(m[0, 1]), F32(m[0, 2])
    yx, yy, y0 = F32(m[1, 0]), F32(m[1, 1] - 1), F32(m[1, 2])
    wx, wy = F32(m[2, 0]), F32(m[2, 1])
    dxs, dys, field_x, field_y = out[0], out[1], out[2, skipped:], out[3, skipped:]
    for u in range(U64(width)):
        x_moved, y_moved = F32(np.int32(u)) + F32(left) + field_x[u], F32(y) + field_y[u]
        tilt = wx * x_moved + wy * y_moved
        nearness = one / (one + tilt)
        dxs[u] = field_x[u] + ((xx - tilt) * x_moved + xy * y_moved + x0) * nearness
        dys[u] = field_y[u] + (yx * x_moved + (yy - tilt) * y_moved + y0) * nearness
