"""A drawn figure, and what a click on it means."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from hdrstudio.core.arrays import Bytes, Matrix


@dataclass(frozen=True)
class SheetCell:
    level: int
    kind: str  # one of `bitmap_picture.KINDS`


@dataclass(frozen=True, eq=False)
class Offset:
    matrix: Matrix  # takes the moving frame to the fixed one


@dataclass(frozen=True)
class Handle:
    kind: Literal["threshold", "tolerance"]
    side: int  # 0 for the fixed frame, 1 for the moving one


Target = SheetCell | Offset | Handle


@dataclass(frozen=True)
class Bounds:
    """A rectangle of a figure, in logical pixels."""

    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def middle(self) -> tuple[float, float]:
        return self.left + self.width / 2, self.top + self.height / 2

    def holds(self, x: float, y: float) -> bool:
        return self.left <= x < self.right and self.top <= y < self.bottom

    def inset(self, left: float = 0, top: float = 0, right: float = 0, bottom: float = 0) -> Bounds:
        width, height = self.width - left - right, self.height - top - bottom
        return Bounds(self.left + left, self.top + top, width, height)

    def columns(self, count: int, gap: float) -> list[Bounds]:
        width = (self.width - gap * (count - 1)) / count
        lefts = (self.left + index * (width + gap) for index in range(count))
        return [Bounds(left, self.top, width, self.height) for left in lefts]

    def rows(self, count: int, gap: float) -> list[Bounds]:
        height = (self.height - gap * (count - 1)) / count
        tops = (self.top + index * (height + gap) for index in range(count))
        return [Bounds(self.left, top, self.width, height) for top in tops]

    def fitted(self, shape: tuple[float, ...]) -> Bounds:
        """The largest box in the middle of this one with the proportions of (rows, columns)."""
        zoom = min(self.width / shape[1], self.height / shape[0])
        (x, y), width, height = self.middle, shape[1] * zoom, shape[0] * zoom
        return Bounds(x - width / 2, y - height / 2, width, height)


@dataclass(frozen=True, eq=False)
class Hotspot:
    box: Bounds
    target: Target | Callable[[float, float], Target]  # of a logical (x, y)


@dataclass(frozen=True, eq=False)
class Figure:
    pixels: Bytes  # (rows, columns, 3) sRGB
    description: str
    scale: float  # pixels per logical pixel
    hotspots: tuple[Hotspot, ...] = ()  # the first that holds a point wins
    drags: Mapping[Handle, Callable[[float], int]] = field(default_factory=dict)

    def at(self, x_px: float, y_px: float) -> Target | None:
        """What lies under a point of `pixels`."""
        x, y = x_px / self.scale, y_px / self.scale
        for spot in self.hotspots:
            if spot.box.holds(x, y):
                return spot.target(x, y) if callable(spot.target) else spot.target
        return None

    def dragged(self, handle: Handle, x_px: float) -> int:
        """The percentile, or the tolerance, that dragging a handle to a column asks for."""
        return self.drags[handle](x_px / self.scale)
