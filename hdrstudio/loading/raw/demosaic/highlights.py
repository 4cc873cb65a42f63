"""Turns demosaiced camera values into colours, keeping clipping visible to the merge.

A pixel that draws on a clipped photosite gets a channel at full scale. Demosaicing draws on
photosites several pixels away, and marking all of those would eat twigs against a blown sky. So
only a clipped photosite's direct neighbours are marked, and the pixels beyond them are demosaiced
again from unclipped photosites alone.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Bytes, Flags, Floats, Pixels
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.loading.raw.demosaic.mosaic import BLOCK_PX, CLIPPED, PEDESTAL, Mosaic, mirrored

_FULL_SCALE = 65535
# How far from a photosite demosaicing carries enough of its value to matter.
_BAYER_REACH_PX, _OTHER_REACH_PX = 3, 6
_NEARBY = 3  # a blown pixel looks this far for each colour
_SIDE = BLOCK_PX + 2 * _OTHER_REACH_PX  # of a block with its surroundings; a row fits 64 bits
_HUE_FLOOR = 0.01  # below this level, ratios between colours are mostly noise


@dataclass(frozen=True, eq=False)
class Rendering:
    gains: Floats  # white balance; each colour clips at its gain
    matrix: Floats  # takes balanced values to the output space


def render(pixels: Pixels, scales: Array, limits: Array, rendering: Rendering) -> None:
    """Convert camera values in place. `scales` balance them, and they clip at `limits`."""
    matrix, scales, limits = rendering.matrix, scales.astype(F32), limits.astype(F32)
    over_bands(lambda top, end: _render_rows(pixels[top:end], scales, limits, matrix), len(pixels))


def mend(pixels: Pixels, left: int, top: int, mosaic: Mosaic, rendering: Rendering) -> None:
    """Redo those of the pixels from (`left`, `top`) on that a clipped photosite reaches."""
    reach_px = _BAYER_REACH_PX if len(mosaic.pattern) == 2 else _OTHER_REACH_PX
    _mend(
        pixels, left, top, mosaic.codes, mosaic.clipped_blocks, mosaic.pattern, F32(mosaic.unit),
        reach_px, rendering.gains, rendering.matrix,
    )  # fmt: skip


@inline
def _store(pixels: Array, y: int, x: int, r: F32, g: F32, b: F32, m: Floats, blown: bool) -> None:
    one, zero, top = F32(1), F32(0), F32(_FULL_SCALE)
    if blown:
        # Beyond the level at which grey clips, colour means nothing once a second channel is there.
        kept = one - min(one, max(min(r, g), min(max(r, g), b)))
        r = min(r, max(one, one + (r - one) * kept))
        g = min(g, max(one, one + (g - one) * kept))
        b = min(b, max(one, one + (b - one) * kept))
    red = m[0, 0] * r + m[0, 1] * g + m[0, 2] * b
    green = m[1, 0] * r + m[1, 1] * g + m[1, 2] * b
    blue = m[2, 0] * r + m[2, 1] * g + m[2, 2] * b
    scale = top / min(one, max(red, green, blue, F32(1e-6))) if blown else top
    pixels[U64(y), U64(x), 0] = np.int32(min(max(red * scale + F32(0.5), zero), top))
    pixels[U64(y), U64(x), 1] = np.int32(min(max(green * scale + F32(0.5), zero), top))
    pixels[U64(y), U64(x), 2] = np.int32(min(max(blue * scale + F32(0.5), zero), top))


@kernel
def _render_rows(pixels: Array, scales: Floats, limits: Floats, matrix: Floats) -> None:
    for y in range(pixels.shape[0]):
        for x in range(pixels.shape[1]):
            r, g, b = F32(pixels[y, x, 0]), F32(pixels[y, x, 1]), F32(pixels[y, x, 2])
            blown = r >= limits[0] or g >= limits[1] or b >= limits[2]
            _store(pixels, y, x, r * scales[0], g * scales[1], b * scales[2], matrix, blown)


@inline
def _green_at(levels: Floats, channels: Bytes, at: int) -> F32:
    """Green along the edge if there is one, from unclipped photosites only; NaN without any."""
    if channels[U64(at)] == 1:
        return levels[U64(at)]
    smoothest, along, total, count = F32(np.inf), F32(0), F32(0), 0
    for step in (1, _SIDE):
        before, after = levels[U64(at - step)], levels[U64(at + step)]
        has_before = channels[U64(at - step)] == 1 and before < np.inf
        has_after = channels[U64(at + step)] == 1 and after < np.inf
        if has_before and has_after and abs(before - after) < smoothest:
            smoothest, along = abs(before - after), (before + after) * F32(0.5)
        total += (before if has_before else F32(0)) + (after if has_after else F32(0))
        count += has_before + has_after
    return along if smoothest < np.inf else total / F32(count)


@inline
def _is_thin(levels: Floats, at: int) -> bool:
    """A highlight within one row or column has missed a colour, so its hue is unknown."""
    rows, columns = 0, 0  # one bit for each that has a bright photosite
    for v in range(2 * _NEARBY + 1):
        for u in range(2 * _NEARBY + 1):
            if levels[U64(at + (v - _NEARBY) * _SIDE + u - _NEARBY)] > 0.5:
                rows |= 1 << v
                columns |= 1 << u
    return rows & (rows - 1) == 0 or columns & (columns - 1) == 0


@inline
def _blown(levels: Floats, channels: Bytes, at: int, gains: Floats) -> tuple[F32, F32, F32]:
    """The brightest of each colour nearby, which unlike a mean is the same all over the pattern."""
    r, g, b, one = F32(0), F32(0), F32(0), F32(1)
    for v in (0, 1, -1, 2, -2, 3, -3):
        for u in range(-_NEARBY, _NEARBY + 1):
            place = U64(at + v * _SIDE + u)
            level, channel = levels[place], channels[place]
            r = max(r, level if channel == 0 else F32(0))
            g = max(g, level if channel == 1 else F32(0))
            b = max(b, level if channel == 2 else F32(0))
        if min(r, g, b) >= 1:
            return one, one, one
    if _is_thin(levels, at):
        return one, one, one
    return min(r, gains[0]), min(g, gains[1]), min(b, gains[2])


@inline
def _beside_blown(levels: Floats, channels: Bytes, at: int) -> tuple[F32, F32, F32]:
    """Demosaiced with locally even hue."""
    red, by_red, blue, by_blue, floor = F32(0), F32(0), F32(0), F32(0), F32(_HUE_FLOOR)
    for v in range(-1, 2):
        for place in range(at + v * _SIDE - 1, at + v * _SIDE + 2):
            if channels[U64(place)] == 1:
                continue
            beside = _green_at(levels, channels, place)
            if beside < np.inf and channels[U64(place)] == 0:
                red, by_red = red + levels[U64(place)] + floor, by_red + max(beside, F32(0)) + floor
            elif beside < np.inf:
                blue += levels[U64(place)] + floor
                by_blue += max(beside, F32(0)) + floor
    green = _green_at(levels, channels, at)
    red, blue = red / by_red if by_red else F32(1), blue / by_blue if by_blue else F32(1)
    return (green + floor) * red - floor, green, (green + floor) * blue - floor


@inline
def _gather(
    codes: Array, pattern: Bytes, top: int, left: int, scales: Floats, levels: Floats,
    channels: Bytes, clipped: Array,
) -> int:  # fmt: skip
    """Balanced levels, infinite where clipped, and a bit for each of those; returns how many."""
    side, count = len(pattern), 0
    columns, phases = np.empty(_SIDE, np.uint64), np.empty(_SIDE, np.uint64)
    for u in range(_SIDE):
        column = mirrored(left + u, codes.shape[1])
        columns[u], phases[u] = column, column % side
    for v in range(_SIDE):
        y = mirrored(top + v, len(codes))
        row, colours, bits = codes[y], pattern[y % side], 0
        for u in range(_SIDE):
            code, channel, at = row[columns[u]], colours[phases[u]], U64(v * _SIDE + u)
            level = (F32(code) - F32(PEDESTAL)) * scales[channel]
            levels[at], channels[at] = F32(np.inf) if code == CLIPPED else level, channel
            bits |= int(code == CLIPPED) << u
            count += code == CLIPPED
        clipped[v] = bits
    return count


@inline
def _within(clipped: Array, v: int, radius: int) -> int:
    """A bit for each photosite of row `v` that has a clipped one within `radius`."""
    bits = 0
    for row in range(v - radius, v + radius + 1):
        bits |= clipped[row]
    for _ in range(radius):
        bits |= bits << 1 | bits >> 1
    return bits


@kernel
def _mend(
    pixels: Array, left: int, top: int, codes: Array, blocks: Flags, pattern: Bytes, unit: F32,
    reach_px: int, gains: Floats, matrix: Floats,
) -> None:  # fmt: skip
    bottom, right, scales = top + pixels.shape[0], left + pixels.shape[1], gains / unit
    levels, channels = np.empty(_SIDE * _SIDE, F32), np.empty(_SIDE * _SIDE, np.uint8)
    clipped = np.empty(_SIDE, np.int64)
    for j in range(top // BLOCK_PX, (bottom - 1) // BLOCK_PX + 1):
        for i in range(left // BLOCK_PX, (right - 1) // BLOCK_PX + 1):
            if not blocks[max(j - 1, 0) : j + 2, max(i - 1, 0) : i + 2].any():
                continue
            y0, x0 = j * BLOCK_PX - _OTHER_REACH_PX, i * BLOCK_PX - _OTHER_REACH_PX
            count = _gather(codes, pattern, y0, x0, scales, levels, channels, clipped)
            first, end = max(i * BLOCK_PX, left), min((i + 1) * BLOCK_PX, right)
            for y in range(max(j * BLOCK_PX, top), min((j + 1) * BLOCK_PX, bottom)):
                if count == _SIDE * _SIDE:
                    pixels[y - top, first - left : end - left] = _FULL_SCALE
                    continue
                blown, reached = _within(clipped, y - y0, 1), _within(clipped, y - y0, reach_px)
                for x in range(first, end if reached else first):
                    at = (y - y0) * _SIDE + x - x0
                    if blown >> (x - x0) & 1:
                        r, g, b = _blown(levels, channels, at, gains)
                        _store(pixels, y - top, x - left, r, g, b, matrix, True)
                    elif reached >> (x - x0) & 1:
                        r, g, b = _beside_blown(levels, channels, at)
                        _store(pixels, y - top, x - left, r, g, b, matrix, False)
