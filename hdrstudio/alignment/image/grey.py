"""Kernels that turn photographs into 8-bit grey, halve them and count their values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Bytes, Flags, Pixels
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import Rect
from hdrstudio.core.runtime.jit import inline, kernel

GAMMA = 2.2  # applied to linear frames, so that a grey level means about the same in any frame
EVERYWHERE: Flags = np.ones((0, 0), bool)  # for kernels: no mask
TERM_LIMIT = F32(2**29)  # far beyond white, and three such terms still fit an int32
_HISTOGRAM_PIXELS = 125_000


@dataclass(frozen=True, eq=False)
class DeepGrey:
    """The grey of a 16-bit, float or linear frame: `table[round(weights · RGB / 256)]`."""

    weights: tuple[F32, F32, F32]
    table: Bytes  # 65536 entries


def grey_converter(frame: Frame) -> Callable[[Pixels, Bytes], None]:
    """A function that writes the grey of some of the frame's rows: (54 R + 183 G + 19 B) / 256."""
    deep = deep_grey(frame)
    if deep is None:
        return _grey_of_bytes
    return lambda pixels, grey: _grey_of_deep(pixels, deep.weights, deep.table, grey)


def grey_reader(frame: Frame) -> Callable[[int, Bytes], None]:
    """A function that writes the grey of whole rows from a given top row on.

    A RAW frame's comes straight from its mosaic. The function does not keep the frame alive.
    """
    if raw := frame.raw:
        table = _to_bytes(True)
        return lambda top, grey: _look_up(
            raw.luminance(Rect(0, top, grey.shape[1], len(grey))), table, grey
        )
    pixels, convert = frame.pixels, grey_converter(frame)
    return lambda top, grey: convert(pixels[top : top + len(grey)], grey)


def deep_grey(frame: Frame) -> DeepGrey | None:
    """None for an ordinary 8-bit frame, which needs no table."""
    if frame.dtype == np.uint8 and not frame.linear:
        return None
    white = float(256**frame.dtype.itemsize - 1) if frame.dtype.kind == "u" else None
    if white is None:
        step = max(1, min(frame.shape) // 256)
        white = max(1.0, float(np.percentile(frame.pixels[::step, ::step], 99.9)))
    red, green, blue = (F32(weight * 65535 / white) for weight in (54, 183, 19))
    return DeepGrey((red, green, blue), _to_bytes(frame.linear))


@cache
def _to_bytes(linear: bool) -> Bytes:
    values = np.arange(65536)
    return (255.99 * (values / 65535) ** (1 / GAMMA) if linear else values >> 8).astype(np.uint8)


@kernel
def _grey_of_bytes(pixels: Pixels, grey: Bytes) -> None:
    rgb, out = pixels.reshape(-1), grey.reshape(-1)
    for i in range(U64(len(out))):
        at = U64(3) * i
        total = np.uint16(54 * rgb[at] + 183 * rgb[at + U64(1)] + 19 * rgb[at + U64(2)])
        out[i] = total >> 8


@inline
def _whole(term: F32) -> np.int32:
    term = term if term > -TERM_LIMIT else -TERM_LIMIT  # not max(), which would let NaN through
    return np.int32(term if term < TERM_LIMIT else TERM_LIMIT)


@kernel
def _grey_of_deep(pixels: Pixels, weights: tuple[F32, F32, F32], table: Bytes, grey: Bytes) -> None:
    """The terms are added as integers, so every processor and OpenCL device gets the same sum."""
    red, green, blue = weights
    levels = np.empty(grey.shape[1], np.uint16)
    for y in range(grey.shape[0]):
        rgb, out = pixels[y].reshape(-1), grey[y]
        for x in range(U64(len(out))):
            at = U64(3) * x
            total = _whole(red * rgb[at]) + _whole(green * rgb[at + U64(1)])
            total = np.int32(total + _whole(blue * rgb[at + U64(2)]) + 128)
            levels[x] = min(max(total, np.int32(0)), np.int32(0xFFFFFF)) >> 8
        for x in range(U64(len(out))):  # apart, as the look-up would stop the sums vectorising
            out[x] = table[levels[x]]


@kernel
def _look_up(levels: Array, table: Bytes, grey: Bytes) -> None:
    source, out = levels.reshape(-1), grey.reshape(-1)
    for i in range(U64(len(out))):
        out[i] = table[source[i]]


@kernel
def halve_into(grey: Bytes, half: Bytes) -> None:
    """Rounded means of 2×2 blocks; an odd last row or column is dropped."""
    for y in range(half.shape[0]):
        upper, lower, out = grey[2 * y], grey[2 * y + 1], half[y]
        for x in range(U64(half.shape[1])):
            left = U64(2) * x
            right = left + U64(1)
            out[x] = np.uint16(upper[left] + upper[right] + lower[left] + lower[right] + 2) >> 2


def halved(grey: Bytes) -> Bytes:
    half = np.empty((grey.shape[0] // 2, grey.shape[1] // 2), np.uint8)
    halve_into(grey, half)
    return half


def histogram_row_step(shape: tuple[int, ...]) -> int:
    """Large images are counted on every n-th row; n is odd, so as not to beat with JPEG blocks."""
    return (shape[0] * shape[1] // _HISTOGRAM_PIXELS) | 1


@kernel
def count_values(grey: Bytes, voting: Flags, row_step: int) -> Array:
    # Four tallies, so that a run of equal values does not wait on one counter.
    tallies = np.zeros((4, 256), np.int64)
    for y in range(0, grey.shape[0], row_step):
        row = grey[y]
        if voting.size:
            for x in range(len(row)):
                tallies[x & 3, row[x]] += voting[y, x]
        else:
            for x in range(len(row)):
                tallies[x & 3, row[x]] += 1
    for value in range(256):
        tallies[0, value] += tallies[1, value] + tallies[2, value] + tallies[3, value]
    return tallies[0]
