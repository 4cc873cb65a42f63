"""Normalised cross-correlation of 16×16 windows, at every whole offset within a radius."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, Array, Floats
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.core.runtime.simd import WIDE, load_wide, store, total

WINDOW_PX = WIDE
_NEARER_WINS = 0.01  # of what a correlation lacks of 1, per pixel: equal places go to the nearest
_ALONG_AN_EDGE = 0.002  # correlation per pixel; the same, where it lacks next to nothing


@inline
def _correlation(window: Floats, plane: Floats, left: int, top: int, base: F32) -> F32:
    """`window` has a mean of 0 and a length of 1. NaN if it would leave the plane."""
    if not (0 <= left <= plane.shape[1] - WINDOW_PX and 0 <= top <= len(plane) - WINDOW_PX):
        return F32(np.nan)
    sums = squares = cross = 0 * load_wide(window, 0)
    for y in range(WINDOW_PX):
        row = load_wide(plane, (top + y) * plane.shape[1] + left) - base
        sums, squares = sums + row, squares + row * row
        cross += row * load_wide(window, y * WINDOW_PX)
    spread = total(squares) - total(sums) ** 2 * F32(1 / WINDOW_PX**2)
    return total(cross) / np.sqrt(abs(spread) + F32(1e-3))


@inline
def _between(before: F32, peak: F32, after: F32) -> float:
    bend = 2 * peak - before - after
    return min(max(float(after - before) / (2 * float(bend)), -0.5), 0.5) if bend > 0 else 0.0


@kernel
def best_offsets(
    fixed: Floats, moving: Floats, corners: Array, guesses: Array, radius: int
) -> Array:
    """For the window that starts at each corner: x, y, the correlation, and that at the guess.

    The correlation is NaN if the window cannot be compared at its guess, and 0 if the best place
    is on the rim of the search, and so only the foot of a peak further out.
    """
    found, window = np.zeros((len(corners), 4)), np.empty(WINDOW_PX**2, F32)
    for index in range(len(corners)):
        left, top, mean, length = corners[index, 0], corners[index, 1], F32(0), F32(1e-6)
        for y in range(WINDOW_PX):
            store(window, y * WINDOW_PX, load_wide(fixed, (top + y) * fixed.shape[1] + left))
        for k in range(WINDOW_PX**2):
            mean += window[k] * F32(1 / WINDOW_PX**2)
        for k in range(WINDOW_PX**2):
            length += (window[k] - mean) ** 2
        for k in range(WINDOW_PX**2):
            window[k] = (window[k] - mean) / np.sqrt(length)
        left, top = left + guesses[index, 0], top + guesses[index, 1]
        peak = _correlation(window, moving, left, top, mean)
        least, x, y, found[index, 3] = 1 - peak, 0, 0, peak
        for v in range(-radius, radius + 1 if least > _ALONG_AN_EDGE else -radius):
            for u in range(-radius, radius + 1):
                far = np.sqrt(u * u + v * v)
                if _ALONG_AN_EDGE * min(far, 4.0) >= least:  # not even a perfect match would win
                    continue
                alike = _correlation(window, moving, left + u, top + v, mean)
                lack = (1 - alike) * (1 + _NEARER_WINS * far) + _ALONG_AN_EDGE * min(far, 4.0)
                if lack < least:
                    least, peak, x, y = lack, alike, u, v
        left, top = left + x, top + y
        sides = [
            _correlation(window, moving, left + u, top + v, mean)
            for u, v in ((-1, 0), (1, 0), (0, -1), (0, 1))
        ]
        found[index, 0] = guesses[index, 0] + x + _between(sides[0], peak, sides[1])
        found[index, 1] = guesses[index, 1] + y + _between(sides[2], peak, sides[3])
        found[index, 2] = 0 if max(abs(x), abs(y)) == radius else peak
    return found
