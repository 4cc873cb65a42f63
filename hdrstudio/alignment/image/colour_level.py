"""One pyramid level of a frame in 8-bit colour, for work that must know which channel clips."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from hdrstudio.alignment.image.grey import deep_grey
from hdrstudio.alignment.image.pyramid import level_shape
from hdrstudio.core.arrays import F32, U64, Bytes, Pixels
from hdrstudio.core.frames import Frame
from hdrstudio.core.runtime.jit import kernel
from hdrstudio.core.runtime.simd import LANES, load, splat, store
from hdrstudio.core.runtime.threads import over_bands

_BAND_ROWS = 64
_levels: WeakKeyDictionary[Frame, dict[int, Bytes]] = WeakKeyDictionary()


def colour_level(frame: Frame, level: int) -> Bytes:
    """(rows, columns, 3) means of square blocks, on the grey pyramid's scale of tones."""
    deep = deep_grey(frame)
    if deep is None and level == 0:
        return frame.pixels
    known = _levels.setdefault(frame, {})
    if level not in known:
        side, out = 1 << level, np.empty((*level_shape(frame.shape, level), 3), np.uint8)
        if frame.raw and level:
            pixels, side = frame.raw.reduced(level), 1
        else:
            pixels = frame.pixels
        table = np.zeros(0, np.uint8) if deep is None else deep.table
        scale = F32((1 if deep is None else sum(deep.weights) / 256) / side**2)

        def reduce_band(top: int, bottom: int) -> None:
            _reduce(pixels[top * side : bottom * side], side, scale, table, out[top:bottom])

        over_bands(reduce_band, len(out), _BAND_ROWS)
        known[level] = out
    return known[level]


def forget_colour_levels(frame: Frame) -> None:
    _levels.pop(frame, None)


@kernel
def _reduce(pixels: Pixels, side: int, scale: F32, table: Bytes, out: Bytes) -> None:
    count, values = 3 * out.shape[1], 3 * out.shape[1] * side
    down, means = np.zeros(values + LANES, F32), np.empty(count + LANES, F32)
    for y in range(out.shape[0]):
        for j in range(side):
            row = pixels[y * side + j].reshape(-1)
            for i in range(U64(values)):
                down[i] = F32(row[i]) + (down[i] if j else F32(0))
        for x in range(out.shape[1]):
            block = splat(0)
            for i in range(side):
                block += load(down, 3 * (x * side + i))
            store(means, 3 * x, block * scale + 0.5)
        target = out[y].reshape(-1)
        if len(table):
            for i in range(U64(count)):
                target[i] = table[U64(min(means[i], F32(65535)) if means[i] > 0 else F32(0))]
        else:
            for i in range(U64(count)):
                target[i] = np.int32(means[i])
