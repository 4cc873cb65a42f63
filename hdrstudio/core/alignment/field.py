"""What local alignment adds to a frame's transform."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdrstudio.core.arrays import Array, Flags, Floats, Points

_MOVED_PX = 0.25  # less is not seen, even at 100%


@dataclass(frozen=True)
class FieldSize:
    moved_share: float  # of the picture
    typical_px: float  # the median, where it moved
    largest_px: float


@dataclass(frozen=True, eq=False)
class DisplacementField:
    """Point p of the reference shows what the frame's transform alone puts at p + field(p).

    Sample (row, column) lies in the middle of that square of `spacing_px` pixels, and the field
    is bilinear between samples.
    """

    vectors: Floats  # (2, rows, columns): x and y, in full-size pixels
    spacing_px: int  # a power of two, at least 2
    # These lie on a coarser grid, of `node_px` squares.
    trusted: (
        Flags  # the field matches clearly better than the transform; elsewhere it only joins up
    )
    occluded: Flags  # a near thing hides this in the frame, whose background stands in
    node_px: int

    def occluded_at(self, xs: Array, ys: Array) -> Flags:
        """For the grid of points with these coordinates."""
        rows = (ys // self.node_px).astype(np.intp).clip(0, self.occluded.shape[0] - 1)
        columns = (xs // self.node_px).astype(np.intp).clip(0, self.occluded.shape[1] - 1)
        return self.occluded[np.ix_(rows, columns)]

    def at(self, points: Points) -> Points:
        last = np.array(self.vectors.shape[:0:-1]) - 1
        place = ((points + 0.5) / self.spacing_px - 0.5).clip(0, last)
        (left, top), (across, down) = place.astype(np.intp).T, (place % 1).T
        right, below = np.minimum(left + 1, last[0]), np.minimum(top + 1, last[1])

        def along(row: Array) -> Array:
            return self.vectors[:, row, left] * (1 - across) + self.vectors[:, row, right] * across

        return (along(top) * (1 - down) + along(below) * down).T

    def undone(self, points: Points) -> Points:
        """The points of the reference that the field takes to these."""
        return points - self.at(points - self.at(points))

    @cached_property
    def reach_px(self) -> float:
        """No point moves further along either axis."""
        return float(max(self.vectors.max(), -self.vectors.min()))

    @cached_property
    def size(self) -> FieldSize:
        lengths = np.hypot(*self.vectors[:, ::2, ::2])
        moved = lengths[lengths > _MOVED_PX]
        typical_px = float(np.median(moved)) if len(moved) else 0.0
        return FieldSize(len(moved) / lengths.size, typical_px, float(lengths.max()))


Fields = tuple[DisplacementField | None, DisplacementField | None]  # of a fixed and a moving frame
NO_FIELDS: Fields = None, None
NO_VECTORS: Floats = np.zeros((2, 0, 0), np.float32)


def displaced(points: Points, field: DisplacementField | None) -> Points:
    return points if field is None else points + field.at(points)


def kernel_arguments(field: DisplacementField | None) -> tuple[Floats, int]:
    """The vectors and their spacing; no vectors at all for no field."""
    return (NO_VECTORS, 2) if field is None else (field.vectors, field.spacing_px)
