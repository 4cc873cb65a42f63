"""Guthier, Kopf and Effelsberg's row and column histograms (ICIP 2010): whole-pixel shifts."""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.image.thresholds import percentile_for, threshold_at
from hdrstudio.alignment.methods.histogram.profiles import Profiles, profiles_of
from hdrstudio.alignment.methods.protocol import SearchResult
from hdrstudio.core.alignment.traces import AxisTrace, HistogramTrace
from hdrstudio.core.arrays import Array
from hdrstudio.core.geometry import translation
from hdrstudio.core.options.align import AlignOptions
from hdrstudio.core.runtime.jit import kernel

_TIE = 0.01


def search(fixed: SearchImage, moving: SearchImage, options: AlignOptions) -> SearchResult:
    percentile, tolerance = percentile_for(fixed, moving, options), options.effective_tolerance
    thresholds = thresholds_for(fixed, moving, percentile)
    a = profiles_of(fixed, thresholds[0], tolerance)
    b = profiles_of(moving, thresholds[1], tolerance)
    x, y = correlate_profiles(a, b, options.reach_px(fixed.shape))
    trace = HistogramTrace(percentile, tolerance, thresholds, x, y)
    return SearchResult(translation(x.shift_px, y.shift_px), trace)


def thresholds_for(fixed: SearchImage, moving: SearchImage, percentile: int) -> tuple[int, int]:
    """The fixed frame's follows from equation 1 when the response and exposures are known."""
    own = threshold_at(moving.histogram(0), percentile)
    if (
        fixed.response is None
        or moving.response is None
        or not (fixed.exposure and moving.exposure)
    ):
        return threshold_at(fixed.histogram(0), percentile), own
    light = moving.response[own] / moving.exposure * fixed.exposure
    return int(np.abs(fixed.response - light).argmin()), own


def correlate_profiles(
    fixed: Profiles, moving: Profiles, reach_px: int, expected: tuple[int, int] = (0, 0)
) -> tuple[AxisTrace, AxisTrace]:
    """One axis after the other, each counted where the frames overlap along the other axis."""
    (fixed_rows, fixed_columns), (rows, columns) = fixed.image.shape, moving.image.shape
    masks = fixed.image.voting(0), moving.image.voting(0)

    def along_x(dy: int) -> AxisTrace:
        counts = fixed.columns_over(dy, dy + rows), moving.columns_over(-dy, fixed_rows - dy)
        return _correlate_axis(
            counts, (masks[0].sum(axis=0), masks[1].sum(axis=0)), reach_px, expected[0]
        )

    def along_y(dx: int) -> AxisTrace:
        counts = fixed.rows_over(dx, dx + columns), moving.rows_over(-dx, fixed_columns - dx)
        return _correlate_axis(
            counts, (masks[0].sum(axis=1), masks[1].sum(axis=1)), reach_px, expected[1]
        )

    first_y = along_y(expected[0])
    x = along_x(first_y.shift_px)
    return x, first_y if x.shift_px == expected[0] else along_y(x.shift_px)


def _correlate_axis(
    counts: tuple[Array, Array], voters: tuple[Array, Array], reach_px: int, centre_px: int
) -> AxisTrace:
    """Try every shift within `reach_px` of `centre_px` that leaves half the shorter overlapping."""
    fixed, moving = counts
    overlap = min(fixed.shape[1], moving.shape[1]) // 2
    shifts = np.arange(centre_px - reach_px, centre_px + reach_px + 1)
    shifts = np.unique(shifts.clip(overlap - moving.shape[1], fixed.shape[1] - overlap))
    lag = max(4, overlap // 128)
    correlation = _correlate(
        _slopes(fixed, voters[0], lag), _slopes(moving, voters[1], lag), shifts
    )
    # Peaks that chance could have made equal, as a fence's are, go to the nearest.
    highest, chance = correlation.max(), 2 * np.sqrt(lag / max(overlap, 1))
    padded = np.pad(correlation, 1, constant_values=-1)
    peaks = (correlation >= padded[:-2]) & (correlation >= padded[2:])
    best = shifts[peaks & (correlation >= highest - _TIE - chance * (1 - highest))]
    best = best if highest > chance else shifts
    shift = int(best[np.abs(best - centre_px).argmin()])
    return AxisTrace((fixed[0], moving[0]), (fixed[1], moving[1]), shifts, correlation, shift)


def _slopes(counts: Array, voters: Array, lag: int) -> Array:
    """A profile's rises and falls, which are correlated instead of its heights.

    How many pixels lie within the tolerance differs between exposures, and would tilt a
    correlation of the heights. The edges of a mask are not the picture's, so they are dropped.
    """
    slopes = (counts[:, lag:] - counts[:, :-lag]).astype(float)
    if voters.size:
        shares, fewer = counts / np.maximum(voters, 1), np.minimum(voters[lag:], voters[:-lag])
        steady = np.abs(voters[lag:] - voters[:-lag]) < 0.1 * fewer
        slopes = (shares[:, lag:] - shares[:, :-lag]) * fewer * steady
    return slopes


@kernel
def _correlate(fixed: Array, moving: Array, shifts: Array) -> Array:
    """Equations 3 to 6, over the bins that overlap."""
    correlation = np.zeros(len(shifts))
    for index, shift in enumerate(shifts):
        first, end = max(0, shift), min(fixed.shape[1], moving.shape[1] + shift)
        cross = fixed_norm = moving_norm = 0.0
        for side in range(2):
            a, b = fixed[side, first:end], moving[side, first - shift : end - shift]
            for j in range(len(a)):
                cross += a[j] * b[j]
                fixed_norm += a[j] * a[j]
                moving_norm += b[j] * b[j]
        if fixed_norm * moving_norm > 0:
            correlation[index] = cross / np.sqrt(fixed_norm * moving_norm)
    return correlation
