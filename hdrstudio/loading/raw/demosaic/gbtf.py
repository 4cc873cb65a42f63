"""Bayer demosaicing after Pekkucuksen and Altunbasak's gradient-based threshold-free method (2010).

Colour differences are estimated along rows and columns, and those from the left, the right, above
and below are mixed by how little they vary there. It works on the square root of light, where hue
keeps differences nearly constant across an edge: that gains more than 2 dB.

A tile is split into planes, one value for each 2×2 cell, all in one array at fixed distances. Every
step is then one flat loop that the compiler can prove safe to vectorise.
"""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Floats, Pixels
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.loading.raw.demosaic.mosaic import PEDESTAL, mirrored

TOE = 0.004  # added to light under the root, which would else magnify and bias the noise at black
CALMEST = 1e-8  # of a squared variation; keeps the weights of flat areas finite
_MARGIN = 6  # cells that the steps reach, all told
_ROW = 160  # cells in a row of a tile, with the margins
_TILE_ROWS, _TILE_COLUMNS = 48, _ROW - 2 * _MARGIN
_PLANE = (_TILE_ROWS + 2 * _MARGIN + 2) * _ROW + 16  # not a multiple of a cache's way
# A cell is red, green in its upper row (`_U`), and green, blue in its lower one (`_L`).
_R, _U, _L, _B = (n * _PLANE + _ROW for n in range(4))
# Green minus the other colour of the row (`_H`) or the column (`_V`), at each of the four.
_HR, _HU, _HL, _HB, _VR, _VU, _VL, _VB = (n * _PLANE + _ROW for n in range(4, 12))
_H_VARIATION, _V_VARIATION, _H_WEIGHT, _V_WEIGHT = (n * _PLANE + _ROW for n in range(12, 16))
# Green minus red and minus blue, at the red and blue photosites; these reuse finished planes.
_RED_AT_R, _BLUE_AT_B, _RED_AT_B, _BLUE_AT_R = _H_VARIATION, _V_VARIATION, _H_WEIGHT, _V_WEIGHT


@inline
def _get(tile: Floats, index: int) -> F32:
    return tile[U64(index)]


@inline
def _root(code: F32, scale: F32) -> F32:
    return np.sqrt(max((code - F32(PEDESTAL)) * scale + F32(TOE), F32(0)))


@kernel
def _load_row(
    line: Array, left: int, cells: int, scales: Floats, out: Floats, other: Floats
) -> None:
    first = min(max(0, (1 - left) // 2), cells)
    end = max(first, min(cells, (len(line) - left) // 2))
    even, odd = scales[0], scales[1]
    inside, evens, odds = line[max(left + 2 * first, 0) :], out[first:], other[first:]
    for i in range(U64(end - first)):
        evens[i] = _root(F32(inside[U64(2) * i]), even)
        odds[i] = _root(F32(inside[U64(2) * i + U64(1)]), odd)
    for n in range(cells - (end - first)):
        cell = n if n < first else n + end - first
        out[cell] = _root(F32(line[mirrored(left + 2 * cell, len(line))]), even)
        other[cell] = _root(F32(line[mirrored(left + 2 * cell + 1, len(line))]), odd)


@inline
def _lack(t: Floats, own: int, step: int, before: int, after: int) -> F32:
    """How far the neighbours' colour lies above a photosite's own (Hamilton and Adams)."""
    around = _get(t, before) + _get(t, after) - _get(t, own)
    return F32(0.5) * around - F32(0.25) * (_get(t, own - step) + _get(t, own + step))


@inline
def _differences(t: Floats, rows: int, step: int, first: int, second: int, out: int, to: int,
                 sign: float) -> None:  # fmt: skip
    """Along a line of `first` and `second` photosites; `sign` is 1 if the second are green."""
    for i in range(_ROW, (rows - 1) * _ROW):
        a, b = first + i, second + i
        t[U64(out + i)] = F32(sign) * _lack(t, a, step, b - step, b)
        t[U64(to + i)] = F32(-sign) * _lack(t, b, step, a, a + step)


@inline
def _variation(t: Floats, first: int, second: int, step: int) -> F32:
    across_first = abs(_get(t, second) - _get(t, second - step))
    return across_first + abs(_get(t, first + step) - _get(t, first))


@inline
def _three(t: Floats, at: int) -> F32:
    return _get(t, at - 1) + _get(t, at) + _get(t, at + 1)


@inline
def _weights(t: Floats, rows: int, variation: int, out: int) -> None:
    for i in range(3 * _ROW, (rows - 3) * _ROW):
        at = variation + i
        total = _three(t, at - _ROW) + _three(t, at) + _three(t, at + _ROW)
        t[U64(out + i)] = F32(1) / (total * total + F32(CALMEST))


@inline
def _mixed(t: Floats, i: int, h: int, left: int, v: int, above: int) -> F32:
    """`left` and `above` are the green neighbours of the photosite whose planes are `h` and `v`."""
    west, east = _get(t, _H_WEIGHT + i - 1), _get(t, _H_WEIGHT + i + 1)
    north, south = _get(t, _V_WEIGHT + i - _ROW), _get(t, _V_WEIGHT + i + _ROW)
    h, left, v, above = h + i, left + i, v + i, above + i
    total = (west + east) * _get(t, h) + (north + south) * _get(t, v)
    total += west * (_get(t, left) + _get(t, h - 1)) + east * (_get(t, left + 1) + _get(t, h + 1))
    total += north * (_get(t, above) + _get(t, v - _ROW))
    total += south * (_get(t, above + _ROW) + _get(t, v + _ROW))
    return total / (F32(3) * (west + east + north + south))


@inline
def _four(t: Floats, a: int, b: int, c: int, d: int) -> F32:
    return F32(0.25) * (_get(t, a) + _get(t, b) + _get(t, c) + _get(t, d))


@kernel
def _interpolate(t: Floats, rows: int) -> None:
    _differences(t, rows, 1, _R, _U, _HR, _HU, 1)
    _differences(t, rows, 1, _L, _B, _HL, _HB, -1)
    _differences(t, rows, _ROW, _R, _L, _VR, _VL, 1)
    _differences(t, rows, _ROW, _U, _B, _VU, _VB, -1)
    for i in range(2 * _ROW, (rows - 2) * _ROW):
        along = _variation(t, _HR + i, _HU + i, 1) + _variation(t, _HL + i, _HB + i, 1)
        down = _variation(t, _VR + i, _VL + i, _ROW) + _variation(t, _VU + i, _VB + i, _ROW)
        t[U64(_H_VARIATION + i)], t[U64(_V_VARIATION + i)] = along, down
    _weights(t, rows, _H_VARIATION, _H_WEIGHT)
    _weights(t, rows, _V_VARIATION, _V_WEIGHT)
    for i in range(4 * _ROW, (rows - 4) * _ROW):
        red, blue = _mixed(t, i, _HR, _HU - 1, _VR, _VL - _ROW), _mixed(t, i, _HB, _HL, _VB, _VU)
        t[U64(_RED_AT_R + i)], t[U64(_BLUE_AT_B + i)] = red, blue
    for i in range(5 * _ROW, (rows - 5) * _ROW):
        r, b = _RED_AT_R + i, _BLUE_AT_B + i
        t[U64(_RED_AT_B + i)] = _four(t, r, r + 1, r + _ROW, r + _ROW + 1)
        t[U64(_BLUE_AT_R + i)] = _four(t, b, b - 1, b - _ROW, b - _ROW - 1)


@inline
def _put(out: Array, at: int, green: F32, to_red: F32, to_blue: F32, m: tuple[F32, ...]) -> None:
    r, g, b = max(green - to_red, F32(0)), max(green, F32(0)), max(green - to_blue, F32(0))
    r, g, b = r * r - F32(TOE), g * g - F32(TOE), b * b - F32(TOE)
    half, zero, top = F32(0.5), F32(0), F32(65535)
    out[U64(at)] = np.int32(min(max(m[0] * r + m[1] * g + m[2] * b + half, zero), top))
    out[U64(at + 1)] = np.int32(min(max(m[3] * r + m[4] * g + m[5] * b + half, zero), top))
    out[U64(at + 2)] = np.int32(min(max(m[6] * r + m[7] * g + m[8] * b + half, zero), top))


@kernel
def _render_row(t: Floats, row: int, lower: bool, m: tuple[F32, ...], out: Array) -> None:
    """One row of pixels from the upper or the lower half of a row of cells."""
    start = row * _ROW + _MARGIN
    rr, rb, bb, br = _RED_AT_R + start, _RED_AT_B + start, _BLUE_AT_B + start, _BLUE_AT_R + start
    if lower:
        for i in range(_TILE_COLUMNS + 4):
            red = _four(t, rr + i, rr + i + _ROW, rb + i, rb + i - 1)
            blue = _four(t, br + i, br + i + _ROW, bb + i, bb + i - 1)
            _put(out, 6 * i, _get(t, _L + start + i), red, blue, m)
            green = _get(t, _B + start + i) + _get(t, bb + i)
            _put(out, 6 * i + 3, green, _get(t, rb + i), _get(t, bb + i), m)
    else:
        for i in range(_TILE_COLUMNS + 4):
            green = _get(t, _R + start + i) + _get(t, rr + i)
            _put(out, 6 * i, green, _get(t, rr + i), _get(t, br + i), m)
            red = _four(t, rr + i, rr + i + 1, rb + i, rb + i - _ROW)
            blue = _four(t, br + i, br + i + 1, bb + i, bb + i - _ROW)
            _put(out, 6 * i + 3, _get(t, _U + start + i), red, blue, m)


def scratch() -> Floats:
    return np.zeros(16 * _PLANE + 2 * _ROW, F32)


@kernel
def demosaic(
    codes: Array, red_at: tuple[int, int], scales: Floats, matrix: tuple[F32, ...], top: int,
    left: int, t: Floats, out: Pixels,
) -> None:  # fmt: skip
    """Fill `out` with the pixels from (`left`, `top`) on. `t` comes from `scratch`.

    `red_at` is a red photosite's row and column. `scales` take red, green, green and blue codes to
    balanced light, and the nine values of `matrix` take that to 16-bit pixels.
    """
    height, width = out.shape[:2]
    line = np.empty(6 * _ROW, np.uint16)
    first_y, first_x = top - (top - red_at[0]) % 2, left - (left - red_at[1]) % 2
    for x in range(first_x, left + width, 2 * _TILE_COLUMNS):
        begin, end = max(x, left), min(x + 2 * _TILE_COLUMNS, left + width)
        cells = (end - x + 1) // 2 + 2 * _MARGIN
        for y in range(first_y, top + height, 2 * _TILE_ROWS):
            rows = min(_TILE_ROWS, (top + height - y + 1) // 2) + 2 * _MARGIN
            for v in range(2 * rows):
                source = codes[mirrored(y - 2 * _MARGIN + v, len(codes))]
                at = (_L if v % 2 else _R) + v // 2 * _ROW
                pair = scales[2 * (v % 2) :]
                _load_row(source, x - 2 * _MARGIN, cells, pair, t[at:], t[at + _PLANE :])
            _interpolate(t, rows)
            for v in range(max(y, top), min(y + 2 * _TILE_ROWS, top + height)):
                _render_row(t, _MARGIN + (v - y) // 2, (v - y) % 2 == 1, matrix, line)
                made, target = line[3 * (begin - x) :], out[v - top, begin - left :].reshape(-1)
                for i in range(U64(3 * (end - begin))):
                    target[i] = made[i]
