"""Kernels that turn photographs into 8-bit grey, halve them and count their values."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Bytes, Flags, Pixels
from hdrstudio.core.frames import Frame
from hdrstudio.core.jit import kernel

GAMMA = 2.2  # applied to linear frames, so that a grey level means about the same in any frame
EVERYWHERE: Flags = np.ones((0, 0), bool)  # for kernels: no mask
_HISTOGRAM_PIXELS = 250_000


def grey_converter(frame: Frame) -> Callable[[Pixels, Bytes], None]:
    """A function that writes the grey of some of the frame's rows: (54 R + 183 G + 19 B) / 256."""
    if frame.pixels.dtype == np.uint8 and not frame.linear:
        return _grey_of_bytes
    white = float(np.iinfo(frame.pixels.dtype).max) if frame.pixels.dtype.kind == "u" else None
    if white is None:
        step = max(1, min(frame.shape) // 256)
        white = max(1.0, float(np.percentile(frame.pixels[::step, ::step], 99.9)))
    scale, table = F32(65535 / 256 / white), _to_bytes(frame.linear)
    return lambda pixels, grey: _grey_of_deep(pixels, scale, table, grey)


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


@kernel
def _grey_of_deep(pixels: Pixels, scale: F32, table: Bytes, grey: Bytes) -> None:
    rgb, out = pixels.reshape(-1), grey.reshape(-1)
    for i in range(U64(len(out))):
        at = U64(3) * i
        total = F32(54) * rgb[at] + F32(183) * rgb[at + U64(1)] + F32(19) * rgb[at + U64(2)]
        out[i] = table[np.uint16(min(max(total * scale + F32(0.5), F32(0)), F32(65535)))]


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
