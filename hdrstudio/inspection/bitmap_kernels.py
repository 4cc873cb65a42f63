"""Packed bitmaps under any transform, and their coverage at reduced sizes."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import U64, Array, Bytes, Matrix
from hdrstudio.core.jit import inline, kernel

MOST_HALVINGS = 3  # 8×8 bits still add up within a byte
# Byte i of entry b is bit i of b.
_SPREAD = np.unpackbits(np.arange(256, dtype=np.uint8), bitorder="little").view(U64)


@inline
def _low_bits(count: int) -> U64:
    return ~U64(0) if count >= 64 else (U64(1) << U64(max(count, 0))) - U64(1)


@inline
def _run(fraction: float, slope: float, per_slope: float) -> float:
    """The steps of `slope` after which a fraction from 0 to 1 has left that range."""
    return np.ceil((1 - fraction) * per_slope) if slope >= 0 else np.floor(fraction * per_slope) + 1


@kernel
def differences(
    fixed_above: Array, fixed_votes: Array, moving_above: Array, moving_votes: Array,
    columns: int, m: Matrix, masked: bool, top: int, first_word: int, out: Array,
) -> None:  # fmt: skip
    """XOR with the nearest moving pixel, where there is one; `m` takes fixed to moving.

    Under a slight turn, long runs of pixels share one offset, and each run is fetched at once.
    """
    rows = len(fixed_above)
    for v in range(out.shape[0]):
        y, x = top + v, 64 * first_word
        x0, y0, w0 = m[0, 1] * y + m[0, 2], m[1, 1] * y + m[1, 2], m[2, 1] * y + m[2, 2]
        scale = 1 / (m[2, 0] * x + w0)
        end_x, end_y = (m[0, 0] * x + x0) * scale - x + 0.5, (m[1, 0] * x + y0) * scale + 0.5
        for word in range(first_word, first_word + out.shape[1]):
            x, start_x, start_y = 64 * word, end_x, end_y
            scale = 1 / (m[2, 0] * (x + 64) + w0)
            end_x = (m[0, 0] * (x + 64) + x0) * scale - (x + 64) + 0.5
            end_y = (m[1, 0] * (x + 64) + y0) * scale + 0.5
            slope_x, slope_y = (end_x - start_x) / 64, (end_y - start_y) / 64
            per_x, per_y = 1 / (abs(slope_x) + 1e-30), 1 / (abs(slope_y) + 1e-30)
            above = counted = U64(0)
            bit = 0 if abs(start_x) + abs(start_y) + abs(end_x) + abs(end_y) < 1e9 else 64
            while bit < 64:
                offset_x, source_y = start_x + bit * slope_x, start_y + bit * slope_y
                whole_x, whole_y = np.floor(offset_x), np.floor(source_y)
                run_x = _run(offset_x - whole_x, slope_x, per_x)
                run_y = _run(source_y - whole_y, slope_y, per_y)
                end = bit + int(max(1.0, min(run_x, run_y, 64.0)))
                left, row = x + int(whole_x), int(whole_y)
                if 0 <= row < rows and -64 < left < columns:
                    these = _low_bits(min(end, columns - left)) & ~_low_bits(max(bit, -left))
                    at, down = (left >> 6) + 1, U64(left & 63)
                    up = U64(63) - down  # applied after a shift by one, as 64 would be undefined
                    low, high = moving_above[row, at], moving_above[row, at + 1]
                    above |= (low >> down | high << U64(1) << up) & these
                    if masked:
                        low, high = moving_votes[row, at], moving_votes[row, at + 1]
                        these &= low >> down | high << U64(1) << up
                    counted |= these
                bit = end
            counted &= fixed_votes[y, word + 1] if masked else _low_bits(columns - x)
            out[v, word - first_word] = (above ^ fixed_above[y, word + 1]) & counted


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
    m = np.ascontiguousarray(to_plane, float)
    differences(blank, blank, plane, plane, columns, m, False, 0, 0, out)
    return np.pad(out, ((0, 0), (1, 1)))
