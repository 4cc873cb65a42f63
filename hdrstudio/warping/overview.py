"""A large RAW frame in the reference's position, from its binned photosites alone."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.alignment.field import DisplacementField, displaced, kernel_arguments
from hdrstudio.core.alignment.row_map import map_row, row_scratch
from hdrstudio.core.arrays import F32, U64, Array, Flags, Floats, Matrix, Pixels
from hdrstudio.core.geometry import project
from hdrstudio.core.layers import Overview
from hdrstudio.core.raw.pixels import RawPixels
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.core.runtime.threads import over_bands


def overview(
    raw: RawPixels,
    level: int,
    to_frame: Matrix,
    field: DisplacementField | None,
    xs: Array,
    ys: Array,
) -> Overview:
    """The blocks of a pyramid `level` at a grid of whole points of the reference."""
    found, covered = np.empty((len(ys), len(xs), 7), F32), np.empty((len(ys), len(xs)), bool)
    small, highest = raw.reduced(level), raw.peaks(level)
    vectors, spacing_px = kernel_arguments(field)

    def gather(top: int, bottom: int) -> None:
        _gather(
            small, highest, 1 << level, raw.shape, to_frame, vectors, spacing_px, xs,
            ys[top:bottom], found[top:bottom], covered[top:bottom],
        )  # fmt: skip

    over_bands(gather, len(ys), 64)
    return Overview(found[..., :3], found[..., 3:6], found[..., 6], covered)


@inline
def _b_spline(t: F32) -> tuple[F32, F32, F32, F32]:
    """Cubic. Unlike a straight line it blurs every frame alike, wherever its blocks fall."""
    s, sixth = F32(1) - t, F32(1 / 6)
    inner = F32(2 / 3) - t * t + F32(0.5) * t * t * t
    return (
        sixth * s * s * s,
        inner,
        F32(1) - inner - sixth * (s * s * s + t * t * t),
        sixth * t * t * t,
    )


@kernel
def _gather(
    small: Pixels, highest: Pixels, side: int, shape: tuple[int, int], to_frame: Matrix,
    vectors: Floats, spacing_px: int, xs: Array, ys: Array, out: Floats, covered: Flags,
) -> None:  # fmt: skip
    """From the 4×4 blocks round each point; the darkest is one of the inner four."""
    width, half, per_px = xs[-1] - xs[0] + 1, F32(0.5), F32(1 / side)
    offsets, (rows, columns) = row_scratch(width, spacing_px), small.shape[:2]
    means, peaks = small.reshape(-1), highest.reshape(-1)
    for v in range(len(ys)):
        map_row(to_frame, vectors, spacing_px, xs[0], ys[v], width, offsets)
        for u in range(U64(len(xs))):
            at = U64(xs[u] - xs[0])
            x, y = F32(xs[u]) + offsets[0, at] + half, F32(ys[v]) + offsets[1, at] + half
            covered[v, u] = (x >= 0) & (x <= shape[1]) & (y >= 0) & (y <= shape[0])
            x = min(max(x * per_px - half, F32(0)), F32(columns - 1))
            y = min(max(y * per_px - half, F32(0)), F32(rows - 1))
            left, top = int(x), int(y)
            across, down = _b_spline(x - F32(left)), _b_spline(y - F32(top))
            red = green = blue = F32(0)
            top_red = top_green = top_blue = np.uint16(0)
            darkest = np.uint16(65535)
            for j in range(4):
                start = min(max(top - 1 + j, 0), rows - 1) * columns
                for i in range(4):
                    at = U64(3 * (start + min(max(left - 1 + i, 0), columns - 1)))
                    r, g, b = means[at], means[at + U64(1)], means[at + U64(2)]
                    weight = across[i] * down[j]
                    red, green, blue = (
                        red + weight * F32(r),
                        green + weight * F32(g),
                        blue + weight * F32(b),
                    )
                    top_red, top_green = max(top_red, peaks[at]), max(top_green, peaks[at + U64(1)])
                    top_blue = max(top_blue, peaks[at + U64(2)])
                    if 0 < i < 3 and 0 < j < 3:
                        darkest = min(darkest, max(r, g, b))
            out[v, u, 0], out[v, u, 1], out[v, u, 2], out[v, u, 6] = red, green, blue, darkest
            out[v, u, 3], out[v, u, 4], out[v, u, 5] = top_red, top_green, top_blue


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
    points = project(to_frame, displaced(points, field))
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
