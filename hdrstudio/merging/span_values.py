"""A span of one frame's row as light and variance, and the short way for spans far from white."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Floats
from hdrstudio.core.runtime.jit import inline
from hdrstudio.core.runtime.simd import prefetch

_CACHE_LINE = 64  # bytes


def weighted_tables(tables: Floats, gains: Floats) -> Floats:
    """For each code at its full weight: its weighted light, and that weight."""
    gains = gains[:, None, None]
    weights = 1 / (tables[..., 1] * gains) / gains
    return np.stack([tables[..., 0] * gains * weights, weights], axis=3)


@inline
def look_up(row: Array, table: Floats, pairs: Floats) -> None:
    """Each code's two values, side by side, since they can then be fetched as one word."""
    words, found = table.reshape(3, -1).view(np.uint64), pairs.view(np.uint64)
    red, green, blue = words[0], words[1], words[2]
    for x in range(U64(len(row) // 3)):
        r, g, b = U64(3) * x, U64(3) * x + U64(1), U64(3) * x + U64(2)
        found[r], found[g], found[b] = red[U64(row[r])], green[U64(row[g])], blue[U64(row[b])]


@inline
def part_pairs(pairs: Floats, first: Floats, second: Floats) -> None:
    for i in range(U64(len(first))):
        first[i], second[i] = pairs[U64(2) * i], pairs[U64(2) * i + U64(1)]


@inline
def linear_light(
    row: Array, ceiling: F32, per_code: F32, noise: Floats, light: Floats, variance: Floats
) -> None:
    at_black, per_light = noise[0], noise[1]
    for i in range(U64(len(row))):
        value = F32(row[i])
        value = min(value, ceiling) * per_code if value > F32(-1) else F32(0)  # NaN too
        light[i], variance[i] = value, at_black + per_light * max(value, F32(0))


@inline
def extremes(rows: Array, y: int, start: int, stop: int) -> tuple[F32, F32]:
    """The lowest value in a span of whole numbers, and the highest in or beside it."""
    above, below = max(y - 1, 0), min(y + 1, len(rows) - 1)
    first, end = max(start - 3, 0), min(stop + 3, rows.shape[1])
    upper, own, lower = rows[above, first:end], rows[y, first:end], rows[below, first:end]
    for at in range(start, stop, _CACHE_LINE // rows.itemsize):
        prefetch(rows, (y + 2) * rows.shape[1] + at)
    lowest = highest = own[0]
    for i in range(U64(len(own))):
        lowest = min(lowest, own[i])
        highest = max(highest, max(own[i], max(upper[i], lower[i])))
    return F32(lowest), F32(highest)


@inline
def add_plain(
    row: Array, per_code: F32, noise: Floats, gain: F32, sums: Floats, weights: Floats
) -> None:
    """Linear whole numbers, far from white and at their full weight."""
    at_black, per_value = noise[0] * gain * gain, noise[1] * per_code * gain * gain
    for i in range(U64(len(row))):
        weight = F32(1) / (at_black + per_value * F32(row[i]))
        sums[i] += weight * (gain * per_code) * F32(row[i])
        weights[i] += weight
