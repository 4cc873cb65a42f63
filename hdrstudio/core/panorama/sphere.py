"""Where the pixels of an equirectangular picture lie on the sphere.

Directions are unit vectors: x points right, y down, and z at the horizon in the middle column.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from hdrstudio.core.arrays import Array, Matrix, Points, Shape
from hdrstudio.core.geometry import Rect, centre, motion_of, rotation, translation


@dataclass(frozen=True)
class Sphere:
    """A picture of `shape`, cut out of a whole panorama of 360° by 180°."""

    shape: Shape
    full_width: float
    full_height: float
    left: float = 0
    top: float = 0

    @property
    def wraps(self) -> bool:
        """Whether the left and right edges join."""
        return self.full_width - self.shape[1] < 1

    @property
    def whole(self) -> bool:
        return self.wraps and self.full_height - self.shape[0] < 1

    @property
    def turns(self) -> bool:
        """Whether it is aligned as a rotation. A narrower strip moves like any photograph."""
        return 2 * self.shape[1] >= self.full_width

    @property
    def px_per_radian(self) -> Array:
        """Along x and y."""
        return np.array([self.full_width / math.tau, self.full_height / math.pi])

    @property
    def origin(self) -> Array:
        """The point that z points at."""
        across = self.full_width if self.wraps else self.shape[1]
        return np.array([across / 2 - 0.5, self.full_height / 2 - self.top - 0.5])

    def cropped(self, area: Rect) -> Sphere:
        return replace(self, shape=area.shape, left=self.left + area.left, top=self.top + area.top)

    def at_level(self, level: int) -> Sphere:
        lengths = self.full_width, self.full_height, self.left, self.top
        shape = self.shape[0] >> level, self.shape[1] >> level
        return Sphere(shape, *(each / 2**level for each in lengths))

    def angles(self, points: Points) -> Array:
        """Longitude, and latitude counted downwards, in radians."""
        return (points - self.origin) / self.px_per_radian

    def turned(self, turn: Matrix, points: Points) -> Points:
        """Where a rotation takes points."""
        directions = direction_of(*self.angles(points).T) @ turn.T
        return np.stack(angles_of(directions), axis=-1) * self.px_per_radian + self.origin

    def rotation_of(self, matrix: Matrix) -> Matrix:
        """Read a flat transform as a rotation: its shift as yaw and pitch, and its roll as roll."""
        motion = motion_of(matrix, self.shape)
        yaw, pitch = np.array([motion.dx_px, motion.dy_px]) / self.px_per_radian
        return from_euler(yaw, pitch, math.radians(motion.roll_degrees))

    def matrix_of(self, turn: Matrix) -> Matrix:
        """The flat transform that does what a rotation does in the middle of the picture."""
        yaw, pitch, roll = euler_angles(turn)
        dx_px, dy_px = np.array([yaw, pitch]) * self.px_per_radian
        return translation(dx_px, dy_px) @ rotation(math.degrees(roll), centre(self.shape))


def direction_of(longitude: Array, latitude: Array) -> Array:
    level = np.cos(latitude)
    parts = level * np.sin(longitude), np.sin(latitude), level * np.cos(longitude)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def angles_of(directions: Array) -> tuple[Array, Array]:
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.arctan2(x, z), np.arctan2(y, np.sqrt(x * x + z * z))


def about_axis(vector: Array) -> Matrix:
    """The rotation about a vector, by its length in radians (Rodrigues)."""
    (x, y, z), angle = vector, float(np.linalg.norm(vector))
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    bend = np.sinc(angle / math.tau) ** 2 / 2
    return np.eye(3) + np.sinc(angle / math.pi) * cross + bend * cross @ cross


def from_euler(yaw: float, pitch: float, roll: float) -> Matrix:
    """In radians. The middle of the picture turns clockwise, then moves down, then right."""
    x, y, z = np.eye(3)
    return about_axis(yaw * y) @ about_axis(-pitch * x) @ about_axis(roll * z)


def euler_angles(turn: Matrix) -> tuple[float, float, float]:
    yaw, pitch = map(float, angles_of(turn[:, 2]))
    rest = from_euler(yaw, pitch, 0).T @ turn
    return yaw, pitch, math.atan2(rest[1, 0], rest[0, 0])
