"""Percentile thresholds, for Ward's and Guthier's methods."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.core.arrays import Array
from hdrstudio.core.options.align import AlignOptions

WARD_PERCENTILES = (50, 83, 17)
_ENOUGH_ON_EACH_SIDE = 0.12


@dataclass(frozen=True)
class Split:
    """How a threshold divides a histogram."""

    threshold: int
    smaller_side: int  # pixels that are surely black, or surely white, whichever are fewer
    counted: int


def threshold_at(histogram: Array, percentile: int) -> int:
    """The lowest grey level with at least `percentile` percent of the pixels at or below it."""
    running = histogram.cumsum()
    return int(np.searchsorted(100 * running, percentile * running[-1]))


def split_of(histogram: Array, percentile: int, tolerance: int) -> Split:
    threshold = threshold_at(histogram, percentile)
    black = histogram[: max(threshold - tolerance, 0)].sum()
    white = histogram[threshold + tolerance + 1 :].sum()
    return Split(threshold, int(min(black, white)), int(histogram.sum()))


def percentile_for(fixed: SearchImage, moving: SearchImage, options: AlignOptions) -> int:
    def splits_at(percentile: int) -> Iterable[Split]:
        tolerance = options.effective_tolerance
        return (split_of(image.histogram(0), percentile, tolerance) for image in (fixed, moving))

    return choose_percentile(splits_at, options)


def choose_percentile(splits_at: Callable[[int], Iterable[Split]], options: AlignOptions) -> int:
    """The median, unless it is lost in a frame's shadows (then the 83rd) or highlights (17th)."""
    if options.percentile is not None:
        return options.percentile

    def clarity(percentile: int) -> float:
        return min(each.smaller_side / max(each.counted, 1) for each in splits_at(percentile))

    return 50 if clarity(50) >= _ENOUGH_ON_EACH_SIDE else max(WARD_PERCENTILES, key=clarity)
