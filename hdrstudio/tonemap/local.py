"""The local mapper: the global curve, with the detail that it flattened put back.

A local Laplacian filter (Paris, Hasinoff and Kautz 2011, in the fast form of Aubry and others
2014) tells detail from edges by size in stops, at every scale, so that edges grow no halo.
"""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.core.runtime.threads import parallel_map
from hdrstudio.tonemap.metering import Metering, compress
from hdrstudio.tonemap.pyramids import collapse, gaussian_pyramid, laplacian_pyramid

_DETAIL_STOPS = 1.1  # larger differences are edges
_SPACING_STOPS = 0.6  # between the levels at which the filter is worked out
# The screen's curve flattens light tones, so they get more detail than the scene had:
# (stops above the screen's grey, extra detail).
_CLARITY = ((0.3, 2.0), (0.15, 0.8))
# The broadest shapes are lighting rather than detail: (pixels along a level, share restored).
_BY_SCALE = ((8, 16, 32, 64), (0.2, 0.45, 0.75, 1.0))


def map_locally(stops: Array, metering: Metering, strength: float) -> Array:
    """Scene stops to stops above the screen's grey."""
    guides = gaussian_pyramid(stops)
    # Levels hang from the metering, not from the pixels, so that a held metering holds them too.
    first, last = (np.array([stops.min(), stops.max()]) - metering.middle) / _SPACING_STOPS
    levels = metering.middle + _SPACING_STOPS * np.arange(np.floor(first), np.ceil(last) + 1)

    def restored(level: float) -> list[Array]:
        under, over = compress(np.array([level - 0.5, level + 0.5]), metering, strength)
        lost = 1 - float(over - under) + strength * float(np.interp(over, *_CLARITY))
        detail = lost * (stops - level) / (1 + ((stops - level) / _DETAIL_STOPS) ** 2)
        return [
            band * np.maximum(1 - np.abs(guide - level) / _SPACING_STOPS, 0)
            for band, guide in zip(laplacian_pyramid(detail)[:-1], guides, strict=False)
        ]

    total = [np.zeros_like(guide) for guide in guides]
    for bands in parallel_map(restored, levels.tolist()):
        for at, band in enumerate(bands):
            total[at] += band * float(np.interp(max(band.shape), *_BY_SCALE))
    return compress(stops, metering, strength) + collapse(total)
