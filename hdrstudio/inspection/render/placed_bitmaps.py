"""A frame's bitmaps as the reference sees them, under its transform and its displacement field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.local.planes import level_map
from hdrstudio.alignment.methods.mtb.bitmaps import Bitmaps
from hdrstudio.core.alignment.field import DisplacementField
from hdrstudio.core.alignment.row_map import map_row, row_scratch
from hdrstudio.core.arrays import F32, U64, Array, Floats, Matrix
from hdrstudio.core.runtime.jit import kernel
from hdrstudio.core.runtime.threads import over_bands


@dataclass(frozen=True, eq=False)
class PlacedBitmaps:
    bitmaps: Bitmaps
    present: Array  # packed likewise: 1 where the frame covers the reference


def placed_bitmaps(
    bitmaps: Bitmaps, columns: int, level: int, matrix: Matrix, field: DisplacementField | None
) -> PlacedBitmaps:
    planes, mapping = np.zeros((3, *bitmaps.threshold.shape), U64), level_map(level, matrix, field)

    def place(top: int, bottom: int) -> None:
        _nearest_bits(bitmaps.threshold, bitmaps.exclusion, columns, *mapping, top, bottom, planes)

    over_bands(place, planes.shape[1])
    return PlacedBitmaps(Bitmaps(planes[0], planes[1]), planes[2])


@kernel
def _nearest_bits(
    threshold: Array, exclusion: Array, columns: int, to_frame: Matrix, vectors: Floats,
    spacing_px: int, top: int, bottom: int, planes: Array,
) -> None:  # fmt: skip
    offsets, one = row_scratch(columns, spacing_px), U64(1)
    for v in range(top, bottom):
        map_row(to_frame, vectors, spacing_px, 0, v, columns, offsets)
        for word in range(-(-columns // 64)):
            above = votes = present = U64(0)
            for u in range(64 * word, min(64 * word + 64, columns)):
                x, y = (
                    u + int(np.floor(offsets[0, u] + F32(0.5))),
                    v + int(np.floor(offsets[1, u] + F32(0.5))),
                )
                if 0 <= x < columns and 0 <= y < len(threshold):
                    at, bit, to = U64(1 + (x >> 6)), U64(x & 63), U64(u & 63)
                    above |= (threshold[U64(y), at] >> bit & one) << to
                    votes |= (exclusion[U64(y), at] >> bit & one) << to
                    present |= one << to
            planes[0, v, word + 1], planes[1, v, word + 1], planes[2, v, word + 1] = (
                above,
                votes,
                present,
            )
