"""Aligned frames, as merging and export see them: rows on demand, never a whole warped copy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from hdrstudio.core.arrays import Array, Flags, Floats, Pixels, Shape
from hdrstudio.core.frames import Frame


@dataclass(frozen=True, eq=False)
class Band:
    pixels: Pixels  # C-contiguous, in the frame's own bit depth; not to be written to
    covered: Flags | None  # False where the frame is absent or transparent; None if it never is


@dataclass(frozen=True, eq=False)
class Overview:
    """The few pixels round each point of a grid, on the scale of the frame's values."""

    means: Floats  # (rows, columns, 3)
    peaks: Floats
    darkest: Floats  # (rows, columns): the strongest channel of the darkest part
    covered: Flags


class Layer(Protocol):
    """One frame, moved into the output rectangle."""

    @property
    def frame(self) -> Frame: ...

    @property
    def shape(self) -> Shape:
        """The size of the output rectangle."""

    def rows(self, top: int, bottom: int, columns: range | None = None) -> Band:
        """Output rows `top` to `bottom − 1`. Safe to call from several threads."""

    def occluded(self, xs: Array, ys: Array) -> Flags | None:
        """Where on this grid of output points the frame shows a stand-in for what it cannot see."""

    def overview(self, xs: Array, ys: Array) -> Overview:
        """At a grid of output points, for a frame that has an `overview_level`."""

    def extremes(self, xs: Array, ys: Array) -> Floats:
        """Likewise: the lowest and the highest of the means round each point, NaN if uncovered."""
