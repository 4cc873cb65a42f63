"""Ward's bitmaps for a pair of frames, at any level and under any transform."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from hdrstudio.alignment.image.pyramid import level_shape
from hdrstudio.alignment.image.search_image import search_images
from hdrstudio.alignment.image.thresholds import percentile_for, threshold_at
from hdrstudio.alignment.methods.mtb.bitmaps import Bitmaps, make_bitmaps
from hdrstudio.core.alignment.result import FramePlacement
from hdrstudio.core.alignment.traces import HistogramTrace, MtbTrace, Trace
from hdrstudio.core.arrays import U64, Array, Bytes, Matrix
from hdrstudio.core.colour import linear_to_srgb
from hdrstudio.core.frames import Bracket
from hdrstudio.core.geometry import Rect, at_level, level_to_full, translation
from hdrstudio.core.options.align import AlignOptions
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.inspection.palette import BACKGROUND, FIXED, MOVING, WHITE, mixed
from hdrstudio.inspection.render.bitmap_kernels import MOST_HALVINGS, coverage, differences
from hdrstudio.inspection.render.mipmap import (
    CRISP,
    SCREEN_BAND_ROWS,
    Grid,
    Texture,
    halved,
    level_for,
    shows_pixels,
)
from hdrstudio.inspection.render.placed_bitmaps import PlacedBitmaps, placed_bitmaps
from hdrstudio.inspection.render.screen_kernels import packed, paint
from hdrstudio.inspection.render.viewport import Viewport

KINDS = {
    "fixed threshold": "Partner: light and dark",
    "moving threshold": "This frame: light and dark",
    "fixed exclusion": "Partner: pixels that vote",
    "moving exclusion": "This frame: pixels that vote",
    "xor": "All differences (XOR)",
    "masked xor": "Counted differences",
}
_BAND_ROWS = 256
_VOTING_GREY = (150, 150, 150)


class BitmapPair:
    """Pairs of values are (fixed, moving). A set bit is drawn light, and a difference white."""

    def __init__(
        self,
        bracket: Bracket,
        plan: AlignPlan,
        fixed: int,
        moving: int,
        options: AlignOptions,
        trace: Trace | None,
        placements: Sequence[FramePlacement] = (),
    ) -> None:
        """With the two frames' `placements`, the bitmaps can be drawn under their fields too."""
        images = search_images(bracket, plan.mask)
        self.images, self.shape = (images[fixed], images[moving]), bracket.shape
        for image in self.images:
            image.grey(0)  # one pass over a frame then makes all of its levels
        if isinstance(trace, MtbTrace | HistogramTrace):
            self.percentile, self.tolerance = trace.percentile, trace.tolerance
        else:
            self.percentile = percentile_for(*self.images, options)
            self.tolerance = options.effective_tolerance
        searched = trace.levels if isinstance(trace, MtbTrace) else ()
        self._shifts = {each.level: each.shift for each in searched}
        coarsest = min(options.effective_shift_bits, min(self.shape).bit_length() - 1)
        self.levels = range(len(searched) or coarsest + 1)
        self._thresholds = {each.level: each.thresholds for each in searched}
        if isinstance(trace, HistogramTrace):
            self._thresholds[0] = trace.thresholds
        self._bitmaps: dict[int, tuple[Bitmaps, Bitmaps]] = {}
        for level in self.levels:
            self.bitmaps(level)
        self._placed: dict[int, list[PlacedBitmaps]] = {}
        for level in self.levels if any(each.field for each in placements) else ():
            self._placed[level] = [
                placed_bitmaps(bitmaps, self.shape[1] >> level, level, each.matrix, each.field)
                for bitmaps, each in zip(self.bitmaps(level), placements, strict=True)
            ]

    def thresholds(self, level: int) -> tuple[int, int]:
        if level not in self._thresholds:
            a, b = (threshold_at(image.histogram(level), self.percentile) for image in self.images)
            self._thresholds[level] = a, b
        return self._thresholds[level]

    def bitmaps(self, level: int) -> tuple[Bitmaps, Bitmaps]:
        """Ready for all of `levels`; a coarser one is made when it is asked for."""
        if level not in self._bitmaps:
            fixed, moving = (
                make_bitmaps(image.grey(level), image.voting(level), threshold, self.tolerance)
                for image, threshold in zip(self.images, self.thresholds(level), strict=True)
            )
            self._bitmaps[level] = fixed, moving
        return self._bitmaps[level]

    def search_matrix(self, level: int) -> Matrix | None:
        """Where Ward's search left this level, moving to fixed at full size, if it ran."""
        if level not in self._shifts:
            return None
        return at_level(translation(*self._shifts[level]), -level)

    def draw(
        self,
        kind: str,
        level: int,
        fixed_matrix: Matrix,
        moving_matrix: Matrix,
        viewport: Viewport,
        local: bool = False,
    ) -> Bytes:
        """One of `KINDS`. Both matrices take their frame to the reference; with `local`, the
        placements' own matrices and fields do instead."""
        if local := local and level in self._placed:
            fixed_matrix = moving_matrix = np.eye(3)
        screen, palette = np.empty((*viewport.shape, 3), np.uint8), _palette(kind)
        if not screen.size:
            return screen
        grid, zoom = Grid.of(viewport, snapped=False), viewport.zoom * 2**level
        placed = moving_matrix if kind.startswith("moving") else fixed_matrix
        to_level, reductions = level_to_full(-level) @ np.linalg.inv(placed), level_for(zoom)
        seen = grid.seen_part(to_level, level_shape(self.shape, level), 2 << reductions)
        # Cells start at the same pixels wherever the view is, so that panning does not shimmer.
        cell = 1 << reductions
        left, top = seen.left - seen.left % max(cell, 64), seen.top - seen.top % cell
        seen = Rect(left, top, seen.left + seen.width - left, seen.top + seen.height - top)
        to_moving = at_level(np.linalg.inv(moving_matrix) @ fixed_matrix, level)
        image = self._coverage(kind, level, to_moving, seen, min(reductions, MOST_HALVINGS), local)
        for _ in range(reductions - MOST_HALVINGS):
            image = halved(image, CRISP)
        texture = Texture.of(
            image, level_to_full(-reductions) @ translation(-left, -top) @ to_level
        )

        def fill(top: int, bottom: int) -> None:
            shares = texture.greys(grid, top, bottom, nearest=shows_pixels(zoom))
            paint(shares, palette, screen[top:bottom])

        over_bands(fill, viewport.height, SCREEN_BAND_ROWS)
        return screen

    def _coverage(
        self, kind: str, level: int, m: Matrix, seen: Rect, halvings: int, local: bool
    ) -> Bytes:
        (fixed, moving), m = self.bitmaps(level), np.ascontiguousarray(m / m[2, 2], float)
        masked, votes = kind == "masked xor", [fixed.exclusion, moving.exclusion]
        if local:
            fixed, moving = (each.bitmaps for each in self._placed[level])
            votes = [
                each.bitmaps.exclusion if masked else each.present for each in self._placed[level]
            ]
        first, count, cell = seen.left // 64, -(-seen.width // 64), 1 << halvings
        image = np.empty((-(-seen.height // cell), -(-seen.width // cell), 1), np.uint8)

        def reduce(top: int, bottom: int) -> None:
            if kind.endswith("xor"):
                words = np.empty((bottom - top, count), U64)
                differences(
                    fixed.threshold, votes[0], moving.threshold, votes[1],
                    self.shape[1] >> level, m, masked or local,
                    seen.top + top, first, words,
                )  # fmt: skip
            else:
                bitmaps = moving if kind.startswith("moving") else fixed
                plane = bitmaps.threshold if kind.endswith("threshold") else bitmaps.exclusion
                words = plane[seen.top + top : seen.top + bottom, first + 1 : first + 1 + count]
            coverage(words, halvings, image[top // cell : -(-bottom // cell)])

        over_bands(reduce, seen.height, _BAND_ROWS)
        return image


@cache
def _palette(kind: str) -> Array:
    """From coverage to colour, in linear light, so that scattered pixels show when zoomed out."""
    side = {"fixed": FIXED, "moving": MOVING}.get(kind.split()[0], WHITE)
    colour = mixed(side, _VOTING_GREY, 0.55) if "exclusion" in kind else mixed(side, WHITE, 0.6)
    ramp = np.outer(linear_to_srgb(np.linspace(0, 1, 256)), colour)
    return packed(np.vstack([ramp, BACKGROUND]))
