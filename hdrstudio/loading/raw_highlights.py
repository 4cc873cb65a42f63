"""Turns demosaiced camera values into colours, keeping clipping visible to the merge.

A pixel that draws on a clipped photosite gets a channel at full scale. LibRaw's demosaicing draws
on photosites several pixels away, and marking all of those would eat twigs against a blown sky. So
only a clipped photosite's direct neighbours are marked, and the pixels beyond them are demosaiced
again from their own 3×3 surroundings, where nothing is clipped.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import Array, Bytes, Floats, Shape
from hdrstudio.core.jit import inline, kernel
from hdrstudio.core.threads import over_bands

CHANNEL_OF_CODE = (0, 1, 2, 1)
_FULL_SCALE = 65535
_STUCK_CONTRAST = 8  # no lens makes one photosite this much brighter than all its neighbours


@dataclass(frozen=True, eq=False)
class Mosaic:
    values: Array  # uint16, with the sensor's margins
    origin: tuple[int, int]  # (row, column) of the picture in `values`
    shape: Shape
    pattern: Bytes
    blacks: Floats  # for each code of the pattern
    span: float  # from black to clipping
    reach_px: int

    @property
    def visible(self) -> Array:
        top, left = self.origin
        return self.values[top : top + self.shape[0], left : left + self.shape[1]]


@dataclass(frozen=True, eq=False)
class Rendering:
    gains: Floats  # white balance; the smallest is 1, and each colour clips at its gain
    unit: float  # takes LibRaw's values to balanced ones
    matrix: Floats  # takes balanced values to the output space


def find_clipped(mosaic: Mosaic) -> Bytes:
    """1 at each clipped photosite. Stuck ones are repaired in the mosaic instead."""
    values, side = mosaic.visible, len(mosaic.pattern)
    clipped = np.empty(mosaic.shape, np.uint8)
    for (y, x), code in np.ndenumerate(mosaic.pattern):
        limit = int(np.ceil(mosaic.blacks[code] + mosaic.span))
        clipped[y::side, x::side] = values[y::side, x::side] >= limit
    dim = float(mosaic.blacks.max()) + mosaic.span / _STUCK_CONTRAST
    _repair_stuck(mosaic.values, *mosaic.origin, clipped, side, dim)
    return clipped


def render(pixels: Array, rendering: Rendering) -> None:
    """Convert camera values in place. This alone judges clipping where there is no mosaic."""
    gains, unit, matrix = rendering.gains, rendering.unit, rendering.matrix
    over_bands(lambda top, end: _render_rows(pixels[top:end], gains, unit, matrix), len(pixels))


def mend(pixels: Array, rendering: Rendering, mosaic: Mosaic, clipped: Bytes) -> None:
    """Redo, in place, the rendered pixels that are within reach of a clipped photosite."""
    channels = np.array(CHANNEL_OF_CODE, np.uint8)[mosaic.pattern]
    blacks = mosaic.blacks[mosaic.pattern]
    scales = (rendering.gains[channels] / mosaic.span).astype(np.float32)

    def work(top: int, bottom: int) -> None:
        first = max(0, top - mosaic.reach_px)
        nearby = clipped[first : bottom + mosaic.reach_px]
        if nearby.any():
            zones = _dilate(nearby, 1) + _dilate(nearby, mosaic.reach_px)
            _mend_rows(
                pixels,
                top,
                zones[top - first : bottom - first],
                mosaic.values,
                *mosaic.origin,
                channels,
                blacks,
                scales,
                rendering.matrix,
            )

    over_bands(work, len(pixels))


def _dilate(mask: Bytes, radius: int) -> Bytes:
    tall = mask.copy()
    for shift in range(1, radius + 1):
        tall[shift:] |= mask[:-shift]
        tall[:-shift] |= mask[shift:]
    wide = tall.copy()
    for shift in range(1, radius + 1):
        wide[:, shift:] |= tall[:, :-shift]
        wide[:, :-shift] |= tall[:, shift:]
    return wide


@kernel
def _repair_stuck(
    values: Array, top: int, left: int, clipped: Bytes, side: int, dim: float
) -> None:
    rows, columns = clipped.shape
    for y in range(rows):
        for x in range(columns):
            if not clipped[y, x]:
                continue
            bright = 0
            for v in range(max(0, y - 1), min(rows, y + 2)):
                for u in range(max(0, x - 1), min(columns, x + 2)):
                    bright += values[top + v, left + u] > dim
            twin = values[top + y, left + (x - side if x >= side else min(x + side, columns - 1))]
            if bright == 1 and twin <= dim:
                values[top + y, left + x] = twin
                clipped[y, x] = 0


@inline
def _store(pixel: Array, r: float, g: float, b: float, matrix: Floats, blown: bool) -> None:
    if blown:
        # Beyond the level at which grey clips, colour means nothing once a second channel is there.
        kept = 1.0 - min(1.0, max(min(r, g), min(max(r, g), b)))
        r = min(r, max(1.0, 1.0 + (r - 1.0) * kept))
        g = min(g, max(1.0, 1.0 + (g - 1.0) * kept))
        b = min(b, max(1.0, 1.0 + (b - 1.0) * kept))
    red = matrix[0, 0] * r + matrix[0, 1] * g + matrix[0, 2] * b
    green = matrix[1, 0] * r + matrix[1, 1] * g + matrix[1, 2] * b
    blue = matrix[2, 0] * r + matrix[2, 1] * g + matrix[2, 2] * b
    scale = _FULL_SCALE / min(1.0, max(red, green, blue, 1e-6)) if blown else _FULL_SCALE
    pixel[0] = min(max(red * scale + 0.5, 0.0), _FULL_SCALE)
    pixel[1] = min(max(green * scale + 0.5, 0.0), _FULL_SCALE)
    pixel[2] = min(max(blue * scale + 0.5, 0.0), _FULL_SCALE)


@kernel
def _render_rows(pixels: Array, gains: Floats, unit: float, matrix: Floats) -> None:
    for y in range(pixels.shape[0]):
        for x in range(pixels.shape[1]):
            pixel = pixels[y, x]
            r, g, b = pixel[0] * unit, pixel[1] * unit, pixel[2] * unit
            _store(pixel, r, g, b, matrix, r >= gains[0] or g >= gains[1] or b >= gains[2])


@kernel
def _mend_rows(
    pixels: Array,
    first_row: int,
    zones: Bytes,
    values: Array,
    top: int,
    left: int,
    channels: Bytes,
    blacks: Floats,
    scales: Floats,
    matrix: Floats,
) -> None:
    """Zone 1 is demosaiced bilinearly. Zone 2 is blown, and takes the brightest value of each
    colour nearby, which unlike a mean does not change with the pixel's place in the pattern."""
    rows, columns, side = pixels.shape[0], pixels.shape[1], len(channels)
    phase = np.empty(max(rows, columns), np.uint8)
    for index in range(len(phase)):
        phase[index] = index % side
    level, weight = np.empty(3), np.empty(3)
    for y in range(first_row, first_row + len(zones)):
        for x in range(columns):
            zone = int(zones[y - first_row, x])
            if zone == 0:
                continue
            for channel in range(3):
                level[channel], weight[channel] = 0.0, 1.0 if zone == 2 else 1e-9
            for v in range(max(0, y - zone), min(rows, y + zone + 1)):
                for u in range(max(0, x - zone), min(columns, x + zone + 1)):
                    i, j = phase[v], phase[u]
                    channel = channels[i, j]
                    value = (values[top + v, left + u] - blacks[i, j]) * scales[i, j]
                    if zone == 2:
                        level[channel] = max(level[channel], value)
                    elif channel != channels[phase[y], phase[x]] or (v == y and u == x):
                        share = 2.0 if v == y or u == x else 1.0
                        level[channel] += share * value
                        weight[channel] += share
            r, g, b = level[0] / weight[0], level[1] / weight[1], level[2] / weight[2]
            _store(pixels[y, x], r, g, b, matrix, zone == 2)
