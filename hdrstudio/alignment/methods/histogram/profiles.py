"""Counts of surely black and surely white pixels in each row and column of a frame."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.core.arrays import U64, Array, Bytes, Flags
from hdrstudio.core.runtime.jit import kernel

_CHUNK = 192  # byte-wide sums are the fastest, and cannot overflow within this many rows


@dataclass(frozen=True, eq=False)
class Profiles:
    """In both arrays, row 0 counts black pixels and row 1 white ones."""

    image: SearchImage
    threshold: int
    tolerance: int
    per_column: Array
    per_row: Array

    def columns_over(self, top: int, bottom: int) -> Array:
        """`per_column` for rows `top` to `bottom − 1` alone."""
        outside = np.s_[: max(top, 0), :], np.s_[max(bottom, 0) :, :]
        return self.per_column - sum(self._counts(*strip)[0] for strip in outside)

    def rows_over(self, left: int, right: int) -> Array:
        """`per_row` for columns `left` to `right − 1` alone."""
        outside = np.s_[:, : max(left, 0)], np.s_[:, max(right, 0) :]
        return self.per_row - sum(self._counts(*strip)[1] for strip in outside)

    def _counts(self, rows: slice, columns: slice) -> tuple[Array, Array]:
        grey = self.image.pyramid.part(rows, columns)
        voting = np.ascontiguousarray(self.image.voting(0)[rows, columns])
        return count_sides(grey, voting, self.threshold, self.tolerance)


_counted: WeakKeyDictionary[SearchImage, dict[tuple[int, int], list[Array]]] = WeakKeyDictionary()


def profiles_of(image: SearchImage, threshold: int, tolerance: int) -> Profiles:
    """Counted as the grey is made, so neither a bitmap nor a full-size grey image is stored."""
    counted = _counted.setdefault(image, {})
    if (threshold, tolerance) not in counted:
        voting, bands = image.voting(0), {}

        def read(top: int, grey: Bytes) -> None:
            bands[top] = count_sides(grey, voting[top : top + len(grey)], threshold, tolerance)

        image.pyramid.scan(read)
        columns, rows = zip(*(bands[top] for top in sorted(bands)), strict=True)
        counted[threshold, tolerance] = [np.sum(columns, axis=0), np.hstack(rows)]
    return Profiles(image, threshold, tolerance, *counted[threshold, tolerance])


@kernel
def count_sides(grey: Bytes, voting: Flags, threshold: int, tolerance: int) -> tuple[Array, Array]:
    """Guthier's equation 2: the counts per column, and per row."""
    rows, columns = grey.shape
    per_column, per_row = np.zeros((2, columns), np.int32), np.zeros((2, rows), np.int32)
    blacks, whites = np.zeros(columns, np.uint8), np.zeros(columns, np.uint8)
    everything = np.ones(columns, np.uint8)
    low, high = np.uint8(max(threshold - tolerance, 0)), np.uint8(min(threshold + tolerance, 255))
    for y in range(rows):
        row = grey[y]
        votes = voting[y].view(np.uint8) if voting.size else everything
        for x in range(columns):
            blacks[x] += np.uint8(row[x] < low) & votes[x]
            whites[x] += np.uint8(row[x] > high) & votes[x]
        black_total = white_total = np.int32(0)
        for x in range(U64(columns)):
            black_total = np.int32(black_total + (np.uint8(row[x] < low) & votes[x]))
            white_total = np.int32(white_total + (np.uint8(row[x] > high) & votes[x]))
        per_row[0, y], per_row[1, y] = black_total, white_total
        if y % _CHUNK == _CHUNK - 1 or y == rows - 1:
            for x in range(columns):
                per_column[0, x] += blacks[x]
                per_column[1, x] += whites[x]
                blacks[x] = whites[x] = 0
    return per_column, per_row
