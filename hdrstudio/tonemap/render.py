"""The kernel that turns linear pixels into screen values.

Each row passes through several short loops over scratch lines. All but the grid look-up
vectorise, which is why logarithms and powers are polynomials here.
"""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Floats, Pixels
from hdrstudio.core.runtime.jit import inline, kernel

# Roberts's low-discrepancy lattice: a dither with no clumps and no visible pattern.
DITHER_STEPS = (0.7548776662466927, 0.5698402909980532)
SATURATION_HELD = 0.3  # the share of the saturation that the curve's contrast adds, taken back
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
def _to_screen(light: F32, knee: F32, limit: F32) -> F32:
    light = min(light, F32(1e6))
    power = light * np.sqrt(light)
    return min(limit * power / (power + knee), F32(1))


@inline
def _srgb(light: F32) -> F32:
    curved = F32(1.055) * _exp2(_log2(light) * F32(1 / 2.4)) - F32(0.055)
    level = curved if light > F32(0.0031308) else max(F32(0), light * F32(12.92))
    return level if light < F32(0.99999) else F32(1)


@kernel
def shade_rows(
    pixels: Floats, weights: Floats, grid: Floats, grid_x: Floats, grid_y: Floats,
    layer_zero: F32, layers_per_stop: F32, exposure_ev: F32, knee: F32, limit: F32,
    to_target: Floats, dither_x: Floats, dither_y: Floats, dither: F32, white: F32, out: Pixels,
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
            # The curve moves the largest and smallest channels; the third keeps its place between
            # them, so that hue holds while highlights fade to white. Green leans only as the third.
            r, g, b, factor = red[u], green[u], blue[u], _exp2(gain[u])
            high, low = max(r, max(g, b)), min(r, min(g, b))
            floor = _to_screen(low * factor, knee, limit)
            ceiling = _to_screen(high * factor, knee, limit)
            per_high, per_span = F32(1) / max(high, _TINY), F32(1) / max(high - low, _TINY)
            paled = floor - ceiling * (low * per_high)
            floor -= F32(SATURATION_HELD) * min(paled, F32(0))
            lean = F32(GREEN_LEAN) * max(paled, F32(0)) * (high - low) * per_high
            span, place = ceiling - floor, (g - low) * per_span
            red[u] = floor + (r - low) * per_span * span
            green[u] = floor + place * (F32(1) + lean * (F32(1) - place)) * span
            blue[u] = floor + (b - low) * per_span * span
        for u in range(width):
            phase = dither_x[u] + dither_y[v]
            rounding[u] = F32(0.5) + dither * (phase - np.floor(phase) - F32(0.5))
        for channel in range(3):
            wr, wg, wb = to_target[channel, 0], to_target[channel, 1], to_target[channel, 2]
            level = levels[channel]
            for u in range(width):
                level[u] = np.int32(
                    _srgb(wr * red[u] + wg * green[u] + wb * blue[u]) * white + rounding[u]
                )
        for u in range(width):
            target[three * u] = levels[0, u]
            target[three * u + one] = levels[1, u]
            target[three * u + two] = levels[2, u]


def dither_phases(positions_px: Array, step: float) -> Floats:
    return (np.rint(positions_px) * step % 1).astype(F32)
