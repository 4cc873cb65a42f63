"""Views that measure rather than please: false colour, clipping and the histogram."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import F32, Array, Bytes, Floats
from hdrstudio.core.colour import Primaries
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.tonemap.survey import luminance, stops_of

Colour = tuple[int, int, int]

# (stops from mid grey, sRGB). Each colour fills half a stop on either side; the ends are open.
FALSE_COLOUR_LEGEND: tuple[tuple[int, Colour], ...] = tuple(
    enumerate(
        (
            (0, 0, 0), (35, 8, 62), (62, 20, 120), (48, 48, 175), (30, 92, 215), (20, 140, 220),
            (25, 175, 185), (50, 160, 105), (128, 128, 128), (160, 200, 70), (235, 225, 55),
            (250, 175, 35), (245, 115, 25), (220, 45, 35), (230, 70, 150), (245, 165, 220),
            (255, 255, 255),
        ),
        start=-8,
    )
)  # fmt: skip
BLOWN_COLOUR: Colour = (255, 40, 40)
BLOCKED_COLOUR: Colour = (40, 90, 255)

_PALETTE = np.array([colour for _, colour in FALSE_COLOUR_LEGEND], np.uint8)
_HISTOGRAM_SAMPLES = 1_000_000
_BINS_PER_STOP = 8
_HISTOGRAM_STOPS = 32  # below the brightest sample


@dataclass(frozen=True, eq=False)
class Histogram:
    edges_stops: Array  # luminance above a radiance of 0.18; one more than there are shares
    shares: Array  # of all pixels; with `black_share` they sum to 1
    black_share: float  # pixels with no light, which a logarithm cannot place


def false_colour(pixels: Floats, primaries: Primaries, *, exposure_ev: float = 0.0) -> Bytes:
    """Luminance in the colours of `FALSE_COLOUR_LEGEND`; grey is 0.18 after `exposure_ev`."""
    out = np.empty(pixels.shape, np.uint8)
    offset = F32(exposure_ev - FALSE_COLOUR_LEGEND[0][0] + 0.5)

    def colour(top: int, bottom: int) -> None:
        zones = (stops_of(luminance(pixels[top:bottom], primaries)) + offset).astype(np.intp)
        _PALETTE.take(zones, axis=0, out=out[top:bottom], mode="clip")

    over_bands(colour, len(pixels), 64)
    return out


def with_clipping_warning(shown: Bytes) -> Bytes:
    """A copy of a tone-mapped picture: red where a channel is full, blue where all are empty."""
    out = shown.copy()

    def mark(top: int, bottom: int) -> None:
        band = out[top:bottom]
        largest = np.maximum(np.maximum(band[..., 0], band[..., 1]), band[..., 2])
        for channel in range(3):
            np.copyto(band[..., channel], BLOWN_COLOUR[channel], where=largest == 255)
            np.copyto(band[..., channel], BLOCKED_COLOUR[channel], where=largest == 0)

    over_bands(mark, len(shown))
    return out


def log_histogram(radiance: Radiance) -> Histogram:
    """Luminance in eighths of a stop, from an even sample of the pixels."""
    step = max(1, round((radiance.pixels.size / 3 / _HISTOGRAM_SAMPLES) ** 0.5))
    light = luminance(radiance.pixels[::step, ::step], radiance.primaries)
    light = light if radiance.alpha is None else light[radiance.alpha[::step, ::step] > 0]
    stops = stops_of(light[light > 0])
    if not stops.size:
        return Histogram(np.array([-0.5, 0.5]), np.zeros(1), 1.0)
    high = int(np.floor(stops.max())) + 1
    low = max(int(np.floor(stops.min())), high - _HISTOGRAM_STOPS)
    counts, edges = np.histogram(stops.clip(low), (high - low) * _BINS_PER_STOP, (low, high))
    return Histogram(edges, counts / light.size, 1 - stops.size / light.size)
