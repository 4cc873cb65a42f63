"""How a crop follows the cursor. All lengths are shares of the picture's width or height."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.core.options.tone import SMALLEST_CROP, Crop

Point = tuple[float, float]
Grip = tuple[int, int]  # −1 holds the left or the top edge, 1 the other, and 0 neither

_SMALLEST = 3 * SMALLEST_CROP


def moved(crop: Crop, by: Point) -> Crop:
    start, end = np.array(crop[:2]), np.array(crop[2:])
    return _placed((start + end) / 2 + by, end - start)


def resized(crop: Crop, grip: Grip, to: Point, ratio: float | None) -> Crop:
    """The opposite edges stay put. With a `ratio` of width to height, edges not held grow alike."""
    start, end, held = np.array(crop[:2]), np.array(crop[2:]), np.array(grip)
    anchor = np.choose(held + 1, [end, (start + end) / 2, start])
    room = np.choose(held + 1, [anchor, np.ones(2), 1 - anchor])
    size = np.where(held, (np.array(to) - anchor) * held, end - start).clip(_SMALLEST)
    if ratio:
        shape = np.array([ratio, 1])
        size = shape * min((size / shape)[held != 0].max(), (room / shape).min())
    size = np.minimum(size, room)
    return _placed(anchor + held * size / 2, size)


def fitted(crop: Crop, ratio: float) -> Crop:
    """The largest crop of these proportions, as near this one's centre as it can be."""
    centre = (np.array(crop[:2]) + crop[2:]) / 2
    return _placed(centre, np.array([ratio, 1]) / max(ratio, 1))


def _placed(centre: Array, size: Array) -> Crop:
    size = size.clip(2 * SMALLEST_CROP, 1)
    start = (centre - size / 2).clip(0, 1 - size)
    left, top, right, bottom = np.append(start, start + size).round(5).clip(0, 1).tolist()
    return left, top, right, bottom
