"""Turns demosaiced camera values into colours, keeping clipping visible to the merge.

A pixel that draws on a clipped photosite gets a channel at full scale. LibRaw's demosaicing draws
on photosites several pixels away, and marking all of those would eat twigs against a blown sky. So
only a clipped photosite's direct neighbours are marked, and the pixels beyond them are demosaiced
again from unclipped photosites alone.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import Array, Bytes, Floats, Shape
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.core.runtime.threads import over_bands

CHANNEL_OF_CODE = (0, 1, 2, 1)
_FULL_SCALE = 65535
_MARGIN = 3
_HUE_FLOOR = 0.01  # below this level, ratios between colours are mostly noise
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
    rows, columns = mosaic.shape
    side, gains = len(mosaic.pattern), rendering.gains
    across = _mirrored(0, columns, columns)
    channels = np.array(CHANNEL_OF_CODE, np.uint8)[mosaic.pattern][:, across % side]
    blacks = mosaic.blacks[mosaic.pattern][:, across % side]
    scales = (gains[channels] / mosaic.span).astype(np.float32)

    def work(top: int, bottom: int) -> None:
        first = max(0, top - mosaic.reach_px)
        nearby = clipped[first : bottom + mosaic.reach_px]
        if not nearby.any():
            return
        zones = (_dilate(nearby, 1) + _dilate(nearby, mosaic.reach_px))[
            top - first : bottom - first
        ]
        down = _mirrored(top, bottom, rows)
        phase = down % side
        levels = (mosaic.visible[down].take(across, axis=1) - blacks[phase]) * scales[phase]
        levels[clipped[down].take(across, axis=1).view(bool)] = np.inf
        _mend_rows(pixels[top:bottom], zones, levels, channels[phase], gains, rendering.matrix)

    over_bands(work, rows)


def _mirrored(start: int, stop: int, size: int) -> Array:
    """Indices from `start` to `stop` with `_MARGIN` more at each end, reflected at the borders."""
    return size - 1 - abs(size - 1 - abs(np.arange(start - _MARGIN, stop + _MARGIN)))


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


@inline
def _green_at(levels: Floats, channels: Bytes, y: int, x: int) -> float:
    """Green along the edge if there is one, from unclipped photosites only; NaN without any."""
    if channels[y, x] == 1:
        return levels[y, x]
    smoothest, along, total, count = np.inf, 0.0, 0.0, 0
    for down, across in ((0, 1), (1, 0)):
        before, after = levels[y - down, x - across], levels[y + down, x + across]
        has_before = channels[y - down, x - across] == 1 and before < np.inf
        has_after = channels[y + down, x + across] == 1 and after < np.inf
        if has_before and has_after and abs(before - after) < smoothest:
            smoothest, along = abs(before - after), (before + after) / 2
        total += (before if has_before else 0.0) + (after if has_after else 0.0)
        count += has_before + has_after
    return along if smoothest < np.inf else total / count


@inline
def _is_thin(levels: Floats, y: int, x: int) -> bool:
    """A highlight within one row or column has missed a colour, so its hue is unknown."""
    rows, columns = 0, 0  # one bit for each that has a bright photosite
    for v in range(2 * _MARGIN + 1):
        for u in range(2 * _MARGIN + 1):
            if levels[y + v - _MARGIN, x + u - _MARGIN] > 0.5:
                rows |= 1 << v
                columns |= 1 << u
    return rows & (rows - 1) == 0 or columns & (columns - 1) == 0


@kernel
def _mend_rows(
    pixels: Array, zones: Bytes, levels: Floats, channels: Bytes, gains: Floats, matrix: Floats
) -> None:
    """`levels` are balanced photosites, infinite where clipped, with `_MARGIN` more on each side.

    Zone 2 is blown, and takes the brightest value of each colour nearby, which unlike a mean does
    not change with the pixel's place in the pattern. Zone 1 is demosaiced with locally even hue.
    """
    own, green = np.empty(3), np.empty(3)
    for row in range(zones.shape[0]):
        for column in range(zones.shape[1]):
            zone, y, x = int(zones[row, column]), row + _MARGIN, column + _MARGIN
            if zone == 0:
                continue
            for channel in range(3):
                own[channel], green[channel] = 0.0, 0.0
            radius = _MARGIN if zone == 2 else 1
            for v in range(y - radius, y + radius + 1):
                if zone == 2 and min(own[0], own[1], own[2]) >= 1:
                    break  # white already
                for u in range(x - radius, x + radius + 1):
                    channel = channels[v, u]
                    if zone == 2:
                        own[channel] = max(own[channel], min(levels[v, u], gains[channel]))
                    elif channel != 1:
                        beside = _green_at(levels, channels, v, u)
                        if beside < np.inf:
                            own[channel] += levels[v, u] + _HUE_FLOOR
                            green[channel] += max(beside, 0.0) + _HUE_FLOOR
            if zone == 1:
                own[1] = _green_at(levels, channels, y, x)
                for channel in (0, 2):
                    hue = own[channel] / green[channel] if green[channel] > 0 else 1.0
                    own[channel] = (own[1] + _HUE_FLOOR) * hue - _HUE_FLOOR
            elif min(own[0], own[1], own[2]) < 1 and _is_thin(levels, y, x):
                own[0], own[1], own[2] = 1.0, 1.0, 1.0
            _store(pixels[row, column], own[0], own[1], own[2], matrix, zone == 2)
