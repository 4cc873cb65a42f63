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
from hdrstudio.core.runtime.simd import LANES, bits_from, least, load, most, splat, store
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.loading.raw.demosaic.mosaic import (
    BLOCK_PX,
    CLIPPED,
    FARTHEST_PX,
    PEDESTAL,
    Mosaic,
    mirrored,
)

_FULL_SCALE = 65535
_BAYER_REACH_PX = 3  # less than `FARTHEST_PX`, since our method leans away from an edge
_NEARBY = 3  # a blown pixel looks this far for each colour
_MARGIN = 8  # round a block: beyond any reach, and such that its rows are whole vectors
_SIDE = BLOCK_PX + 2 * _MARGIN  # a row of bits fits one integer
_CLIPPED, _BRIGHT, _WHITE = range(3)  # rows of bits; the last is followed by green's and blue's
_BEYOND = 1000.0  # above any balanced level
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
    reach_px = _BAYER_REACH_PX if len(mosaic.pattern) == 2 else FARTHEST_PX
    _mend(
        pixels, left, top, mosaic.codes, mosaic.near_clipping, mosaic.pattern, F32(mosaic.unit),
        reach_px, rendering.gains, rendering.matrix,
    )  # fmt: skip


@inline
def _colour(r: F32, g: F32, b: F32, m: Floats, blown: bool) -> tuple[F32, F32, F32]:
    """As 16-bit values that only need to be rounded down."""
    one, zero, half, top = F32(1), F32(0), F32(0.5), F32(_FULL_SCALE)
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
    red, green, blue = red * scale + half, green * scale + half, blue * scale + half
    return min(max(red, zero), top), min(max(green, zero), top), min(max(blue, zero), top)


@inline
def _store(row: Array, x: int, colour: tuple[F32, F32, F32]) -> None:
    for channel in range(3):
        row[U64(3 * x + channel)] = np.int32(colour[channel])


@kernel
def _render_rows(pixels: Array, scales: Floats, limits: Floats, matrix: Floats) -> None:
    for y in range(pixels.shape[0]):
        row = pixels[y].reshape(-1)
        for x in range(pixels.shape[1]):
            r, g, b = F32(row[U64(3 * x)]), F32(row[U64(3 * x + 1)]), F32(row[U64(3 * x + 2)])
            blown = r >= limits[0] or g >= limits[1] or b >= limits[2]
            _store(row, x, _colour(r * scales[0], g * scales[1], b * scales[2], matrix, blown))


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


@kernel
def _gather(
    codes: Array, top: int, left: int, pattern: Bytes, scales: Floats, levels: Floats,
    channels: Bytes, bits: Array,
) -> None:  # fmt: skip
    """A block's balanced levels, infinite where clipped; their colours; and their rows of bits."""
    side, width = len(pattern), codes.shape[1]
    columns, inside = np.empty(_SIDE, np.uint64), left >= 0 and left + _SIDE <= width
    colours, factors = np.empty((side, _SIDE), np.uint8), np.empty((side, _SIDE), F32)
    of_colour, copy = np.zeros((side, 3), np.int64), np.empty(_SIDE, np.uint16)
    for u in range(_SIDE):
        column = mirrored(left + u, width)
        columns[u], phase = column, np.uint32(column) % np.uint32(side)
        for v in range(side):
            channel = pattern[v, phase]
            colours[v, u], factors[v, u] = channel, scales[channel]
            of_colour[v, channel] |= 1 << u
    for v in range(_MARGIN - FARTHEST_PX, _SIDE - _MARGIN + FARTHEST_PX):
        y = mirrored(top + v, len(codes))
        phase, at = np.uint32(y) % np.uint32(side), U64(v * _SIDE)
        for u in range(U64(_SIDE)):
            copy[u] = codes[U64(y), U64(left) + u] if inside else codes[U64(y), columns[u]]
        for u in range(U64(_SIDE)):
            level = (F32(copy[u]) - F32(PEDESTAL)) * factors[phase, u]
            levels[at + u] = F32(np.inf) if copy[u] == CLIPPED else level
            channels[at + u] = colours[phase, u]
        clipped, bright, white = 0, 0, 0
        for first in range(0, _SIDE, LANES):
            some = load(levels, v * _SIDE + first)
            clipped |= bits_from(some, np.inf) << first
            bright |= bits_from(some, 0.5) << first
            white |= bits_from(some, 1) << first
        bits[_CLIPPED, v], bits[_BRIGHT, v] = clipped, bright
        for channel in range(3):
            bits[_WHITE + channel, v] = white & of_colour[phase, channel]


@inline
def _widened(bits: int, radius: int) -> int:
    for _ in range(radius):
        bits |= bits << 1 | bits >> 1
    return bits


@inline
def _within(bits: Array, kind: int, v: int, radius: int) -> int:
    """A bit for each photosite of row `v` that has one of this `kind` within `radius`."""
    found = 0
    for row in range(v - radius, v + radius + 1):
        found |= bits[kind, U64(row)]
    return _widened(found, radius)


@inline
def _hueless(bits: Array, v: int) -> int:
    """Where all colours are white nearby, or a highlight within one row or column missed some."""
    one_row, two_rows, one_column, two_columns, any_row, white = 0, 0, 0, 0, 0, -1
    for row in range(v - _NEARBY, v + _NEARBY + 1):
        near = _widened(bits[_BRIGHT, U64(row)], _NEARBY)
        one_row, two_rows = one_row | near, two_rows | one_row & near
        any_row |= bits[_BRIGHT, U64(row)]
    for shift in range(2 * _NEARBY + 1):
        near = any_row << _NEARBY >> shift
        one_column, two_columns = one_column | near, two_columns | one_column & near
    for channel in range(3):
        white &= _within(bits, _WHITE + channel, v, _NEARBY)
    return white | ~(two_rows & two_columns)


@inline
def _blown_row(
    levels: Floats, channels: Bytes, v: int, gains: Floats, m: Floats, out: Floats
) -> None:
    """The brightest of each colour nearby, which unlike a mean is the same all over the pattern.

    `out` is three rows for the work, and then three for the result.
    """
    for first in range(0, _SIDE, LANES):
        r, g, b = splat(0), splat(0), splat(0)
        for at in range((v - _NEARBY) * _SIDE + first, (v + _NEARBY + 1) * _SIDE, _SIDE):
            level, channel = least(load(levels, at), _BEYOND), load(channels, at)
            r = most(r, level - _BEYOND * channel)  # another colour's level becomes negative
            g = most(g, level - _BEYOND * (channel - 1) * (channel - 1))
            b = most(b, level - _BEYOND * (2 - channel))
        for channel, highest in enumerate((r, g, b)):
            store(out, channel * _SIDE + first, least(highest, gains[channel]))
    for channel in range(3):
        for first in range(channel * _SIDE + _MARGIN, (channel + 1) * _SIDE - _MARGIN, LANES):
            highest = splat(0)
            for at in range(first - _NEARBY, first + _NEARBY + 1):
                highest = most(highest, load(out, at))
            store(out, first + 3 * _SIDE, highest)
    for u in range(3 * _SIDE + _MARGIN, 4 * _SIDE - _MARGIN):
        colour = _colour(out[u], out[u + _SIDE], out[u + 2 * _SIDE], m, True)
        out[u], out[u + _SIDE], out[u + 2 * _SIDE] = colour


@kernel
def _mend(
    pixels: Array, left: int, top: int, codes: Array, blocks: Flags, pattern: Bytes, unit: F32,
    reach_px: int, gains: Floats, matrix: Floats,
) -> None:  # fmt: skip
    bottom, right, scales = top + pixels.shape[0], left + pixels.shape[1], gains / unit
    levels, channels = np.empty(_SIDE * _SIDE, F32), np.empty(_SIDE * _SIDE, np.uint8)
    bits, lit, flat = np.empty((5, _SIDE), np.int64), np.empty(6 * _SIDE, F32), pixels.reshape(-1)
    full = F32(_FULL_SCALE)
    for j in range(top // BLOCK_PX, (bottom - 1) // BLOCK_PX + 1):
        for i in range(left // BLOCK_PX, (right - 1) // BLOCK_PX + 1):
            if not blocks[j, i]:
                continue
            y0, x0 = j * BLOCK_PX - _MARGIN, i * BLOCK_PX - _MARGIN
            _gather(codes, y0, x0, pattern, scales, levels, channels, bits)
            first, end = max(_MARGIN, left - x0), min(_MARGIN + BLOCK_PX, right - x0)
            wanted = (1 << end) - (1 << first)
            for v in range(max(_MARGIN, top - y0), min(_MARGIN + BLOCK_PX, bottom - y0)):
                reached = _within(bits, _CLIPPED, v, reach_px) & wanted
                if not reached:
                    continue
                start = (y0 + v - top) * pixels.shape[1] + x0 - left
                blown = _within(bits, _CLIPPED, v, 1) & wanted
                white = blown & _hueless(bits, v) if blown else 0
                if white == wanted:
                    for value in range(U64(3 * (start + first)), U64(3 * (start + end))):
                        flat[value] = _FULL_SCALE
                    continue
                if blown != white:
                    _blown_row(levels, channels, v, gains, matrix, lit)
                for u in range(first, end):
                    if white >> u & 1:
                        _store(flat, start + u, (full, full, full))
                    elif blown >> u & 1:
                        at = 3 * _SIDE + u
                        _store(flat, start + u, (lit[at], lit[at + _SIDE], lit[at + 2 * _SIDE]))
                    elif reached >> u & 1:
                        r, g, b = _beside_blown(levels, channels, v * _SIDE + u)
                        _store(flat, start + u, _colour(r, g, b, matrix, False))
