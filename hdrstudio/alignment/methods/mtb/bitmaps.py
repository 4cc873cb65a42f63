"""Threshold and exclusion bitmaps, 64 pixels to a word, and the count of where two differ."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hdrstudio.core.arrays import U64, Array, Bytes, Flags
from hdrstudio.core.runtime.huge_pages import empty_on_huge_pages
from hdrstudio.core.runtime.jit import kernel
from hdrstudio.core.runtime.threads import over_bands

_ROWS_AS_ONE = 8
_WORDS_PER_TASK = 40_000


@dataclass(frozen=True, eq=False)
class Bitmaps:
    """Pixel x of a row is bit x % 64 of word 1 + x // 64; a zero word pads each end."""

    threshold: Array  # 1 above the threshold
    exclusion: Array  # 1 where the pixel votes: 0 within the tolerance of the threshold, or masked


def make_bitmaps(grey: Bytes, voting: Flags, threshold: int, tolerance: int) -> Bitmaps:
    bitmaps, pack = bitmap_packer(grey.shape, voting, threshold, tolerance)
    band_rows = _WORDS_PER_TASK // bitmaps.threshold.shape[1] + 1
    over_bands(lambda top, end: pack(top, grey[top:end]), len(grey), band_rows)
    return bitmaps


def bitmap_packer(
    shape: tuple[int, ...], voting: Flags, threshold: int, tolerance: int
) -> tuple[Bitmaps, Callable[[int, Bytes], None]]:
    """Empty bitmaps, and a function of (top row, grey rows) that fills those rows of them."""
    words = shape[0], (shape[1] + 63) // 64 + 2
    bitmaps, allowed = Bitmaps(*empty_on_huge_pages((2, *words), U64)), voting.view(np.uint8)

    def pack(top: int, grey: Bytes) -> None:
        rows = slice(top, top + len(grey))
        above, votes = bitmaps.threshold[rows], bitmaps.exclusion[rows]
        _pack(grey, allowed[rows], threshold, tolerance, above, votes)

    return bitmaps, pack


def count_differences(
    fixed: Bitmaps, moving: Bitmaps, around: tuple[int, int], radius: int = 1
) -> tuple[Array, Array]:
    """Differing pixels, and voting pixels, with `moving` shifted by each (dx, dy) near `around`.

    Both results are indexed [dy, dx], with `around` in the middle.
    """
    planes = fixed.threshold, fixed.exclusion, moving.threshold, moving.exclusion
    rows, words = fixed.threshold.shape
    errors, voters = sum(
        over_bands(
            lambda top, end: _count(*planes, top, end, *around, radius),
            rows,
            _WORDS_PER_TASK // words + 1,
        ),
        np.zeros((2, 1, 1), np.int64),
    )
    return errors, voters


@intrinsic  # type: ignore[untyped-decorator]
def _population(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate


@intrinsic  # type: ignore[untyped-decorator]
def _bits_above(typing_context: Any, row: Any, start: Any, limit: Any) -> Any:
    """One vector comparison: bit i is `row[start + i] > limit`, for 64 bytes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        vector = ir.VectorType(ir.IntType(8), 64)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())
        first = builder.insert_element(vector(ir.Undefined), arguments[2], ir.IntType(32)(0))
        limits = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), 64)(None))
        above = builder.icmp_unsigned(">", builder.load(address, align=1), limits)
        return builder.bitcast(above, ir.IntType(64))

    return types.uint64(row, types.int64, types.uint8), generate


@kernel
def _pack(
    grey: Bytes, allowed: Bytes, threshold: int, tolerance: int, above: Array, votes: Array
) -> None:
    columns = grey.shape[1]
    white_above, black_below = min(threshold + tolerance, 255), threshold - tolerance
    some_black = ~U64(0) if black_below > 0 else U64(0)
    for y in range(grey.shape[0]):
        row = grey[y]
        for word in range(columns // 64):
            above[y, word + 1] = _bits_above(row, 64 * word, threshold)
            black = ~_bits_above(row, 64 * word, black_below - 1) & some_black
            votes[y, word + 1] = _bits_above(row, 64 * word, white_above) | black
        if allowed.size:
            for word in range(columns // 64):
                votes[y, word + 1] &= _bits_above(allowed[y], 64 * word, 0)
        last_above, last_votes = U64(0), U64(0)
        for x in range(columns & ~63, columns):
            clear = row[x] > white_above or row[x] < black_below
            last_above |= U64(row[x] > threshold) << U64(x & 63)
            last_votes |= U64(clear and (allowed.size == 0 or allowed[y, x] > 0)) << U64(x & 63)
        above[y, 0] = above[y, -1] = votes[y, 0] = votes[y, -1] = 0
        above[y, columns // 64 + 1], votes[y, columns // 64 + 1] = last_above, last_votes


@kernel
def _count(
    fixed_above: Array, fixed_votes: Array, moving_above: Array, moving_votes: Array,
    top: int, bottom: int, centre_dx: int, centre_dy: int, radius: int,
) -> Array:  # fmt: skip
    """Shift, XOR, AND and count in one pass, with no shifted bitmap ever stored."""
    rows, words = fixed_above.shape
    above_a, votes_a = fixed_above.reshape(-1), fixed_votes.reshape(-1)
    above_b, votes_b = moving_above.reshape(-1), moving_votes.reshape(-1)
    totals = np.zeros((2, 2 * radius + 1, 2 * radius + 1), np.int64)
    one = U64(1)
    # A shift of under a word stays within the rows' padding, so several rows count as one.
    step = _ROWS_AS_ONE if abs(centre_dx) + radius < 64 else 1
    for start in range(top, bottom, step):
        for j in range(2 * radius + 1):
            dy = centre_dy + j - radius
            y, stop = max(start, dy), min(start + step, bottom, rows + dy)
            for i in range(2 * radius + 1 if y < stop else 0):
                dx = centre_dx + i - radius
                whole, up = dx >> 6, U64(dx & 63)
                down = U64(63) - up  # applied after a shift by one, as 64 would be undefined
                first = max(1, whole + 1)
                end = min(words - 1, words + whole) + (stop - y - 1) * words
                a, b = U64(y * words + first), U64((y - dy) * words + first - whole - 1)
                errors = voters = 0
                for k in range(U64(max(end - first, 0))):
                    above = (above_b[b + k + one] << up) | (above_b[b + k] >> one >> down)
                    votes = (votes_b[b + k + one] << up) | (votes_b[b + k] >> one >> down)
                    votes &= votes_a[a + k]
                    errors += _population((above ^ above_a[a + k]) & votes)
                    voters += _population(votes)
                totals[0, j, i] += errors
                totals[1, j, i] += voters
    return totals
