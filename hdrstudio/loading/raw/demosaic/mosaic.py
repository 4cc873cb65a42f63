"""A sensor's photosites on one scale, whatever their black and clipping levels were."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Bytes, Flags, Floats
from hdrstudio.core.runtime.jit import inline, kernel

PEDESTAL = 1024  # the code of black; noise reaches below it
CLIPPED = 65535  # the code of a clipped photosite, and of no other
UNIT = CLIPPED - 1 - PEDESTAL  # the codes from black to clipping, unless gains need room above
BLOCK_PX = 32
FARTHEST_PX = 6  # that any demosaicing carries enough of a photosite's value to matter
_STUCK_CONTRAST = 8  # no lens makes one photosite this much brighter than all its neighbours


@dataclass(frozen=True, eq=False)
class Mosaic:
    codes: Array  # uint16, C-contiguous
    pattern: Bytes  # the repeating tile: 0 red, 1 green, 2 blue
    unit: float = UNIT  # the codes from black to a light of 1

    @cached_property
    def near_clipping(self) -> Flags:
        """Whether each square of `BLOCK_PX` has a clipped photosite within `FARTHEST_PX`."""
        flags = np.zeros([-(-side // BLOCK_PX) for side in self.codes.shape], bool)
        _flag_blocks(self.codes, flags)
        return flags


def encode(values: Array, top: int, left: int, blacks: Floats, span: float, codes: Array) -> None:
    """Fill `codes` from `values`, a sensor's whole C-contiguous array, from (`left`, `top`) on.

    `blacks` is a tile that starts there. A photosite clips at `span` above its black. Stuck ones
    are repaired, in `values` too.
    """
    rows = np.ascontiguousarray(blacks[:, np.arange(codes.shape[1]) % len(blacks)], F32)
    _encode(values, top, left, rows, F32(span), codes)
    _repair_stuck(codes, len(blacks), values, top, left)


@inline
def mirrored(index: int, size: int) -> int:
    """Reflected at the borders, which keeps a Bayer pattern in step."""
    if 0 <= index < size:
        return index
    period = max(2 * size - 2, 1)
    return min(index % period, period - index % period)


@kernel
def _encode(values: Array, top: int, left: int, blacks: Floats, span: F32, codes: Array) -> None:
    scale = F32(UNIT) / span
    for y in range(codes.shape[0]):
        row, black, out = values[top + y, left:], blacks[y % len(blacks)], codes[y]
        for x in range(U64(len(out))):
            level = F32(row[x]) - black[x]
            code = min(max(level * scale + F32(PEDESTAL + 0.5), F32(0)), F32(CLIPPED - 1))
            out[x] = np.int32(F32(CLIPPED) if level >= span else code)


@inline
def _clips(codes: Array) -> bool:
    highest = np.uint16(0)
    for x in range(U64(len(codes))):
        highest = max(highest, codes[x])
    return bool(highest == CLIPPED)


@inline
def _has_lone_peak(codes: Array, dim: int) -> bool:
    """Whether a clipped photosite may have dim ones on both sides."""
    dimmest, before, own, after = np.uint16(CLIPPED), codes[:-2], codes[1:-1], codes[2:]
    for x in range(U64(len(own))):
        beside = np.uint16(max(before[x], after[x]) if own[x] == CLIPPED else CLIPPED)
        dimmest = min(dimmest, beside)
    first, last = (
        (codes[0] == CLIPPED) & (codes[1] <= dim),
        (codes[-1] == CLIPPED) & (codes[-2] <= dim),
    )
    return bool(dimmest <= dim or first or last)


@kernel
def _repair_stuck(codes: Array, side: int, values: Array, top: int, left: int) -> None:
    rows, columns = codes.shape
    dim = PEDESTAL + UNIT // _STUCK_CONTRAST
    for y in range(rows):
        row = codes[y]
        if not _has_lone_peak(row, dim):
            continue
        for x in range(columns):
            if row[U64(x)] != CLIPPED or (x and row[U64(x - 1)] > dim):
                continue
            bright = 0
            for v in range(max(0, y - 1), min(rows, y + 2)):
                for u in range(max(0, x - 1), min(columns, x + 2)):
                    bright += codes[v, u] > dim
            twin = x - side if x >= side else min(x + side, columns - 1)
            if bright == 1 and row[twin] <= dim:
                row[x], values[top + y, left + x] = row[twin], values[top + y, left + twin]


@kernel
def _flag_blocks(codes: Array, flags: Flags) -> None:
    highest = np.empty(codes.shape[1], np.uint16)
    for block in range(len(flags)):
        highest[:] = 0
        top = block * BLOCK_PX
        for y in range(max(top - FARTHEST_PX, 0), min(top + BLOCK_PX + FARTHEST_PX, len(codes))):
            row = codes[y]
            for x in range(U64(len(row))):
                highest[x] = max(highest[x], row[x])
        for across in range(flags.shape[1]):
            left = across * BLOCK_PX
            near = highest[max(left - FARTHEST_PX, 0) : left + BLOCK_PX + FARTHEST_PX]
            flags[block, across] = _clips(near)
