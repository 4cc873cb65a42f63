"""A frame as the searches see it: grey levels, and which of their pixels may vote."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from hdrstudio.alignment.image.colour_level import colour_level
from hdrstudio.alignment.image.grey import EVERYWHERE, GAMMA, count_values, histogram_row_step
from hdrstudio.alignment.image.pyramid import level_shape, pyramid_of
from hdrstudio.core.arrays import Array, Bytes, Flags, Shape
from hdrstudio.core.frames import Bracket, Frame
from hdrstudio.core.masks import MaskMark, voting_area

MaskLevels = Callable[[int], Flags]


class SearchImage:
    def __init__(
        self,
        frame: Frame,
        mask: MaskLevels | None = None,
        *,
        exposure: float | None = None,
        response: Array | None = None,
    ) -> None:
        """`response` is the relative light behind each of the 256 grey levels, where known."""
        self.frame, self.shape = frame, frame.shape
        self.pyramid = pyramid_of(frame)
        self.exposure = exposure
        self.response = (np.arange(256) / 255) ** GAMMA if frame.linear else response
        self._mask = mask
        self._voting: dict[int, Flags] = {}
        self._histograms: dict[int, Array] = {}

    def grey(self, level: int) -> Bytes:
        return self.pyramid.level(level)

    def colour(self, level: int) -> Bytes:
        return colour_level(self.frame, level)

    def opaque(self, level: int) -> Flags:
        """`voting`, were there no mask."""
        return SearchImage(self.frame).voting(level)

    def unmasked(self, level: int) -> Flags:
        """`voting`, were nothing transparent."""
        return EVERYWHERE if self._mask is None else self._mask(level)

    def voting(self, level: int) -> Flags:
        """False where masked or transparent; `EVERYWHERE` if nothing is."""
        if self.frame.opaque is None:
            return self.unmasked(level)
        if level not in self._voting:
            if level:
                self._voting[level] = halved_flags(self.voting(level - 1))
            else:
                opaque = self.frame.opaque
                self._voting[0] = opaque if self._mask is None else opaque & self._mask(0)
        return self._voting[level]

    def histogram(self, level: int) -> Array:
        """Counts of the voting pixels' grey levels."""
        if level not in self._histograms:
            step, voting = histogram_row_step(level_shape(self.shape, level)), self.voting(level)
            if level == 0:
                sample = self.pyramid.part(np.s_[::step])
                counts = count_values(sample, np.ascontiguousarray(voting[::step]), 1)
            else:
                counts = count_values(self.grey(level), voting, step)
            self._histograms[level] = counts
        return self._histograms[level]


def halved_flags(flags: Flags) -> Flags:
    """True where a whole 2×2 block is."""
    rows, columns = flags.shape[0] & ~1, flags.shape[1] & ~1
    pairs = flags[0:rows:2] & flags[1:rows:2]
    return pairs[:, 0:columns:2] & pairs[:, 1:columns:2]


def search_images(
    bracket: Bracket, marks: Sequence[MaskMark] = (), response: Array | None = None
) -> list[SearchImage]:
    """The mask lies at the same place in every frame, and a pixel votes only if free in both."""
    mask = _mask_levels(marks, bracket.shape) if marks else None
    exposures = bracket.recorded_exposures or [None] * len(bracket)
    return [
        SearchImage(frame, mask, exposure=exposure, response=response)
        for frame, exposure in zip(bracket.frames, exposures, strict=True)
    ]


def _mask_levels(marks: Sequence[MaskMark], shape: Shape) -> MaskLevels:
    """A reduced pixel votes only if nothing masked was averaged into it."""

    @cache
    def at(level: int) -> Flags:
        return halved_flags(at(level - 1)) if level else voting_area(marks, shape, np.eye(3))

    return at
