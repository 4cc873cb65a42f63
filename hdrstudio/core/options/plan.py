"""Everything that the user has decided about one stack's alignment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from hdrstudio.core.masks import MaskMark
from hdrstudio.core.options.align import AlignOptions

MatrixRows = tuple[tuple[float, ...], ...]  # a 3×3 matrix that can be compared and saved


@dataclass(frozen=True)
class FramePlan:
    left_out: bool = False
    options: AlignOptions | None = None  # instead of the stack's, for the search that moves it
    manual: MatrixRows | None = None  # takes it to the reference, in place of a search


@dataclass(frozen=True)
class AlignPlan:
    options: AlignOptions = field(default_factory=AlignOptions)
    reference: int | None = None  # None picks the best-exposed frame
    frames: Mapping[int, FramePlan] = field(default_factory=dict)
    mask: tuple[MaskMark, ...] = ()

    def of_frame(self, index: int) -> FramePlan:
        return self.frames.get(index, FramePlan())

    def options_for(self, index: int) -> AlignOptions:
        return self.of_frame(index).options or self.options
