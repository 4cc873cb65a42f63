"""Exposure fusion (Mertens, Kautz and Van Reeth 2007).

The exposures are made from the radiance, so they are aligned, free of ghosts and as clean as the
merge, and they span the scene whatever bracket was shot.
"""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, Array, Floats
from hdrstudio.core.colour import linear_to_srgb, srgb_to_linear
from hdrstudio.core.runtime.threads import parallel_map
from hdrstudio.tonemap.curve import GREY, WHITE_STOPS, from_screen, to_screen
from hdrstudio.tonemap.metering import Metering
from hdrstudio.tonemap.pyramids import collapse, gaussian_pyramid, laplacian_pyramid
from hdrstudio.tonemap.survey import stops_of

_EXPOSURES = 7
_WELL_EXPOSED_WIDTH = 0.2  # the paper's σ
# Without these floors, noise would choose the exposure wherever the scene is flat or grey.
_CONTRAST_FLOOR, _SATURATION_FLOOR = 0.02, 0.05
_MOST_LIFT_STOPS = 4.0
_SHADOW_STOPS = -2.0
_LIGHTEST_LEVEL = 0.94


def fuse(pixels: Floats, stops: Array, metering: Metering, strength: float) -> Array:
    """Linear `pixels`, whose brightness is `stops`, to stops above the screen's grey."""
    top = metering.exposure_stops + (metering.highlights + metering.peak) / 2
    darkest = min(metering.blown * WHITE_STOPS - top, 0)  # what is blown must stay white
    lightest = min(metering.middle - metering.shadows + 1, _MOST_LIFT_STOPS)
    gains = metering.exposure_stops + strength * np.linspace(darkest, lightest, _EXPOSURES)

    def expose(gain: float) -> tuple[Array, Array]:
        grey = linear_to_srgb(to_screen(GREY * np.exp2(stops + gain)))
        colours = linear_to_srgb(to_screen(np.moveaxis(pixels, 2, 0).copy() * F32(2**gain)))
        return grey, _quality(grey, colours)

    greys, weights = zip(*parallel_map(expose, gains.tolist()), strict=True)
    total = sum(weights)

    def weighted(at: int) -> list[Array]:
        pairs = zip(
            laplacian_pyramid(greys[at]), gaussian_pyramid(weights[at] / total), strict=True
        )
        return [band * share for band, share in pairs]

    pyramids = parallel_map(weighted, range(_EXPOSURES))
    fused = collapse([np.sum(bands, axis=0) for bands in zip(*pyramids, strict=True)])
    # Blending overshoots, so the light tones are scaled back under white, unless they are blown.
    excess = max(float(np.percentile(fused, 98)) / _LIGHTEST_LEVEL - 1, 0) * (1 - metering.blown)
    fused -= np.maximum(fused - _LIGHTEST_LEVEL / 2, 0) * (2 * excess / (1 + 2 * excess))
    mapped = stops_of(from_screen(srgb_to_linear(fused.clip(0, 1))))
    # No shadow may be darker than in a single exposure, and no pixel outside its own exposures.
    mapped = np.maximum(mapped, np.minimum(stops + metering.exposure_stops, _SHADOW_STOPS))
    return np.clip(mapped, stops + gains[0], stops + gains[-1])


def _quality(grey: Array, colours: Array) -> Array:
    """The paper's contrast × saturation × well-exposedness."""
    around = np.pad(grey, 1, mode="edge")
    neighbours = around[:-2, 1:-1] + around[2:, 1:-1] + around[1:-1, :-2] + around[1:-1, 2:]
    contrast = np.abs(neighbours - 4 * grey) + _CONTRAST_FLOOR
    saturation = colours.std(axis=0) + _SATURATION_FLOOR
    exposed = np.exp(-((colours - 0.5) ** 2).sum(axis=0) / (2 * _WELL_EXPOSED_WIDTH**2))
    return contrast * saturation * exposed
