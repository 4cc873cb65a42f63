"""A large RAW frame in the reference's position, from its binned photosites alone."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.alignment.field import DisplacementField
from hdrstudio.core.alignment.row_map import map_row, row_scratch
from hdrstudio.core.arrays import F32, U64, Array, Flags, Floats, Matrix, Pixels
from hdrstudio.core.geometry import project
from hdrstudio.core.layers import Overview
from hdrstudio.core.raw.pixels import RawPixels
from hdrstudio.core.runtime.jit import kernel
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.warping.resample import samples_of


def overview(
    raw: RawPixels,
    level: int,
    to_frame: Matrix,
    field: DisplacementField | None,
    xs: Array,
    ys: Array,
) -> Overview:
    """The blocks of a pyramid `level` at a grid of whole points of the reference."""
    means, peaks = (np.empty((len(ys), len(xs), 3), np.uint16) for _ in range(2))
    covered, small, highest = np.empty(means.shape[:2], bool), raw.reduced(level), raw.peaks(level)
    vectors, spacing_px = samples_of(field)

    def gather(top: int, bottom: int) -> None:
        _gather(
            small, highest, 1 << level, raw.shape, to_frame, vectors, spacing_px, xs,
            ys[top:bottom], means[top:bottom], peaks[top:bottom], covered[top:bottom],
        )  # fmt: skip

    over_bands(gather, len(ys))
    return Overview(means, peaks, covered)


@kernel
def _gather(
    small: Pixels, highest: Pixels, side: int, shape: tuple[int, int], to_frame: Matrix,
    vectors: Floats, spacing_px: int, xs: Array, ys: Array, means: Pixels, peaks: Pixels,
    covered: Flags,
) -> None:  # fmt: skip
    """Means are bilinear, and peaks are the nearest block's."""
    width, half, per_px = xs[-1] - xs[0] + 1, F32(0.5), F32(1 / side)
    offsets, (rows, columns) = row_scratch(width, spacing_px), small.shape[:2]
    for v in range(len(ys)):
        map_row(to_frame, vectors, spacing_px, xs[0], ys[v], width, offsets)
        for u in range(U64(len(xs))):
            at = U64(xs[u] - xs[0])
            x, y = F32(xs[u]) + offsets[0, at] + half, F32(ys[v]) + offsets[1, at] + half
            covered[v, u] = (x >= 0) & (x <= shape[1]) & (y >= 0) & (y <= shape[0])
            x = min(max(x * per_px - half, F32(0)), F32(columns - 1))
            y = min(max(y * per_px - half, F32(0)), F32(rows - 1))
            left, top = np.uint32(x), np.uint32(y)
            right, below = U64(min(left + 1, columns - 1)), U64(min(top + 1, rows - 1))
            across, down = x - F32(left), y - F32(top)
            for c in range(3):
                a, b = F32(small[top, left, c]), F32(small[below, left, c])
                a += across * (F32(small[top, right, c]) - a)
                b += across * (F32(small[below, right, c]) - b)
                means[v, u, c] = np.int32(a + down * (b - a) + half)
                peaks[v, u, c] = highest[np.uint32(y + half), np.uint32(x + half), c]


def extremes(
    raw: RawPixels,
    level: int,
    to_frame: Matrix,
    field: DisplacementField | None,
    xs: Array,
    ys: Array,
) -> Floats:
    """(2, rows, columns): the lowest and highest means in a square round each point of a grid.

    The squares are as large as the grid's own.
    """
    points = np.dstack(np.meshgrid(xs, ys)).reshape(-1, 2).astype(float)
    points = project(to_frame, points + field.at(points) if field else points)
    step = xs[1] - xs[0] if len(xs) > 1 else 2 * xs[0]
    corners = np.rint((points - step / 2) / (1 << level)).astype(np.int64)
    found = _extremes(raw.reduced(level), corners, int(-(-step >> level)))
    return found.reshape(2, len(ys), len(xs))


@kernel
def _extremes(small: Pixels, corners: Array, side: int) -> Floats:
    out, flat = np.full((2, len(corners)), np.nan, F32), small.reshape(-1)
    for n in range(len(corners)):
        left, top = corners[n, 0], corners[n, 1]
        if 0 <= left <= small.shape[1] - side and 0 <= top <= len(small) - side:
            lowest, highest = np.uint16(65535), np.uint16(0)
            for y in range(top, top + side):
                start = 3 * (y * small.shape[1] + left)
                for at in range(U64(start), U64(start + 3 * side)):
                    lowest, highest = min(lowest, flat[at]), max(highest, flat[at])
            out[0, n], out[1, n] = lowest, highest
    return out
