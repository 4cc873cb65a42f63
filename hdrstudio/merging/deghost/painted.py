"""Areas that the user painted to come from one frame."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hdrstudio.core.arrays import Floats, Matrix
from hdrstudio.core.layers import Layer
from hdrstudio.core.masks import SourceMark, paint
from hdrstudio.merging.decoding import Decoding
from hdrstudio.merging.deghost.cells import box_blur, cell_statistics, dilate, feather_cells


def with_sources(
    shares: Floats,
    marks: Sequence[SourceMark],
    to_cells: Matrix,
    layers: Sequence[Layer],
    decoding: Decoding,
) -> Floats:
    """`shares` (frames, rows, columns) under the marks, which fade out beyond their edge."""
    grid = shares.shape[1], shares.shape[2]
    areas = ((mark.area, 0 if mark.frame is None else mark.frame + 1) for mark in marks)
    painted = paint(areas, grid, to_cells)
    radius = feather_cells(grid)
    out = shares.copy()
    for frame in (np.unique(painted[painted > 0]) - 1).tolist():
        own = painted == frame + 1
        near = dilate(own, 2 * radius + 1) & (own | (painted == 0))
        chosen = np.maximum(box_blur(box_blur(near, radius), radius), own) * (own | (painted == 0))
        chosen *= np.isfinite(
            cell_statistics(layers[frame], frame, decoding)[3]
        )  # where it has pixels
        for other in range(len(out)):
            if other == frame:
                out[other] += chosen * (1 - out[other])
            else:
                # A brighter frame outweighs the chosen one many times, so it must fade faster.
                out[other] *= (1 - chosen) ** (
                    4 if decoding.gains[other] < decoding.gains[frame] else 1
                )
    return out
