"""Where a RAW frame adds nothing to the merge, so that it need not be developed there.

A frame that is brighter than the source of moving things adds nothing where it is wholly blown. A
darker one adds next to nothing where a far brighter frame is well exposed.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hdrstudio.core.arrays import Flags
from hdrstudio.core.layers import Layer
from hdrstudio.core.runtime.threads import parallel_map
from hdrstudio.merging.combine import CLIPPED_FROM, FADE_FROM
from hdrstudio.merging.decoding import Decoding
from hdrstudio.merging.deghost.cells import erode
from hdrstudio.merging.shares import Shares

_TILE_CELLS = 4
_NEGLIGIBLE = 1 / 32  # of the best frame's weight; leaving it out adds at most 1.6% to the noise
_NO_GLINT = 1 / 16  # of white: a block this dim cannot hide a clipped photosite


def drop_idle_areas(
    shares: Shares, layers: Sequence[Layer], decoding: Decoding, order: Sequence[int]
) -> None:
    """Set their shares to 0, in place."""
    if shares.source is None or not all(layer.frame.overview_level for layer in layers):
        return
    cells, step = shares.cells, _TILE_CELLS * shares.cell_px
    ys, xs = (np.arange(0, side, step) + step // 2 for side in layers[0].shape)
    lowest, highest = np.stack(parallel_map(lambda each: each.extremes(xs, ys), layers), axis=1)
    padded = np.pad(
        cells, [(0, 0), *((0, -side % _TILE_CELLS) for side in cells.shape[1:])], "edge"
    )
    whole = np.ones(lowest.shape, bool)
    for y, x in np.ndindex(_TILE_CELLS, _TILE_CELLS):
        whole &= padded[:, y::_TILE_CELLS, x::_TILE_CELLS] == 1
    # A frame's weight for one light: the inverse of its shot noise's variance.
    weights, place = 1 / (decoding.noise[:, 1] * decoding.gains), order.index(shares.source)

    def below(index: int, share: float) -> Flags:
        return whole[index] & (highest[index] < share * decoding.white)

    for rank, index in enumerate(order):
        idle = np.zeros(lowest.shape[1:], bool)
        if rank > place:
            idle = below(shares.source, np.inf) & (lowest[index] >= CLIPPED_FROM * decoding.white)
        elif rank < place:
            for other in order[rank + 1 :]:
                if weights[index] <= _NEGLIGIBLE * weights[other]:
                    idle |= below(other, FADE_FROM) & below(order[rank + 1], _NO_GLINT)
        idle = erode(idle, 1).repeat(_TILE_CELLS, 0).repeat(_TILE_CELLS, 1)
        cells[index][idle[: cells.shape[1], : cells.shape[2]]] = 0
