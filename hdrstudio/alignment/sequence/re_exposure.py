"""A re-exposure and its parent, which may be larger, seen through one pair of thresholds."""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.image.grey import EVERYWHERE, count_values, histogram_row_step
from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.methods.histogram.guthier2010 import correlate_profiles
from hdrstudio.alignment.methods.histogram.profiles import profiles_of
from hdrstudio.core.alignment.traces import AxisTrace
from hdrstudio.core.arrays import Array, Bytes

_TOLERANCE = 2  # the paper's T
_PERCENTILES = np.arange(1, 100)
_CLEAR_ENOUGH = 0.9  # of the best clarity: among such percentiles, the nearest to the median wins
_COMPARED_PIXELS = 60_000
_CLEARLY = 0.85
_NOISE_SIGMAS = 3.0


class ReExposure:
    """Shifts are (dx, dy), counted from `corner`, where the child lies if nothing has moved."""

    def __init__(
        self, parent: SearchImage, child: SearchImage, corner: Array, expected_px: Array
    ) -> None:
        self._parent, self._child, self._corner = parent, child, corner
        self._greys = parent.grey(0), child.grey(0)
        self._mismatches: dict[tuple[int, int], tuple[float, float]] = {}
        self._thresholds = _thresholds(*map(_histogram, self._overlap(expected_px)))

    def measure(self, expected_px: Array, reach_px: int) -> Array:
        """The shift, near `expected_px`, at which the histograms correlate best."""
        left, top = self._place(expected_px)
        x, y = correlate_profiles(
            profiles_of(self._parent, self._thresholds[0], _TOLERANCE),
            profiles_of(self._child, self._thresholds[1], _TOLERANCE),
            reach_px,
            (left, top),
        )
        return np.array([_summit_px(x), _summit_px(y)]) - self._corner

    def is_chance(self, shift_px: Array) -> bool:
        """Whether the bitmaps agree no better there than unrelated ones would."""
        return self._mismatch(shift_px)[0] > _CLEARLY

    def preference(self, one_px: Array, other_px: Array, ratio: float = _CLEARLY) -> int:
        """1 if the bitmaps' error at the first shift is under `ratio` of that at the other.

        −1 if it is the other way round, and 0 if neither is or noise could explain it.
        """
        if self._place(one_px) == self._place(other_px):
            return 0
        (one, one_noise), (other, other_noise) = self._mismatch(one_px), self._mismatch(other_px)
        if abs(one - other) <= _NOISE_SIGMAS * np.hypot(one_noise, other_noise):
            return 0
        return int(one < ratio * other) - int(other < ratio * one)

    def _mismatch(self, shift_px: Array) -> tuple[float, float]:
        """Ward's error as a share of what chance would give, and its standard error."""
        place = self._place(shift_px)
        if place not in self._mismatches:
            self._mismatches[place] = self._count_mismatch(shift_px)
        return self._mismatches[place]

    def _count_mismatch(self, shift_px: Array) -> tuple[float, float]:
        stride = (self._greys[1].size // _COMPARED_PIXELS) | 1
        a, b = (each[::stride] for each in self._overlap(shift_px))
        (a_black, a_white), (b_black, b_white) = (
            (grey < threshold - _TOLERANCE, grey > threshold + _TOLERANCE)
            for grey, threshold in zip((a, b), self._thresholds, strict=True)
        )
        count = np.count_nonzero
        wrong = int(count(a_black & b_white) + count(a_white & b_black))
        pairs = count(a_black) * count(b_white) + count(a_white) * count(b_black)
        by_chance = float(pairs / max(a.size, 1))
        return (wrong + 1) / (by_chance + 1), (wrong + 1) ** 0.5 / (by_chance + 1)

    def _place(self, shift_px: Array) -> tuple[int, int]:
        left, top = np.rint(self._corner + shift_px).tolist()
        return int(left), int(top)

    def _overlap(self, shift_px: Array) -> tuple[Bytes, Bytes]:
        (left, top), (parent, child) = self._place(shift_px), self._greys
        parent, child = (
            parent[max(top, 0) :, max(left, 0) :],
            child[max(-top, 0) :, max(-left, 0) :],
        )
        rows, columns = map(min, parent.shape, child.shape)
        return parent[:rows, :columns], child[:rows, :columns]


def _summit_px(axis: AxisTrace) -> float:
    """The best shift, moved to the top of the parabola through it and its neighbours."""
    at = axis.shift_px - int(axis.shifts_px[0])
    if not 0 < at < len(axis.correlation) - 1:
        return axis.shift_px
    before, best, after = axis.correlation[at - 1 : at + 2].tolist()
    bend = 2 * best - before - after
    return axis.shift_px + ((after - before) / (2 * bend) if bend > 1e-9 else 0.0)


def _histogram(grey: Bytes) -> Array:
    sample = np.ascontiguousarray(grey[:: histogram_row_step(grey.shape) + 2])
    return count_values(sample, EVERYWHERE, 1)


def _thresholds(parent: Array, child: Array) -> tuple[int, int]:
    """One percentile of what both show. A re-exposure lies where its parent clips, so the median
    may well be lost in one of them."""
    levels, sides = [], []
    for counts in parent, child:
        below = np.append(0, counts.cumsum()) / max(counts.sum(), 1)  # share under each level
        levels.append((np.searchsorted(below, _PERCENTILES / 100) - 1).clip(0, 255))
        sides.append(below[(levels[-1] - _TOLERANCE).clip(0)])
        sides.append(1 - below[(levels[-1] + _TOLERANCE + 1).clip(max=256)])
    clarity = np.min(sides, axis=0)
    clear = np.flatnonzero(clarity >= _CLEAR_ENOUGH * clarity.max())
    best = clear[np.abs(_PERCENTILES[clear] - 50).argmin()]
    return int(levels[0][best]), int(levels[1][best])
