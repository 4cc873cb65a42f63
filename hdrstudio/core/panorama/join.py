"""Hides a panorama's join from work that knows only flat pictures.

The work is done on a wider picture that repeats the first columns after the last, and the two
versions of those columns are then blended.
"""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, Array
from hdrstudio.core.geometry import Rect
from hdrstudio.core.panorama.sphere import Sphere

_REPEATED_SHARE = 1 / 12  # 30°


def with_overlap(sphere: Sphere, area: Rect | None = None) -> Rect:
    area = area or Rect.covering(sphere.shape)
    extra = round(area.width * _REPEATED_SHARE) if sphere.wraps else 0
    return Rect(area.left, area.top, area.width + extra, area.height)


def blend_overlap(rows: Array, width: int) -> None:
    """Make (rows, columns, …) repeat after `width` columns, favouring what is far from an edge."""
    extra = rows.shape[1] - width
    share = ((np.arange(extra, dtype=F32) + 0.5) * 2 / max(extra, 1) - 0.5).clip(0, 1)
    share = share.reshape(extra, *[1] * (rows.ndim - 2))
    rows[:, :extra] = rows[:, width:] = share * rows[:, :extra] + (1 - share) * rows[:, width:]


def without_overlap(pixels: Array, width: int) -> Array:
    """The joined picture, made in the memory of the contiguous `pixels`."""
    shape = len(pixels), width, *pixels.shape[2:]
    joined = pixels.reshape(-1)[: np.prod(shape)].reshape(shape)
    for y in range(len(pixels)):
        blend_overlap(pixels[y : y + 1], width)
        joined[y] = pixels[y, :width]
    return joined
