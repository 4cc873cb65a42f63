"""What each patch says of its displacement, and how surely: one Gauss-Newton step."""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.local.patch_costs import (
    PER_PIXEL,
    SLOPE_X,
    SLOPE_Y,
    XX,
    XY,
    YY,
    patch_start,
    pull_at,
)
from hdrstudio.core.arrays import F32, Floats
from hdrstudio.core.runtime.jit import inline, kernel

_BEST_PRECISION_PX = 0.08  # a floor, so that a few crisp patches cannot rule
_SAMPLES_PER_PATCH = 9.0  # of its 64 pixels; blurring makes neighbours' noise alike
_LONGEST_STEP_PX = 1.0


@inline
def _along(strength: F32, pull: F32) -> F32:
    step = -pull / (strength + F32(1e-6))
    return min(max(step, F32(-_LONGEST_STEP_PX)), F32(_LONGEST_STEP_PX))


@inline
def _weight(strength: F32, cost: F32, noise_slopes: F32) -> F32:
    signal = max(strength - noise_slopes * cost, F32(0))
    information = signal * signal / (strength + F32(1e-9)) * F32(_SAMPLES_PER_PATCH)
    return information / (information + cost * F32(_BEST_PRECISION_PX**-2))


@kernel
def measure(
    guide: Floats,
    frame: Floats,
    stride: int,
    moments: Floats,
    noise: F32,
    vectors: Floats,
    noise_slopes: F32,
    steady: F32,
) -> Floats:
    """(5, rows, columns): the weights xx, xy and yy, and their product with the displacement.

    The weights' eigenvalues run from 0 to 1. A straight edge has weight only across itself, and
    noise, or a patch that does not match, has none: `noise_slopes` is how much of the structure
    tensor is put down to noise, per unit of cost. `steady`, from 0 to 1, is how far a difference in
    the patches' brightness counts as a displacement along their mean slope.
    """
    out = np.zeros((5, *vectors.shape[1:]), F32)
    for j in range(out.shape[1]):
        top = patch_start(j, stride, guide.shape[0])
        for i in range(out.shape[2]):
            xx, xy, yy = moments[XX, j, i], moments[XY, j, i], moments[YY, j, i]
            mean_x, mean_y, area = (
                moments[SLOPE_X, j, i],
                moments[SLOPE_Y, j, i],
                steady / PER_PIXEL,
            )
            xx, xy, yy = (
                xx + area * mean_x * mean_x,
                xy + area * mean_x * mean_y,
                yy + area * mean_y * mean_y,
            )
            if not xx + yy > noise_slopes * noise:
                continue
            left, dx, dy = (
                patch_start(i, stride, guide.shape[1]),
                vectors[0, j, i],
                vectors[1, j, i],
            )
            slopes = mean_x * (F32(1) - steady), mean_y * (F32(1) - steady)
            cost, pull_x, pull_y = pull_at(guide, frame, left, top, dx, dy, *slopes)
            if not cost >= 0:
                continue
            middle, half = (xx + yy) * F32(0.5), (xx - yy) * F32(0.5)
            spread = np.sqrt(half * half + xy * xy) + F32(1e-12)
            strong, weak = middle + spread, max(middle - spread, F32(0))
            x, y = (half + spread, xy) if half >= 0 else (xy, spread - half)
            length = F32(1) / np.sqrt(x * x + y * y)
            x, y = x * length, y * length  # across the strongest edge
            across = _along(strong, pull_x * x + pull_y * y)
            along = _along(weak, pull_y * x - pull_x * y)
            explained = strong * across * across + weak * along * along
            cost = max(cost - explained, F32(0.3) * cost) + F32(0.5) * noise
            a, b = _weight(strong, cost, noise_slopes), _weight(weak, cost, noise_slopes)
            across, along = a * (across + dx * x + dy * y), b * (along + dy * x - dx * y)
            out[0, j, i], out[2, j, i] = a * x * x + b * y * y, a * y * y + b * x * x
            out[1, j, i] = (a - b) * x * y
            out[3, j, i], out[4, j, i] = across * x - along * y, across * y + along * x
    return out
