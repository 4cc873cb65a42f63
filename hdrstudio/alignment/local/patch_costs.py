"""How well an 8×8 patch of the guide matches the frame at a displacement, whatever its brightness.

Patches stand on a grid of nodes, `stride` pixels apart. Their costs are sums of squared
differences once the means are equal, and NaN where either plane has nothing to say.
"""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, Floats
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.core.runtime.simd import LANES, Lanes, load, splat, total

PATCH_PX = LANES
PER_PIXEL = F32(1 / PATCH_PX**2)
MEAN, CONTRAST, SLOPE_X, SLOPE_Y, XX, XY, YY = range(7)  # planes of `patch_moments`


@inline
def patch_start(node: int, stride: int, size: int) -> int:
    """The first row or column of a node's patch, which keeps a pixel clear of the border."""
    return min(max(node * stride + (stride - PATCH_PX) // 2, 1), size - PATCH_PX - 1)


@inline
def locate(
    guide: Floats, frame: Floats, left: int, top: int, dx: F32, dy: F32
) -> tuple[int, F32, F32]:
    """The index in `frame` of a displaced patch, or −1 if it is outside; and its fractions."""
    margin = (len(frame) - len(guide)) // 2
    whole_x, whole_y = np.floor(dx), np.floor(dy)
    x, y = left + margin + int(whole_x), top + margin + int(whole_y)
    inside = (x >= 0) & (x < frame.shape[1] - PATCH_PX) & (y >= 0) & (y < len(frame) - PATCH_PX)
    return (y * frame.shape[1] + x if inside else -1), dx - whole_x, dy - whole_y


@inline
def row_at(frame: Floats, at: int, across: F32) -> Lanes:
    row = load(frame, at)
    return row + (load(frame, at + 1) - row) * across


@inline
def cost_at(guide: Floats, frame: Floats, left: int, top: int, dx: F32, dy: F32) -> F32:
    at, across, down = locate(guide, frame, left, top, dx, dy)
    if at < 0:
        return F32(np.nan)
    own, upper = top * guide.shape[1] + left, row_at(frame, at, across)
    sums, squares = splat(0), splat(0)
    for j in range(PATCH_PX):
        lower = row_at(frame, at + (j + 1) * frame.shape[1], across)
        miss = upper + (lower - upper) * down - load(guide, own + j * guide.shape[1])
        sums, squares, upper = sums + miss, squares + miss * miss, lower
    return np.abs(total(squares) - total(sums) ** 2 * PER_PIXEL)


@kernel
def node_costs(guide: Floats, frame: Floats, stride: int, vectors: Floats) -> Floats:
    costs = np.empty((vectors.shape[1], vectors.shape[2]), F32)
    for j in range(costs.shape[0]):
        top = patch_start(j, stride, guide.shape[0])
        for i in range(costs.shape[1]):
            left = patch_start(i, stride, guide.shape[1])
            costs[j, i] = cost_at(guide, frame, left, top, vectors[0, j, i], vectors[1, j, i])
    return costs


@kernel
def patch_moments(guide: Floats, stride: int) -> Floats:
    """(7, rows, columns) for the guide's patches: the mean, the cost of matching a flat patch,
    the mean slopes along x and y, and the structure tensor xx, xy, yy about those means."""
    rows, columns = guide.shape
    out = np.empty((7, -(-rows // stride), -(-columns // stride)), F32)
    for j in range(out.shape[1]):
        for i in range(out.shape[2]):
            at = patch_start(j, stride, rows) * columns + patch_start(i, stride, columns)
            base = guide.reshape(-1)[at]
            sums = squares = sum_x = sum_y = xx = xy = yy = splat(0)
            for _ in range(PATCH_PX):
                tones = load(guide, at) - base
                along = (load(guide, at + 1) - load(guide, at - 1)) * 0.5
                down = (load(guide, at + columns) - load(guide, at - columns)) * 0.5
                sums, squares = sums + tones, squares + tones * tones
                sum_x, sum_y = sum_x + along, sum_y + down
                xx, xy, yy = xx + along * along, xy + along * down, yy + down * down
                at += columns
            tone, x, y = total(sums), total(sum_x), total(sum_y)
            out[0, j, i] = base + tone * PER_PIXEL
            out[1, j, i] = total(squares) - tone * tone * PER_PIXEL
            out[2, j, i], out[3, j, i] = x * PER_PIXEL, y * PER_PIXEL
            out[4, j, i] = total(xx) - x * x * PER_PIXEL
            out[5, j, i] = total(xy) - x * y * PER_PIXEL
            out[6, j, i] = total(yy) - y * y * PER_PIXEL
    return out


@inline
def pull_at(
    guide: Floats, frame: Floats, left: int, top: int, dx: F32, dy: F32, slope_x: F32, slope_y: F32
) -> tuple[F32, F32, F32]:
    """The cost, and half its slope along x and y as the guide's own slopes predict it."""
    at, across, down = locate(guide, frame, left, top, dx, dy)
    if at < 0:
        return F32(np.nan), F32(0), F32(0)
    columns, upper = guide.shape[1], row_at(frame, at, across)
    own = top * columns + left
    sums = squares = pull_x = pull_y = splat(0)
    for j in range(PATCH_PX):
        lower = row_at(frame, at + (j + 1) * frame.shape[1], across)
        miss, upper = upper + (lower - upper) * down - load(guide, own), lower
        sums, squares = sums + miss, squares + miss * miss
        pull_x += miss * (load(guide, own + 1) - load(guide, own - 1))
        pull_y += miss * (load(guide, own + columns) - load(guide, own - columns))
        own += columns
    offset, half = total(sums), F32(0.5)
    cost = np.abs(total(squares) - offset * offset * PER_PIXEL)
    return cost, total(pull_x) * half - offset * slope_x, total(pull_y) * half - offset * slope_y
