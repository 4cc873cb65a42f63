"""Which part of a picture is on screen, and how large."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import Matrix, Shape
from hdrstudio.core.geometry import centre


@dataclass(frozen=True)
class Viewport:
    """Screen pixels are the device's own, so a zoom of 1 is 100% on any display."""

    width: int
    height: int
    zoom: float  # screen pixels per pixel of the full-size reference frame
    centre: tuple[float, float]  # the point of the reference frame in the middle

    @classmethod
    def fitting(cls, shape: Shape, width: int, height: int) -> Viewport:
        return cls(width, height, min(width / shape[1], height / shape[0]), centre(shape))

    @property
    def shape(self) -> Shape:
        return self.height, self.width

    @property
    def to_screen(self) -> Matrix:
        """Takes a point of the reference frame to the screen."""
        x, y = np.array(centre(self.shape)) - self.zoom * np.array(self.centre)
        return np.array([[self.zoom, 0, x], [0, self.zoom, y], [0, 0, 1]])
