"""Each node tries its neighbours' displacements and new ones, after PatchMatch (Barnes 2009).

This is what finds large movements, and keeps an edge of depth sharp from level to level.
"""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.local.patch_costs import (
    CONTRAST,
    SLOPE_X,
    SLOPE_Y,
    XX,
    XY,
    YY,
    cost_at,
    patch_start,
    pull_at,
)
from hdrstudio.core.arrays import F32, Floats
from hdrstudio.core.runtime.jit import inline, kernel

_SAME_PX = 0.6  # a candidate this near is left to the Gauss-Newton steps
_SOLVED = 0.02  # of the patch's contrast; nothing could match much better
_POOR = 0.12  # likewise; worth the cost of a search
_PLAUSIBLE = 0.5  # likewise; else a flat area would attract whatever is hidden in the frame
# A candidate's cost is raised by these shares: per pixel that it lies from each neighbour, up to a
# limit that lets edges of depth form; and per pixel that it lies from the transform.
_PER_PX_APART, _FURTHEST_APART_PX = 0.1, 2.5
_PER_PX_MOVED, _FURTHEST_MOVED_PX = 0.05, 4.0
_CLEARLY_BETTER = 0.6  # the best of many guesses beats the truth by luck, but seldom by this


@inline
def _handicap(vectors: Floats, j: int, i: int, dx: F32, dy: F32) -> F32:
    rows, columns = vectors.shape[1:]
    factor = F32(1) + F32(_PER_PX_MOVED) * min(abs(dx) + abs(dy), F32(_FURTHEST_MOVED_PX))
    for v, u in (
        (max(j - 1, 0), i),
        (min(j + 1, rows - 1), i),
        (j, max(i - 1, 0)),
        (j, min(i + 1, columns - 1)),
    ):
        apart = abs(dx - vectors[0, v, u]) + abs(dy - vectors[1, v, u])
        factor *= F32(1) + F32(_PER_PX_APART) * min(apart, F32(_FURTHEST_APART_PX))
    return factor


@inline
def _settled(
    guide: Floats, frame: Floats, moments: Floats, j: int, i: int, left: int, top: int,
    dx: F32, dy: F32,
) -> tuple[F32, F32, F32]:  # fmt: skip
    """The cost and the displacement after one damped Lucas-Kanade step, if that helps."""
    slopes = moments[SLOPE_X, j, i], moments[SLOPE_Y, j, i]
    cost, pull_x, pull_y = pull_at(guide, frame, left, top, dx, dy, *slopes)
    damping = F32(0.1) * (moments[XX, j, i] + moments[YY, j, i]) + F32(1e-6)
    xx, xy, yy = moments[XX, j, i] + damping, moments[XY, j, i], moments[YY, j, i] + damping
    scale = F32(1) / (xx * yy - xy * xy)
    x = dx - min(max((yy * pull_x - xy * pull_y) * scale, F32(-1)), F32(1))
    y = dy - min(max((xx * pull_y - xy * pull_x) * scale, F32(-1)), F32(1))
    if not cost >= 0:
        return cost, dx, dy
    after = cost_at(guide, frame, left, top, x, y)
    return (after, x, y) if after < F32(0.8) * cost else (cost, dx, dy)


@inline
def _best_nearby(
    guide: Floats, frame: Floats, left: int, top: int, dx: F32, dy: F32, radius: int
) -> tuple[F32, F32]:
    best, best_x, best_y = F32(np.inf), dx, dy
    for v in range(-radius, radius + 1):
        for u in range(-radius, radius + 1):
            cost = cost_at(guide, frame, left, top, dx + F32(u), dy + F32(v))
            cost *= F32(1) + F32(_PER_PX_MOVED) * F32(abs(u) + abs(v))
            if cost < best:
                best, best_x, best_y = cost, dx + F32(u), dy + F32(v)
    return best_x, best_y


@kernel
def propagate(
    guide: Floats, frame: Floats, stride: int, moments: Floats, noise: F32, radius: int,
    direction: int, vectors: Floats, costs: Floats,
) -> None:  # fmt: skip
    """One sweep, forwards if `direction` is 1 and back if −1. `noise` is a perfect match's cost."""
    rows, columns = costs.shape
    tried = np.empty((7, 2), F32)
    for j in range(rows) if direction > 0 else range(rows - 1, -1, -1):
        top = patch_start(j, stride, guide.shape[0])
        for i in range(columns) if direction > 0 else range(columns - 1, -1, -1):
            contrast, cost = moments[CONTRAST, j, i], costs[j, i]
            if not contrast >= 0 or cost < F32(_SOLVED) * contrast + F32(1.5) * noise:
                continue
            left = patch_start(i, stride, guide.shape[1])
            dx, dy = vectors[0, j, i], vectors[1, j, i]
            held = (cost if cost >= 0 else F32(_POOR) * contrast) + noise
            held *= _handicap(vectors, j, i, dx, dy)
            tried[0, 0], tried[0, 1], count = dx, dy, 1
            for source in range(6):
                x = y = F32(0)  # the transform itself
                if source < 4:
                    back = direction * (1 if source < 2 else 3)
                    v = min(max(j - back * (source & 1), 0), rows - 1)
                    u = min(max(i - back * (~source & 1), 0), columns - 1)
                    x, y = vectors[0, v, u], vectors[1, v, u]
                elif source == 5:
                    if not (radius and cost > F32(_POOR) * contrast + F32(4) * noise):
                        break
                    x, y = _best_nearby(guide, frame, left, top, dx, dy, radius)
                fresh = True
                for k in range(count):
                    fresh &= abs(x - tried[k, 0]) + abs(y - tried[k, 1]) > F32(_SAME_PX)
                if not fresh:
                    continue
                tried[count, 0], tried[count, 1], count = x, y, count + 1
                offered, x, y = _settled(guide, frame, moments, j, i, left, top, x, y)
                if offered < F32(_PLAUSIBLE) * contrast + F32(2) * noise:
                    merit = (offered + noise) * _handicap(vectors, j, i, x, y)
                    if merit < held * (F32(_CLEARLY_BETTER) if source == 5 else F32(1)):
                        held, cost, dx, dy = merit, offered, x, y
            vectors[0, j, i], vectors[1, j, i], costs[j, i] = dx, dy, cost
