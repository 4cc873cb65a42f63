"""Highlights at the edge of an uncropped picture, where the darker frames have moved off.

Left as the next frame clips them, they would be a grey wedge. Where that frame is blank, the light
of the nearest blank areas is continued; where it is merely near white, their correction is.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hdrstudio.core.arrays import F32, Array, Flags, Floats
from hdrstudio.core.layers import Layer
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.merging.combine import CLIPPED_FROM, FADE_FROM, RIM_FROM
from hdrstudio.merging.decoding import Decoding
from hdrstudio.merging.deghost.cells import at_cell_centres, cell_statistics, dilate, erode, grid_of
from hdrstudio.merging.deghost.holes import nearness, spread
from hdrstudio.merging.shares import bilinear

UNCOVERED_NOTICE = (
    "The darker frames do not cover the whole picture. Highlights that only they could show were "
    "filled in from those round about, or left white if there are none."
)
_CLIPPED_LIGHT = 0.8  # of the light at white
_FEWEST_CELLS = 8
_EDGE_STOPS = 1.5  # a cell beside such a step is a blend of two things, and lends nothing
_REACH = 0.2  # of the longer side
_BAND_ROWS = 48


def fill_uncovered(
    light: Floats,
    absent: Array,
    layers: Sequence[Layer],
    decoding: Decoding,
    order: Sequence[int],
    scale: float,
) -> bool:
    """Continue the highlights round about, in place. Returns whether any were missing.

    `absent` counts, for each pixel, the darkest frames that do not cover it.
    """
    if not absent.any():
        return False
    cell_px, most = grid_of(layers[0].shape)[1], absent
    for axis in (0, 1):
        most = np.maximum.reduceat(most, np.arange(0, most.shape[axis], cell_px), axis=axis)
    filled = False
    for count in np.intersect1d(most, range(1, len(order))).tolist():
        frame, merged = order[count], at_cell_centres(light)
        clipped = merged.max(axis=0) >= _CLIPPED_LIGHT * scale * decoding.ceiling(frame)
        if np.sum((most == count) & erode(clipped, 1)) >= _FEWEST_CELLS:
            own = cell_statistics(layers[frame], frame, decoding)
            own[:3] *= scale * decoding.gains[frame]
            lent = _lent(merged, own, most < count)
            _fill(light, absent, count, lent, layers[frame], decoding.white)
            filled = True
    return filled


def _lent(merged: Floats, own: Floats, covered: Flags) -> Floats:
    """Planes of cells: stops of correction, stops of light, and how far the latter holds."""
    stops = np.log2(merged.clip(1e-30))
    correction = (stops - np.log2(own[:3].clip(1e-30))).clip(-1, 8)
    even = dilate(stops[1], 1) - erode(stops[1], 1) < _EDGE_STOPS
    lenders = covered & even & erode(own[3:6].max(axis=0) > RIM_FROM, 1)
    blank = own[3:6].min(axis=0) > CLIPPED_FROM
    pale, blank = lenders & erode(~blank, 1), lenders & erode(blank, 1)
    corrections = spread(correction, pale) * nearness(pale, _REACH)
    return np.concatenate([corrections, spread(stops, blank), nearness(blank, _REACH)])


def _fill(
    light: Floats, absent: Array, count: int, lent: Floats, source: Layer, white: float
) -> None:
    cell_px = grid_of(source.shape)[1]

    def fill_band(top: int, bottom: int) -> None:
        wanted = absent[top:bottom] == count
        if not len(columns := np.flatnonzero(wanted.any(axis=0))):
            return
        places = ((each + 0.5) / cell_px - 0.5 for each in (np.arange(top, bottom), columns))
        correction, stops, near = np.split(bilinear(lent, *places).transpose(1, 2, 0), [3, 6], 2)
        levels = source.rows(top, bottom).pixels[:, columns] / white
        pale = np.interp(levels.max(axis=2, keepdims=True), (FADE_FROM, CLIPPED_FROM), (0, 1))
        blank = np.interp(levels.min(axis=2, keepdims=True), (RIM_FROM, CLIPPED_FROM), (0, 1))
        own = light[top:bottom, columns].astype(F32)
        change = pale * correction
        change += blank * near * (stops - np.log2(own.clip(1e-30)) - change)
        light[top:bottom, columns] = np.minimum(
            own * np.exp2(change * wanted[:, columns, None]), np.finfo(light.dtype).max
        )

    over_bands(fill_band, len(light), _BAND_ROWS)
