"""Packed bitmaps under any transform, and their coverage at reduced sizes."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import U64, Array, Bytes, Matrix
from hdrstudio.core.runtime.jit import inline, kernel

MOST_HALVINGS = 3  # 8×8 bits still add up within a byte
_POINT = 16  # bits after the point
_ROUNDING = 0.5 + 1e-6  # so that a shift by exactly half a pixel rounds one way everywhere
# Byte i of entry b is bit i of b.
_SPREAD = np.unpackbits(np.arange(256, dtype=np.uint8), bitorder="little").view(U64)


@inline
def _low_bits(count: int) -> U64:
    return ~U64(0) if count >= 64 else (U64(1) << U64(max(count, 0))) - U64(1)


@inline
def _walk(start: float, end: float) -> tuple[int, int, int, int]:
    """For a value that changes evenly along a word: its whole part, its direction, where that
    part first changes and how often after that, both in fixed-point pixels."""
    whole, rising = np.floor(start), end >= start
    period = min(max(64 / (abs(end - start) + 1e-12), 0.25), 1e9) * (1 << _POINT)
    way = whole + 1 - start if rising else start - whole
    return int(whole), 1 if rising else -1, int(way * period) + (1 << _POINT), int(period)


@inline
def _word_at(plane: Array, at: U64, down: U64) -> U64:
    # Two shifts up, because one of 64 would be undefined.
    return plane[at] >> down | plane[at + U64(1)] << U64(1) << (U64(63) - down)


@kernel
def differences(
    fixed_above: Array, fixed_votes: Array, moving_above: Array, moving_votes: Array,
    columns: int, m: Matrix, masked: bool, top: int, first_word: int, out: Array,
) -> None:  # fmt: skip
    """XOR with the nearest moving pixel, where there is one; `m` takes fixed to moving.

    Under a slight turn, long runs of pixels share one offset, and each run is fetched at once.
    """
    (rows, words), count = fixed_above.shape, out.shape[1]
    all_above, all_votes = moving_above.reshape(-1), moving_votes.reshape(-1)
    offsets, source_rows = np.empty(count + 1), np.empty(count + 1)
    walks = np.empty((8, count), np.int64)
    for v in range(out.shape[0]):
        y = top + v
        x0, y0, w0 = m[0, 1] * y + m[0, 2], m[1, 1] * y + m[1, 2], m[2, 1] * y + m[2, 2]
        xx, yx, wx = m[0, 0], m[1, 0], m[2, 0]
        for i in range(count + 1):
            x = 64 * (first_word + i)
            scale = 1 / max(wx * x + w0, 1e-9)
            offsets[i] = min(max((xx * x + x0) * scale - x + _ROUNDING, -1e9), 1e9)
            source_rows[i] = min(max((yx * x + y0) * scale + _ROUNDING, -1e9), 1e9)
        for i in range(count):
            walks[0, i], walks[1, i], walks[2, i], walks[3, i] = _walk(offsets[i], offsets[i + 1])
        for i in range(count):
            down_rows = _walk(source_rows[i], source_rows[i + 1])
            walks[4, i], walks[5, i], walks[6, i], walks[7, i] = down_rows
        for i in range(count):
            word = first_word + i
            left, next_x = 64 * word + walks[0, i], walks[2, i]
            row, next_y = walks[4, i], walks[6, i]
            above = counted = done = U64(0)
            while ~done:
                end_x, end_y = next_x >> _POINT, next_y >> _POINT
                so_far = _low_bits(min(end_x, end_y))
                if 0 <= row < rows and -64 < left < columns:
                    at, down = U64(row * words + (left >> 6) + 1), U64(left & 63)
                    these = so_far & ~done
                    if masked:
                        these &= _word_at(all_votes, at, down)
                    else:
                        these &= _low_bits(columns - left) & ~_low_bits(-left)
                    above |= _word_at(all_above, at, down) & these
                    counted |= these
                done, across = so_far, int(end_x < end_y)
                left, next_x = left + across * walks[1, i], next_x + across * walks[3, i]
                row, next_y = row + (1 - across) * walks[5, i], next_y + (1 - across) * walks[7, i]
            counted &= fixed_votes[y, word + 1] if masked else _low_bits(columns - 64 * word)
            out[v, i] = (above ^ fixed_above[y, word + 1]) & counted


def coverage(words: Array, halvings: int, out: Bytes) -> None:
    """The share of set bits, from 0 to 255, in each square of 2**`halvings` pixels a side."""
    _coverage(np.ascontiguousarray(words).view(np.uint8), halvings, _SPREAD, out)


@kernel
def _coverage(bits: Bytes, halvings: int, spread: Array, out: Bytes) -> None:
    side, width = 1 << halvings, bits.shape[1]
    wide, spare = np.empty(width, U64), np.empty(8 * width, np.uint8)
    for v in range(out.shape[0]):
        wide[:] = 0
        for y in range(side * v, side * v + side):
            row = bits[min(y, len(bits) - 1)]
            for i in range(U64(width)):
                wide[i] += spread[row[i]]
        counts, sums = wide.view(np.uint8), spare
        for step in range(1, halvings + 1):
            for i in range(U64(8 * width >> step)):
                sums[i] = counts[U64(2) * i] + counts[U64(2) * i + U64(1)]
            counts, sums = sums, counts
        target, shift = out[v].reshape(-1), np.uint16(2 * halvings)
        for i in range(U64(len(target))):
            target[i] = np.uint16(counts[i] * np.uint16(255)) >> shift


def moved_plane(plane: Array, columns: int, to_plane: Matrix) -> Array:
    """A padded plane of bits under a transform, with zeros where it does not reach."""
    blank, out = np.zeros_like(plane), np.empty((len(plane), plane.shape[1] - 2), U64)
    m = np.ascontiguousarray(to_plane / to_plane[2, 2], float)
    differences(blank, blank, plane, plane, columns, m, False, 0, 0, out)
    return np.pad(out, ((0, 0), (1, 1)))
