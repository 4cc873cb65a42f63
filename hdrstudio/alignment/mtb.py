"""Ward's median threshold bitmaps (Journal of Graphics Tools 8(2), 2003): whole-pixel shifts."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from weakref import WeakKeyDictionary

from hdrstudio.alignment.bitmaps import Bitmaps, count_differences, make_bitmaps
from hdrstudio.alignment.method import Found
from hdrstudio.alignment.pyramid import level_shape
from hdrstudio.alignment.search_image import SearchImage
from hdrstudio.alignment.thresholds import percentile_for, smaller_side, threshold_at
from hdrstudio.core.align_options import AlignOptions
from hdrstudio.core.align_traces import MtbLevel, MtbTrace
from hdrstudio.core.arrays import Array
from hdrstudio.core.geometry import translation

_SMALLEST_SIDE_PX = 8
_FEWEST_PIXELS = 8  # of either colour, in either frame
# Shortest first, because the first of equal errors wins.
_STEPS = sorted(
    ((x, y) for y in (-1, 0, 1) for x in (-1, 0, 1)), key=lambda s: s[0] ** 2 + s[1] ** 2
)

# (level, thresholds, tolerance, centre shift) to the nine errors and the nine counts of voters
NineCounter = Callable[[int, tuple[int, int], int, tuple[int, int]], tuple[Array, Array]]

_bitmaps: WeakKeyDictionary[SearchImage, dict[tuple[int, int, int], Bitmaps]] = WeakKeyDictionary()


def search(fixed: SearchImage, moving: SearchImage, options: AlignOptions) -> Found:
    return descend(fixed, moving, options, partial(_count_nine, fixed, moving))


def descend(
    fixed: SearchImage, moving: SearchImage, options: AlignOptions, count_nine: NineCounter
) -> Found:
    """Settle one bit of the shift per level, from the smallest image to the largest."""
    percentile, tolerance = percentile_for(fixed, moving, options), options.effective_tolerance
    fixed.grey(0), moving.grey(0)  # one pass over a frame then makes all of its levels
    levels: list[MtbLevel] = []
    start = shift = (0, 0)
    for level in range(
        min(options.effective_shift_bits, min(fixed.shape).bit_length() - 1), -1, -1
    ):
        rows, columns = level_shape(fixed.shape, level)
        histograms = fixed.histogram(level), moving.histogram(level)
        thresholds = (
            threshold_at(histograms[0], percentile),
            threshold_at(histograms[1], percentile),
        )
        errors, voters = count_nine(level, thresholds, tolerance, start)
        skipped = min(rows, columns) < _SMALLEST_SIDE_PX or any(
            smaller_side(counts, threshold, tolerance) * counts.sum() < _FEWEST_PIXELS
            for counts, threshold in zip(histograms, thresholds, strict=True)
        )
        step = (0, 0) if skipped else min(_STEPS, key=lambda s: errors[s[1] + 1, s[0] + 1])
        share = float(voters[step[1] + 1, step[0] + 1] / (rows * columns))
        levels.append(MtbLevel(level, thresholds, start, step, errors, share, skipped))
        shift = levels[-1].shift
        start = 2 * shift[0], 2 * shift[1]
    return Found(translation(*shift), MtbTrace(percentile, tolerance, tuple(levels)))


def bitmaps_of(image: SearchImage, level: int, threshold: int, tolerance: int) -> Bitmaps:
    """Remembered, since a frame usually meets both of its neighbours with the same bitmaps."""
    made, key = _bitmaps.setdefault(image, {}), (level, threshold, tolerance)
    if key not in made:
        made[key] = make_bitmaps(image.grey(level), image.voting(level), threshold, tolerance)
    return made[key]


def _count_nine(
    fixed: SearchImage,
    moving: SearchImage,
    level: int,
    thresholds: tuple[int, int],
    tolerance: int,
    around: tuple[int, int],
) -> tuple[Array, Array]:
    return count_differences(
        bitmaps_of(fixed, level, thresholds[0], tolerance),
        bitmaps_of(moving, level, thresholds[1], tolerance),
        around,
    )
