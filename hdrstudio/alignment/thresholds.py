"""Percentile thresholds, for Ward's and Guthier's methods."""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.search_image import SearchImage
from hdrstudio.core.align_options import AlignOptions
from hdrstudio.core.arrays import Array

WARD_PERCENTILES = (50, 83, 17)
_ENOUGH_ON_EACH_SIDE = 0.12


def threshold_at(histogram: Array, percentile: int) -> int:
    """The lowest grey level with at least `percentile` percent of the pixels at or below it."""
    running = histogram.cumsum()
    return int(np.searchsorted(100 * running, percentile * running[-1]))


def smaller_side(histogram: Array, threshold: int, tolerance: int) -> float:
    """The share of pixels that are surely black, or surely white, whichever is less."""
    black = histogram[: max(threshold - tolerance, 0)].sum()
    white = histogram[threshold + tolerance + 1 :].sum()
    return float(min(black, white) / max(histogram.sum(), 1))


def percentile_for(fixed: SearchImage, moving: SearchImage, options: AlignOptions) -> int:
    """The median, unless it is lost in a frame's shadows (then the 83rd) or highlights (17th)."""
    if options.percentile is not None:
        return options.percentile

    def clarity(percentile: int) -> float:
        return min(
            smaller_side(counts, threshold_at(counts, percentile), options.effective_tolerance)
            for counts in (fixed.histogram(0), moving.histogram(0))
        )

    return 50 if clarity(50) >= _ENOUGH_ON_EACH_SIDE else max(WARD_PERCENTILES, key=clarity)
