"""The kernel that turns linear pixels into screen values.

Each row passes through several short loops over scratch lines. All but the grid look-up
vectorise, which is why logarithms and powers are polynomials here.
"""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Floats, Pixels
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.tonemap.curve import GREY, KNEE, LIMIT, WHITE_STOPS

# Roberts's low-discrepancy lattice: a dither with no clumps and no visible pattern.
DITHER_STEPS = (0.7548776662466927, 0.5698402909980532)
SATURATION_HELD = 0.3  # the share of the saturation that the curve's contrast adds, taken back
# The share of the saturation that its shoulder takes, given back until this close to white.
COLOUR_HELD, COLOUR_FADE = 0.55, 0.25
# Just under white a new white balance fades out: clipped light has no colour to correct.
WHITE, BALANCE_FADE = GREY * 2**WHITE_STOPS, 0.35
# Paling turns sky blue to lavender and orange to pink (Abney's effect); more green undoes that.
GREEN_LEAN = 1.3
_TINY = F32(1e-36)


@inline
def _log2(value: F32) -> F32:
    bits = F32(value).view(np.int32)
    mantissa = np.int32((bits & 0x007FFFFF) | 0x3F800000).view(np.float32)
    t = (mantissa - F32(1.41421356)) / (mantissa + F32(1.41421356))
    series = t * (F32(2.88539129) + t * t * (F32(0.96147063) + t * t * F32(0.59897388)))
    return F32(np.int32(bits >> 23)) - F32(126.5) + series


@inline
def _exp2(stops: F32) -> F32:
    stops = min(max(stops, F32(-126)), F32(126))
    whole = np.floor(stops)
    t = stops - whole
    tail = F32(0.05582631) + t * (F32(0.00898934) + t * F32(0.00187758))
    series = F32(1) + t * (F32(0.69315308) + t * (F32(0.24015361) + t * tail))
    return series * np.int32((np.int32(whole) + 127) << 23).view(np.float32)


@inline
def _to_screen(light: F32) -> F32:
    light = min(light, F32(1e6))
    power = light * np.sqrt(light)
    return min(F32(LIMIT) * power / (power + F32(KNEE)), F32(1))


@inline
def _srgb(light: F32) -> F32:
    curved = F32(1.055) * _exp2(_log2(light) * F32(1 / 2.4)) - F32(0.055)
    level = curved if light > F32(0.0031308) else max(F32(0), light * F32(12.92))
    return level if light < F32(0.99999) else F32(1)


@inline
def _dot(row: Floats, r: F32, g: F32, b: F32) -> F32:
    return row[0] * r + row[1] * g + row[2] * b


@inline
def _balance(
    red: Floats, green: Floats, blue: Floats, gain: Floats, matrix: Floats, white: F32
) -> None:
    to_red, to_green, to_blue = matrix[0], matrix[1], matrix[2]
    for u in range(U64(len(red))):
        r, g, b = red[u], green[u], blue[u]
        under_white = F32(1) - min(r, min(g, b)) * gain[u] / white
        share = min(max(under_white * F32(1 / BALANCE_FADE), F32(0)), F32(1))
        red[u] = max(r + share * (_dot(to_red, r, g, b) - r), F32(0))
        green[u] = max(g + share * (_dot(to_green, r, g, b) - g), F32(0))
        blue[u] = max(b + share * (_dot(to_blue, r, g, b) - b), F32(0))


@inline
def _saturate(red: Floats, green: Floats, blue: Floats, weights: Floats, amount: F32) -> None:
    """At one luminance. Strong colours gain less, so that no channel runs out."""
    for u in range(U64(len(red))):
        r, g, b = red[u], green[u], blue[u]
        grey = _dot(weights, r, g, b)
        paleness = min(r, min(g, b)) / max(grey, _TINY)
        spread = F32(1) + min(amount, F32(0)) + max(amount, F32(0)) * paleness
        red[u], green[u] = grey + spread * (r - grey), grey + spread * (g - grey)
        blue[u] = grey + spread * (b - grey)


@inline
def _convert(red: Floats, green: Floats, blue: Floats, matrix: Floats, weights: Floats) -> None:
    """A colour too bright for the target pales rather than clips, and so keeps its detail."""
    to_red, to_green, to_blue = matrix[0], matrix[1], matrix[2]
    for u in range(U64(len(red))):
        r = _dot(to_red, red[u], green[u], blue[u])
        g = _dot(to_green, red[u], green[u], blue[u])
        b = _dot(to_blue, red[u], green[u], blue[u])
        grey, high = _dot(weights, r, g, b), max(r, max(g, b))
        paling = min(max(high - F32(1), F32(0)) / max(high - grey, F32(1e-6)), F32(1))
        red[u], green[u] = r + paling * (grey - r), g + paling * (grey - g)
        blue[u] = b + paling * (grey - b)


@kernel
def shade_rows(
    pixels: Floats, weights: Floats, grid: Floats, grid_x: Floats, grid_y: Floats,
    layer_zero: F32, layers_per_stop: F32, exposure_ev: F32, balance: Floats, saturation: F32,
    to_target: Floats, target_weights: Floats,
    dither_x: Floats, dither_y: Floats, dither: F32, white: F32, out: Pixels,
) -> None:  # fmt: skip
    """`grid_x` and `grid_y` place each column and row in the grid; `layer_zero` is a log2."""
    width, depth = U64(pixels.shape[1]), grid.shape[2]
    nodes = grid.reshape(grid.shape[0], -1)
    slab = np.empty(nodes.shape[1], F32)
    line, levels = np.empty((7, pixels.shape[1]), F32), np.empty((3, pixels.shape[1]), np.int32)
    red, green, blue, gain = line[0], line[1], line[2], line[3]
    along_x, along_z, rounding = line[4], line[5], line[6]
    column_start, cell = np.empty(width, np.uint32), np.empty(width, np.uint32)
    for u in range(width):
        column = min(int(grid_x[u]), grid.shape[1] - 2)
        column_start[u], along_x[u] = column * depth, grid_x[u] - F32(column)
    balanced = balance[0, 0] != 1 or balance[2, 2] != 1
    converted = to_target[0, 0] != 1 or to_target[2, 2] != 1
    one, two, three, beside = U64(1), U64(2), U64(3), U64(depth)
    for v in range(pixels.shape[0]):
        source, target = pixels[v].reshape(-1), out[v].reshape(-1)
        row = min(int(grid_y[v]), grid.shape[0] - 2)
        upper, lower, along_y = nodes[row], nodes[row + 1], grid_y[v] - F32(row)
        for i in range(U64(len(slab))):
            slab[i] = upper[i] + along_y * (lower[i] - upper[i]) + exposure_ev
        for u in range(width):
            red[u] = max(F32(0), source[three * u])
            green[u] = max(F32(0), source[three * u + one])
            blue[u] = max(F32(0), source[three * u + two])
        wr, wg, wb = weights[0], weights[1], weights[2]
        for u in range(width):
            r, g, b = red[u], green[u], blue[u]
            bright = F32(0.5) * (wr * r + wg * g + wb * b + max(r, max(g, b)))
            z = min(max((_log2(bright) - layer_zero) * layers_per_stop, F32(0)), F32(depth - 1.001))
            cell[u], along_z[u] = column_start[u] + np.int32(z), z - np.floor(z)
        for u in range(width):
            at, t = U64(cell[u]), along_z[u]
            left = slab[at] + t * (slab[at + one] - slab[at])
            right = slab[at + beside] + t * (slab[at + beside + one] - slab[at + beside])
            gain[u] = left + along_x[u] * (right - left)
        for u in range(width):
            gain[u] = _exp2(gain[u])
        if balanced:
            _balance(red, green, blue, gain, balance, F32(WHITE) * _exp2(exposure_ev))
        if saturation != 0:
            _saturate(red, green, blue, weights, saturation)
        for u in range(width):
            # The curve moves the largest and smallest channels; the third keeps its place between
            # them, so that hue holds while highlights fade to white. Green leans only as the third.
            r, g, b, factor = red[u], green[u], blue[u], gain[u]
            high, low = max(r, max(g, b)), min(r, min(g, b))
            floor = _to_screen(low * factor)
            ceiling = _to_screen(high * factor)
            per_high, per_span = F32(1) / max(high, _TINY), F32(1) / max(high - low, _TINY)
            paled = floor - ceiling * (low * per_high)
            held = F32(COLOUR_HELD) * min((F32(1) - ceiling) * F32(1 / COLOUR_FADE), F32(1))
            floor -= F32(SATURATION_HELD) * min(paled, F32(0)) + held * max(paled, F32(0))
            lean = F32(GREEN_LEAN) * max(paled, F32(0)) * (high - low) * per_high
            span, place = ceiling - floor, (g - low) * per_span
            red[u] = floor + (r - low) * per_span * span
            green[u] = floor + place * (F32(1) + lean * (F32(1) - place)) * span
            blue[u] = floor + (b - low) * per_span * span
        if converted:
            _convert(red, green, blue, to_target, target_weights)
        for u in range(width):
            phase = dither_x[u] + dither_y[v]
            rounding[u] = F32(0.5) + dither * (phase - np.floor(phase) - F32(0.5))
        for channel in range(3):
            level, light = levels[channel], line[channel]
            for u in range(width):
                level[u] = np.int32(_srgb(light[u]) * white + rounding[u])
        for u in range(width):
            target[three * u] = levels[0, u]
            target[three * u + one] = levels[1, u]
            target[three * u + two] = levels[2, u]


def dither_phases(positions_px: Array, step: float) -> Floats:
    return (np.rint(positions_px) * step % 1).astype(F32)
