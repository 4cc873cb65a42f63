"""The share of its weight that each frame keeps, from a grid of cells to a span of a row."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Flags, Floats
from hdrstudio.core.runtime.jit import inline

SPAN_PX = 256  # of a row, merged at once: its scratch lines fit the fastest cache


@dataclass(frozen=True, eq=False)
class Shares:
    """How much of its weight each frame keeps, on a grid of square cells."""

    cells: Floats  # (frames, rows, columns)
    cell_px: int
    source: int | None = None  # of moving things; brighter frames may not lift what it shows

    def needed_columns(self, frame: int, top: int, bottom: int, width: int) -> list[range]:
        """The spans of these rows in which the frame has any weight, and a pixel beside each."""
        if not self.cells.size:
            return [range(width)]
        near = self.cells[frame, max(top // self.cell_px - 1, 0) : bottom // self.cell_px + 2]
        counts, lefts = np.append(0, near.any(axis=0).cumsum()), np.arange(0, width, SPAN_PX)
        ends = counts.take((lefts + SPAN_PX) // self.cell_px + 2, mode="clip")
        needed = ends > counts.take(lefts // self.cell_px - 1, mode="clip")
        edges = SPAN_PX * np.flatnonzero(np.diff(needed, prepend=False, append=False))
        return [range(max(a - 1, 0), min(b + 1, width)) for a, b in edges.reshape(-1, 2).tolist()]

    def presence(self, frames: Sequence[int], covered: Flags, top: int) -> Floats:
        """The largest share of any of these frames, in the rows from `top` that `covered` holds."""
        present = np.array(covered[list(frames)].any(axis=0), np.float32)
        if not self.cells.size:
            return present
        ys, xs = (np.arange(len(present)) + top, np.arange(present.shape[1]))
        first = max(top // self.cell_px - 1, 0)
        near = self.cells[list(frames), first : ys[-1] // self.cell_px + 2].max(axis=0)
        if near.min() < 1:
            rows, columns = ((each + 0.5) / self.cell_px - 0.5 for each in (ys, xs))
            present *= bilinear(near[None], rows - first, columns)[0]
        return present


def bilinear(cells: Array, ys: Array, xs: Array) -> Floats:
    """Planes of cells where some fractional rows cross some fractional columns."""
    for axis, places in (1, ys), (2, xs):
        places = places.clip(0, cells.shape[axis] - 1)
        before = places.astype(np.intp)
        after = np.minimum(before + 1, cells.shape[axis] - 1)
        share = (places - before).astype(F32).reshape(-1, *[1] * (2 - axis))
        cells = cells.take(before, axis) * (1 - share) + cells.take(after, axis) * share
    return cells


@inline
def even_share(cells: Floats, f: int, cell_px: int, y: int, left: int, present: Flags) -> F32:
    """0 or 1 if a frame keeps just that share of its weight all along a span; otherwise −1."""
    count = np.uint16(0)
    for x in range(U64(len(present))):
        count = np.uint16(count + present[x])
    if count == 0 or not cells.size:
        return F32(0 if count == 0 else 1 if count == len(present) else -1)
    upper = min(max((2 * y + 1 - cell_px) // (2 * cell_px), 0), cells.shape[1] - 1)
    first, end = max(left // cell_px - 1, 0), min((left + SPAN_PX) // cell_px + 2, cells.shape[2])
    ones = zeros = np.int32(0)
    for row in range(upper, min(upper + 2, cells.shape[1])):
        for x in range(U64(first), U64(end)):
            ones = np.int32(ones + (cells[U64(f), U64(row), x] != 1))
            zeros = np.int32(zeros + (cells[U64(f), U64(row), x] != 0))
    return F32(1 if ones == 0 and count == len(present) else 0 if zeros == 0 else -1)


@inline
def spread_shares(
    cells: Floats, cell_px: int, y: int, left: int, line: Floats, share: Floats
) -> None:
    """A span of one row of pixels, interpolated between the centres of the cells."""
    place = min(max((y + 0.5) / cell_px - 0.5, 0.0), cells.shape[0] - 1.0)
    upper, lower = int(place), min(int(place) + 1, cells.shape[0] - 1)
    t = F32(place - upper)
    for i in range(SPAN_PX // cell_px + 4):
        at = min(max(left // cell_px - 1 + i, 0), cells.shape[1] - 1)
        line[i] = cells[upper, at] + t * (cells[lower, at] - cells[upper, at])
    step, first = F32(1 / cell_px), F32(left % cell_px + 0.5)
    for x in range(U64(len(share))):
        along = (F32(x) + first) * step + F32(0.5)
        cell = np.uint32(along)
        share[x] = line[cell] + (along - F32(cell)) * (line[cell + U64(1)] - line[cell])


@inline
def spread_to_channels(share: Floats, present: Flags, kept: Floats) -> None:
    for x in range(U64(len(present))):
        value = share[x] * F32(present[x])
        kept[U64(3) * x], kept[U64(3) * x + U64(1)], kept[U64(3) * x + U64(2)] = value, value, value
