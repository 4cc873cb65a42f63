"""Ward's median threshold bitmaps (Journal of Graphics Tools 8(2), 2003): whole-pixel shifts."""

from __future__ import annotations

from dataclasses import replace
from typing import Protocol, Self, TypeVar
from weakref import WeakKeyDictionary

from hdrstudio.alignment.image.pyramid import level_shape
from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.image.thresholds import Split, choose_percentile, percentile_for, split_of
from hdrstudio.alignment.methods.mtb.bitmaps import (
    Bitmaps,
    bitmap_packer,
    count_differences,
    make_bitmaps,
)
from hdrstudio.alignment.methods.protocol import SearchResult
from hdrstudio.core.alignment.traces import MtbLevel, MtbTrace
from hdrstudio.core.arrays import Array, Shape
from hdrstudio.core.geometry import translation
from hdrstudio.core.options.align import AlignOptions

_SMALLEST_SIDE_PX = 8
_FEWEST_PIXELS = 8  # of either colour, in either frame
_SAME_VOTERS = 0.8
# Shortest first, because the first of equal errors wins.
_STEPS = sorted(
    ((x, y) for y in (-1, 0, 1) for x in (-1, 0, 1)), key=lambda s: s[0] ** 2 + s[1] ** 2
)

_bitmaps: WeakKeyDictionary[SearchImage, dict[tuple[int, int, int], Bitmaps]] = WeakKeyDictionary()


class Counter(Protocol):
    """A frame's side of the search: all the work on pixels, on the CPU or on a device."""

    shape: Shape

    def split(self, level: int, percentile: int, tolerance: int) -> Split: ...

    def count_nine(
        self,
        moving: Self,
        level: int,
        thresholds: tuple[int, int],
        tolerance: int,
        around: tuple[int, int],
    ) -> tuple[Array, Array]:
        """The errors and the voters of the nine shifts near `around`, each indexed [dy, dx]."""


SameCounter = TypeVar("SameCounter", bound=Counter)


def search(fixed: SearchImage, moving: SearchImage, options: AlignOptions) -> SearchResult:
    pair, percentile = (
        (_CpuCounter(fixed), _CpuCounter(moving)),
        percentile_for(fixed, moving, options),
    )
    for each in pair:
        each.prepare(percentile, options.effective_tolerance)
    return descend(*pair, replace(options, percentile=percentile))


def coarsest_level(shape: Shape, shift_bits: int) -> int:
    return min(shift_bits, min(shape).bit_length() - 1)


def descend(fixed: SameCounter, moving: SameCounter, options: AlignOptions) -> SearchResult:
    """Settle one bit of the shift per level, from the smallest image to the largest."""
    pair, tolerance = (fixed, moving), options.effective_tolerance
    percentile = choose_percentile(
        lambda tried: (each.split(0, tried, tolerance) for each in pair), options
    )
    levels: list[MtbLevel] = []
    start = shift = (0, 0)
    for level in range(coarsest_level(fixed.shape, options.effective_shift_bits), -1, -1):
        rows, columns = level_shape(fixed.shape, level)
        splits = [each.split(level, percentile, tolerance) for each in pair]
        thresholds = splits[0].threshold, splits[1].threshold
        errors, voters = fixed.count_nine(moving, level, thresholds, tolerance, start)
        skipped = min(rows, columns) < _SMALLEST_SIDE_PX or any(
            each.smaller_side < _FEWEST_PIXELS for each in splits
        )
        step = (0, 0) if skipped else _best_step(errors, voters)
        share = float(voters[step[1] + 1, step[0] + 1] / (rows * columns))
        levels.append(MtbLevel(level, thresholds, start, step, errors, share, skipped))
        shift = levels[-1].shift
        start = 2 * shift[0], 2 * shift[1]
    return SearchResult(translation(*shift), MtbTrace(percentile, tolerance, tuple(levels)))


def _best_step(errors: Array, voters: Array) -> tuple[int, int]:
    """The fewest errors; or their share, where a step could win by pushing voters under a mask."""
    if voters.min() < _SAME_VOTERS * voters.max():
        errors = (errors + 1) / (voters + 2)
    return min(_STEPS, key=lambda step: errors[step[1] + 1, step[0] + 1])


def bitmaps_of(image: SearchImage, level: int, threshold: int, tolerance: int) -> Bitmaps:
    """Remembered, since a frame usually meets both of its neighbours with the same bitmaps."""
    made, key = _bitmaps.setdefault(image, {}), (level, threshold, tolerance)
    if key not in made:
        if level:
            made[key] = make_bitmaps(image.grey(level), image.voting(level), threshold, tolerance)
        else:
            bitmaps, pack = bitmap_packer(image.shape, image.voting(0), threshold, tolerance)
            image.pyramid.scan(pack, keep_from=1)
            made[key] = bitmaps
    return made[key]


class _CpuCounter:
    def __init__(self, image: SearchImage) -> None:
        self.shape, self._image = image.shape, image

    def split(self, level: int, percentile: int, tolerance: int) -> Split:
        return split_of(self._image.histogram(level), percentile, tolerance)

    def prepare(self, percentile: int, tolerance: int) -> None:
        """One pass over the frame makes its full-size bitmaps and all the smaller levels."""
        bitmaps_of(self._image, 0, self.split(0, percentile, tolerance).threshold, tolerance)

    def count_nine(
        self,
        moving: _CpuCounter,
        level: int,
        thresholds: tuple[int, int],
        tolerance: int,
        around: tuple[int, int],
    ) -> tuple[Array, Array]:
        return count_differences(
            bitmaps_of(self._image, level, thresholds[0], tolerance),
            bitmaps_of(moving._image, level, thresholds[1], tolerance),
            around,
        )
