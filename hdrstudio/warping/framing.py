"""Where a straightened and cropped picture lies in the whole one."""

from __future__ import annotations

import math

from hdrstudio.core.arrays import Matrix, Shape
from hdrstudio.core.geometry import Rect, centre, rotation
from hdrstudio.core.options.tone import UNCROPPED, Crop

_RESAMPLING_PX = 2  # kept clear of the edge of a turned picture


def straightening(shape: Shape, degrees: float) -> Matrix:
    """Takes a point of the whole picture to the straightened one, which has the same centre."""
    return rotation(degrees, centre(shape))


def framed_area(shape: Shape, degrees: float, crop: Crop = UNCROPPED) -> Rect:
    """In the straightened picture. `crop` is of the largest area of its proportions that is full.

    A side that is cut comes out even, as video encoders want it.
    """
    rows, columns = shape
    cos, sin = (abs(part(math.radians(degrees))) for part in (math.cos, math.sin))
    margin = 2 * _RESAMPLING_PX if degrees else 0
    scale = min(
        max(side - margin, 1) / (side * cos + other * sin) for side, other in (shape, shape[::-1])
    )
    (left, width), (top, height) = (
        _span(side, scale, start, end)
        for side, start, end in zip((columns, rows), crop[:2], crop[2:], strict=True)
    )
    return Rect(left, top, width, height)


def _span(side: int, scale: float, start: float, end: float) -> tuple[int, int]:
    length = max(round(side * scale * (end - start)), 1)
    first = round(side * ((1 - scale) / 2 + scale * start))
    return min(first, side - length), length - length % 2 * (1 < length < side)
