"""The reduced copy that every analysis starts from, and brightness in stops."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hdrstudio.core.arrays import F32, Array, Floats
from hdrstudio.core.colour import Primaries, rgb_to_xyz
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.tonemap.curve import GREY

SURVEY_PX = 512  # along the longer side, whatever the image's size
_BRIGHTEST_AREAS = 100  # pixels of the reduced copy
DARKEST = 1e-30  # stands in for zero under a logarithm


def reduced(pixels: Floats, longest_px: int = SURVEY_PX) -> Floats:
    """Means over equal areas, at most `longest_px` along either side."""
    row_edges, column_edges = _edges(pixels, longest_px)
    widths = np.diff(column_edges).astype(F32)[:, None]

    def reduce(first: int, last: int) -> Array:
        lines = [pixels[row_edges[at] : row_edges[at + 1]].mean(0) for at in range(first, last)]
        return np.add.reduceat(np.stack(lines), column_edges[:-1], axis=1) / widths

    return np.concatenate(over_bands(reduce, len(row_edges) - 1, 32))


def reduced_radiance(radiance: Radiance, longest_px: int = SURVEY_PX) -> Radiance:
    """Each pixel is the mean of what is visible in its area, and is opaque if anything is."""
    pixels = reduced(radiance.pixels, longest_px)
    if radiance.alpha is None:
        return replace(radiance, pixels=pixels)
    visible = reduced(np.atleast_3d(radiance.alpha > 0), longest_px)
    pixels = (pixels / np.where(visible > 0, visible, np.inf)).astype(F32)
    return replace(radiance, pixels=pixels, alpha=(visible[..., 0] > 0) * np.uint8(255))


def brightest_pixels(pixels: Floats, small_stops: Array, primaries: Primaries) -> Array:
    """The brightness, in stops, of every pixel under the brightest of the reduced copy's.

    Means hide how bright a lamp is, and whether it is flat.
    """
    row_edges, column_edges = _edges(pixels)
    count = min(_BRIGHTEST_AREAS, small_stops.size)
    places = np.unravel_index(
        np.argpartition(small_stops, -count, None)[-count:], small_stops.shape
    )
    areas = [
        pixels[row_edges[y] : row_edges[y + 1], column_edges[x] : column_edges[x + 1]]
        for y, x in zip(*places, strict=True)
    ]
    return stops_of(brightness(np.concatenate([area.reshape(-1, 3) for area in areas]), primaries))


def _edges(pixels: Floats, longest_px: int = SURVEY_PX) -> list[Array]:
    shrink = max(1.0, max(pixels.shape) / longest_px)
    return [
        np.linspace(0, size, max(1, round(size / shrink)) + 1).round().astype(int)
        for size in pixels.shape[:2]
    ]


def luminance_weights(primaries: Primaries) -> Floats:
    weights = np.abs(rgb_to_xyz(primaries)[1])  # imaginary primaries can weigh less than nothing
    return (weights / weights.sum()).astype(F32)


def luminance(pixels: Floats, primaries: Primaries) -> Floats:
    red, green, blue = luminance_weights(primaries)
    return pixels[..., 0] * red + pixels[..., 1] * green + pixels[..., 2] * blue


def brightness(pixels: Floats, primaries: Primaries) -> Floats:
    """Halfway from luminance to the largest channel, so that deep blue is not taken for shade."""
    largest = np.maximum(np.maximum(pixels[..., 0], pixels[..., 1]), pixels[..., 2])
    return F32(0.5) * (luminance(pixels, primaries) + largest)


def stops_of(light: Array) -> Array:
    """Stops above mid grey."""
    return np.log2(np.maximum(light, DARKEST)) - F32(np.log2(GREY))
