"""Each pixel's surround: the level of the light that it lies in, without its detail.

A local Laplacian filter (Paris, Hasinoff and Kautz 2011, in the fast form of Aubry and others
2014) tells detail from edges by size in stops, at every scale, so that edges grow no halo.
"""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, Array
from hdrstudio.core.runtime.threads import parallel_map
from hdrstudio.tonemap.metering import Metering
from hdrstudio.tonemap.pyramids import collapse, gaussian_pyramid, laplacian_pyramid

_SPACING_STOPS = 0.6  # between the levels at which the filter is worked out
# Larger differences are edges. A view through a window is a picture of its own, with more contrast
# than the texture of a wall: (stops above the middle, stops).
_DETAIL_STOPS = ((0.0, 3.0), (1.3, 3.0))
# The share that counts as detail at each level of the pyramid, from the finest. The broadest
# shapes are lighting; and pictures that overlap do not see the same broad shapes.
_BY_LEVEL = (1.0, 1.0, 1.0, 1.0, 0.75, 0.45, 0.2)
_BY_LEVEL_IN_A_SET = (1.0, 1.0, 1.0, 0.5)
# The widest dark thing that counts as enclosed, in pixels, and by how many stops. Bars that are
# wider than twigs would look sooty at their depth.
_ENCLOSED = (4, 1.0), (12, 0.35)
_ENCLOSING_LIGHT = ((0.7, 3.0), (0, 1))  # (stops above the middle, share of that depth)


def surround_of(stops: Array, metering: Metering, *, in_a_set: bool = False) -> Array:
    guides = gaussian_pyramid(stops)
    shares = (_BY_LEVEL_IN_A_SET if in_a_set else _BY_LEVEL)[: len(guides) - 1]
    # Levels hang from the metering, not from the pixels, so that a held metering holds them too.
    first, last = (np.array([stops.min(), stops.max()]) - metering.middle) / _SPACING_STOPS
    levels = metering.middle + _SPACING_STOPS * np.arange(np.floor(first), np.ceil(last) + 1)

    def detail_near(level: float) -> list[Array]:
        width = F32(np.interp(level - metering.middle, *_DETAIL_STOPS))
        detail = (stops - level) / (1 + ((stops - level) / width) ** 2 / 2) ** 2
        return [
            band * share * np.maximum(1 - np.abs(guide - level) / _SPACING_STOPS, 0)
            for band, guide, share in zip(laplacian_pyramid(detail), guides, shares, strict=False)
        ]

    total = [np.zeros_like(guide) for guide in guides]
    for bands in parallel_map(detail_near, levels.tolist()):
        for at, band in enumerate(bands):
            total[at] += band
    return stops - collapse(total) + _enclosure(stops, metering)


def _enclosure(stops: Array, metering: Metering) -> Array:
    """Twigs, glazing bars and the shade among sunlit leaves belong to the light round them.

    Eased on their own, they would be almost as pale as it. A morphological closing finds them,
    and leaves the edges of larger things where they are.
    """
    total = np.zeros_like(stops)
    for width_px, most_stops in _ENCLOSED:
        closed = -_dilated(-_dilated(stops, width_px), width_px)
        light = np.interp(closed - metering.middle, *_ENCLOSING_LIGHT).astype(F32)
        total += most_stops * light * np.tanh(closed - stops)
    return total


def _dilated(values: Array, width_px: int) -> Array:
    for _ in range(width_px // 2):
        for axis in 0, 1:
            lines = np.moveaxis(values.copy(), axis, 0)
            np.maximum(lines[1:], lines[:-1], out=lines[1:])
            np.maximum(lines[:-1], lines[1:], out=lines[:-1])
            values = np.moveaxis(lines, 0, axis)
    return values
