"""Points, rectangles and 3×3 transforms. Points are (x, y), with pixel centres at integers."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import Matrix, Points, Shape


@dataclass(frozen=True)
class Rect:
    """Whole pixels: columns `left` to `left + width − 1`, rows likewise."""

    left: int
    top: int
    width: int
    height: int

    @classmethod
    def covering(cls, shape: Shape) -> Rect:
        return cls(0, 0, shape[1], shape[0])

    @property
    def shape(self) -> Shape:
        return self.height, self.width

    def contains(self, other: Rect) -> bool:
        across, down = other.left - self.left, other.top - self.top
        return 0 <= across <= self.width - other.width and 0 <= down <= self.height - other.height


@dataclass(frozen=True)
class Motion:
    """A transform in a photographer's terms, at the centre of the frame."""

    dx_px: float
    dy_px: float
    roll_degrees: float  # positive is clockwise on screen
    scale: float


def translation(dx_px: float, dy_px: float) -> Matrix:
    return np.array([[1.0, 0.0, dx_px], [0.0, 1.0, dy_px], [0.0, 0.0, 1.0]])


def centre(shape: Shape) -> tuple[float, float]:
    return (shape[1] - 1) / 2, (shape[0] - 1) / 2


def rotation(degrees: float, about: tuple[float, float]) -> Matrix:
    """Clockwise on screen, since y points down."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    turn = np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
    return translation(*about) @ turn @ translation(-about[0], -about[1])


def project(matrix: Matrix, points: Points) -> Points:
    moved = matrix[:, :2] @ points.T + matrix[:, 2:]  # numpy is slow along rows of three
    return np.ascontiguousarray((moved[:2] / moved[2]).T)


def corners(shape: Shape) -> Points:
    """The centres of the corner pixels, clockwise from the top left."""
    right, bottom = shape[1] - 1, shape[0] - 1
    return np.array([[0, 0], [right, 0], [right, bottom], [0, bottom]], float)


def level_to_full(level: int) -> Matrix:
    """Takes a point of a pyramid level (2×2 means, `level` times over) to full size."""
    size = 2.0**level
    return np.array([[size, 0, (size - 1) / 2], [0, size, (size - 1) / 2], [0, 0, 1]])


def at_level(matrix: Matrix, level: int) -> Matrix:
    """The same motion between two images of a pyramid level; a negative level undoes it."""
    return level_to_full(-level) @ matrix @ level_to_full(level)


def whole_pixel_shift(matrix: Matrix) -> tuple[int, int] | None:
    """`(dx, dy)` if the transform only moves by whole pixels, so that pixels can be copied."""
    dx, dy = round(float(matrix[0, 2])), round(float(matrix[1, 2]))
    return (dx, dy) if np.allclose(matrix, translation(dx, dy), rtol=0, atol=1e-10) else None


def near_centre(matrix: Matrix, shape: Shape) -> Points:
    """Three vectors: how far the centre moves, and what a step right and a step down become."""
    probes = np.array(centre(shape)) + np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
    middle, right, below = project(matrix, probes)
    return np.array([middle - probes[0], right - middle, below - middle])


def motion_of(matrix: Matrix, shape: Shape) -> Motion:
    (dx, dy), (a, c), (b, d) = near_centre(matrix, shape).tolist()
    cos, sin = (a + d) / 2, (c - b) / 2
    return Motion(dx, dy, math.degrees(math.atan2(sin, cos)), math.hypot(sin, cos))
