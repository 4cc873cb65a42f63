"""Kernels that sample 8-bit images at screen pixels and colour the samples.

Each row passes through short loops over scratch lines, so that all but the fetches vectorise.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hdrstudio.core.arrays import F32, U64, Array, Bytes, Floats
from hdrstudio.core.runtime.jit import inline, kernel

ABSENT = 256  # the grey sample of a point outside the image
U32 = np.uint32
_OUTSIDE = 1 << 16  # marks such a point among the packed weights


def _unaligned_load(bits: int) -> Any:
    def load(typing_context: Any, flat: Any, at: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
            address = builder.gep(data, [arguments[1]])
            value = builder.load(builder.bitcast(address, ir.IntType(bits).as_pointer()), align=1)
            return builder.zext(value, ir.IntType(32))

        return types.uint32(flat, types.uint64), generate

    return intrinsic(load)


_two_bytes, _four_bytes = _unaligned_load(16), _unaligned_load(32)


@inline
def _jumps(upper: Floats, lower: Floats, first: int, last: int, jump: F32) -> bool:
    found = abs(upper[last] - lower[last]) > jump
    for i in range(U64(first), U64(last)):
        found |= (abs(upper[i] - lower[i]) > jump) | (abs(upper[i] - upper[i + U64(1)]) > jump)
    return bool(found)


@kernel
def _displace(vectors: Floats, spacing_px: int, xs: Floats, y: F32, points: Floats) -> None:
    """A screen row's points in the reference, moved by a displacement field if there is one."""
    rows, columns = vectors.shape[1:]
    moved_x, moved_y, per_px = points[0], points[1], F32(1 / spacing_px)
    if not rows:
        for u in range(U64(len(xs))):
            moved_x[u], moved_y[u] = xs[u], y
        return
    place = min(max((y + F32(0.5)) * per_px - F32(0.5), F32(0)), F32(rows - 1))
    above, below, down = int(place), min(int(place) + 1, rows - 1), place - np.floor(place)
    line_x, line_y = np.empty(columns + 1, F32), np.empty(columns + 1, F32)
    for axis, line in enumerate((line_x, line_y)):
        upper, lower = vectors[axis, above], vectors[axis, below]
        for i in range(U64(columns)):
            line[i] = upper[i] + (lower[i] - upper[i]) * down
        line[columns] = line[columns - 1]
    for u in range(U64(len(xs))):
        along = min(max((xs[u] + F32(0.5)) * per_px - F32(0.5), F32(0)), F32(columns - 1))
        left, right, across = U32(along), U32(along) + U32(1), along - np.floor(along)
        moved_x[u] = xs[u] + line_x[left] + (line_x[right] - line_x[left]) * across
        moved_y[u] = y + line_y[left] + (line_y[right] - line_y[left]) * across
    # A turned panorama's field jumps at the frame's own join, and must not sweep across the jump.
    upper, lower, jump = (
        vectors[0, above],
        vectors[0, below],
        F32(max(columns * spacing_px / 4, 64)),
    )
    for u in range(len(xs) if _jumps(upper, lower, 0, columns - 1, jump) else 0):
        along = min(max((xs[u] + F32(0.5)) * per_px - F32(0.5), F32(0)), F32(columns - 1))
        if _jumps(upper, lower, int(along), min(int(along) + 1, columns - 1), jump):
            row, column = int(place + F32(0.5)), int(along + F32(0.5))
            moved_x[u] = (column + 0.5) * spacing_px - 0.5 + vectors[0, row, column]
            moved_y[u] = (row + 0.5) * spacing_px - 0.5 + vectors[1, row, column]


@kernel
def _locate(
    m: Floats, points: Floats, rows: int, columns: int, nearest: bool, at: Array, weights: Array
) -> None:
    """For one screen row: each point's upper left neighbour, and its two weights out of 128."""
    xs, ys, (xx, xy, x0), (yx, yy, y0), (wx, wy, w0) = points[0], points[1], m[0], m[1], m[2]
    right, bottom, half = F32(columns - 1), F32(rows - 1), F32(0.5)
    for u in range(U64(len(xs))):
        scale = F32(1) / (wx * xs[u] + wy * ys[u] + w0)
        sx, sy = (xx * xs[u] + xy * ys[u] + x0) * scale, (yx * xs[u] + yy * ys[u] + y0) * scale
        inside = (sx >= -half) & (sx < right + half) & (sy >= -half) & (sy < bottom + half)
        sx, sy = (np.floor(sx + half), np.floor(sy + half)) if nearest else (sx, sy)
        sx = min(max(sx, F32(0)), right) if inside else F32(0)
        sy = min(max(sy, F32(0)), bottom) if inside else F32(0)
        left, top = min(np.floor(sx), right - F32(1)), min(np.floor(sy), bottom - F32(1))
        at[u] = np.int32(top) * np.int32(columns) + np.int32(left)
        across = np.int32((sx - left) * F32(128) + half)
        down = np.int32((sy - top) * F32(128) + half)
        weights[u] = (across | down << 8) if inside else _OUTSIDE


@inline
def _between(first: U32, second: U32, weight: U32) -> U32:
    """Interpolate bytes 0 and 2 of two words at once."""
    a, b = U32(first & U32(0xFF00FF)), U32(second & U32(0xFF00FF))
    total = U32(a * U32(U32(128) - weight) + b * weight + U32(0x400040))
    return U32(total >> U32(7) & U32(0xFF00FF))


@kernel
def sample_grey(
    image: Bytes, m: Floats, vectors: Floats, spacing_px: int, xs: Floats, ys: Floats,
    nearest: bool, samples: Array,
) -> None:  # fmt: skip
    """Bilinear samples of an image of at least 2×2 pixels, where a field and `m` take (x, y)."""
    rows, columns, _ = image.shape
    flat, line = image.reshape(-1), np.empty((3, len(xs)), U32)
    at, weights, four = line[0], line[1], line[2]
    points = np.empty((2, len(xs)), F32)
    for v in range(len(ys)):
        _displace(vectors, spacing_px, xs, ys[v], points)
        _locate(m, points, rows, columns, nearest, at, weights)
        for u in range(U64(len(xs))):
            start = U64(at[u])
            four[u] = _two_bytes(flat, start) | _two_bytes(flat, start + U64(columns)) << U32(16)
        out = samples[v]
        for u in range(U64(len(xs))):
            pair = _between(four[u], U32(four[u] >> U32(8)), U32(weights[u] & U32(255)))
            value = _between(pair, U32(pair >> U32(16)), U32(weights[u] >> U32(8))) & U32(255)
            out[u] = U32(ABSENT) if weights[u] == _OUTSIDE else U32(value)


@kernel
def sample_colour(
    image: Bytes, m: Floats, vectors: Floats, spacing_px: int, xs: Floats, ys: Floats,
    tables: Bytes, outside: int, screen: Bytes, first_column: int,
) -> None:  # fmt: skip
    """As `sample_grey`, then through a table per channel and on to a grey background."""
    rows, columns, _ = image.shape
    flat, line, below = image.reshape(-1), np.empty((7, len(xs)), U32), U64(3 * columns)
    at, weights, colours, a, b, c, d = line[0], line[1], line[2], line[3], line[4], line[5], line[6]
    reds, greens, blues = tables[0], tables[1], tables[2]
    one, two, three, byte = U64(1), U64(2), U64(3), U32(8)
    points = np.empty((2, len(xs)), F32)
    for v in range(len(ys)):
        _displace(vectors, spacing_px, xs, ys[v], points)
        _locate(m, points, rows, columns, False, at, weights)
        for u in range(U64(len(xs))):
            # The right-hand pixel is read a byte early, so that no read passes the image's end.
            upper = three * U64(at[u])
            a[u], b[u] = _four_bytes(flat, upper), _four_bytes(flat, upper + two)
            c[u], d[u] = _four_bytes(flat, upper + below), _four_bytes(flat, upper + below + two)
        for u in range(U64(len(xs))):
            across, down = U32(weights[u] & U32(255)), U32(weights[u] >> byte)
            red_blue = _between(
                _between(a[u], U32(b[u] >> byte), across),
                _between(c[u], U32(d[u] >> byte), across),
                down,
            )
            green = _between(
                _between(U32(a[u] >> byte), U32(b[u] >> U32(16)), across),
                _between(U32(c[u] >> byte), U32(d[u] >> U32(16)), across),
                down,
            )
            colours[u] = red_blue | (green & U32(255)) << byte
        out = screen[v].reshape(-1)[3 * first_column :]
        for u in range(U64(len(xs))):
            colour, to = colours[u], three * u
            if weights[u] == _OUTSIDE:
                out[to] = out[to + one] = out[to + two] = outside
            else:
                out[to] = reds[np.uint8(colour)]
                out[to + one] = greens[np.uint8(colour >> byte)]
                out[to + two] = blues[np.uint8(colour >> U32(16))]


@kernel
def paint(entries: Array, palette: Array, screen: Bytes) -> None:
    """`screen = palette[entries]`, where the palette's colours are packed with red lowest."""
    colours = np.empty(entries.shape[1], U32)
    for v in range(entries.shape[0]):
        row, out = entries[v], screen[v].reshape(-1)
        for u in range(U64(len(colours))):
            colours[u] = palette[row[u]]
        for u in range(U64(len(colours))):
            out[U64(3) * u] = colours[u]
            out[U64(3) * u + U64(1)] = colours[u] >> U32(8)
            out[U64(3) * u + U64(2)] = colours[u] >> U32(16)


def packed(colours: Array) -> Array:
    """Colours along the last axis, as a palette for `paint`."""
    red, green, blue = np.rint(colours).clip(0, 255).astype(U32).reshape(-1, 3).T
    return red | green << 8 | blue << 16
