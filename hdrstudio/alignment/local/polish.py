"""Lucas-Kanade steps in windows of a few pixels, for what is too small for a patch: twigs, say."""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.local.flow import Flow
from hdrstudio.alignment.local.patch_costs import PER_PIXEL
from hdrstudio.alignment.local.planes import blurred_planes, displaced_plane
from hdrstudio.core.arrays import F32, U64, Floats
from hdrstudio.core.runtime.jit import kernel

SPACING_PX = 2
_LONGEST_STEP_PX = 0.7
_STEPS, _BLUR_PASSES = 2, 2
# Squared slopes below these, against the noise, the miss and outright, move a window only a little.
_PER_NOISE, _PER_MISS, _LEAST_DAMPING = 3.0, 0.02, 0.2


def polish(flow: Flow, vectors: Floats, freedom: Floats) -> None:
    """Refine `vectors`, which are `SPACING_PX` apart, as far as `freedom` (0 to 1) allows."""
    damping = F32(_PER_NOISE * flow.noise * PER_PIXEL + _LEAST_DAMPING)
    sums = np.zeros((6, *vectors.shape[1:]), F32)
    for _ in range(_STEPS):
        frame = displaced_plane(flow.frame, vectors, SPACING_PX, flow.guide.shape)
        _products(flow.guide, frame, sums)
        _step(blurred_planes(sums, _BLUR_PASSES), freedom, damping, vectors)


@kernel
def _products(guide: Floats, frame: Floats, sums: Floats) -> None:
    """Per 2×2 block: xx, xy and yy of the slopes, the miss times each slope, and its square."""
    rows, columns = guide.shape
    one, two, quarter = U64(1), U64(2), F32(0.25)
    lines = np.zeros((6, columns), F32)
    xx, xy, yy, pull_x, pull_y, squares = lines[0], lines[1], lines[2], lines[3], lines[4], lines[5]
    for j in range(rows // 2):
        above, upper = guide[max(2 * j - 1, 0)], guide[2 * j]
        lower, below = guide[2 * j + 1], guide[min(2 * j + 2, rows - 1)]
        seen_upper, seen_lower = frame[2 * j], frame[2 * j + 1]
        for k in range(U64(columns - 2)):
            x = k + one
            ax, ay = (upper[k + two] - upper[k]) * F32(0.5), (lower[x] - above[x]) * F32(0.5)
            bx, by = (lower[k + two] - lower[k]) * F32(0.5), (below[x] - upper[x]) * F32(0.5)
            a, b = seen_upper[x] - upper[x], seen_lower[x] - lower[x]
            xx[x], xy[x], yy[x] = ax * ax + bx * bx, ax * ay + bx * by, ay * ay + by * by
            pull_x[x], pull_y[x], squares[x] = a * ax + b * bx, a * ay + b * by, a * a + b * b
        for plane in range(6):
            line, out = lines[plane], sums[plane, j]
            for i in range(U64(columns // 2)):
                out[i] = (line[two * i] + line[two * i + one]) * quarter


@kernel
def _step(sums: Floats, freedom: Floats, damping: F32, vectors: Floats) -> None:
    flat, free, out = sums.reshape(6, -1), freedom.reshape(-1), vectors.reshape(2, -1)
    xxs, xys, yys, pull_x, pull_y, squares = flat[0], flat[1], flat[2], flat[3], flat[4], flat[5]
    xs, ys, longest = out[0], out[1], F32(_LONGEST_STEP_PX)
    for i in range(U64(len(free))):
        extra = damping + F32(_PER_MISS) * squares[i]
        xx, xy, yy = xxs[i] + extra, xys[i], yys[i] + extra
        scale = F32(1) / (xx * yy - xy * xy)
        dx, dy = (
            (yy * pull_x[i] - xy * pull_y[i]) * scale,
            (xx * pull_y[i] - xy * pull_x[i]) * scale,
        )
        length = np.sqrt(dx * dx + dy * dy) + F32(1e-9)
        share = free[i] * min(length, longest) / length
        known = dx + dy == dx + dy
        xs[i] -= dx * share if known else F32(0)
        ys[i] -= dy * share if known else F32(0)
