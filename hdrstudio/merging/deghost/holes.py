"""Highlights that no frame shows: the source clips them, and a moving thing hides them in the rest.

Left at the level at which they clip, they would be dull blotches in a bright window. Where only
some channels clip, the others keep the detail and the highlights round about lend their colour.
Where all do, those highlights lend their light.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import F32, Array, Flags, Floats
from hdrstudio.core.layers import Layer
from hdrstudio.core.runtime.threads import over_bands, parallel_map
from hdrstudio.merging.combine import CLIPPED_FROM, RIM_FROM
from hdrstudio.merging.deghost.cells import (
    all_covered,
    at_cell_centres,
    box_blur,
    dilate,
    erode,
    grid_of,
)
from hdrstudio.merging.shares import bilinear

_BAND_ROWS = 48
_COARSE_CELLS, _REACH = 4, 0.06  # of the longer side
_MOST_SCALE = 2.0  # of the light round about; a brighter hole is of another colour


@dataclass(frozen=True, eq=False)
class Holes:
    lost: Flags  # (rows, columns) of cells
    clipped: Flags  # (3, rows, columns): in the source


def fill_holes(light: Floats, holes: Holes, source: Layer, white: float) -> None:
    """Raise the merged `light` in place."""
    if not holes.lost.any():
        return
    cell_px = grid_of(source.shape)[1]
    stops = np.log2(at_cell_centres(light).clip(1e-30))
    seen, clipping = ~dilate(holes.lost, 1), holes.clipped.sum(axis=0)
    coloured, white_hot = (
        seen & (clipping > 0),
        seen & erode(clipping == 3, 1),
    )
    lent = parallel_map(
        lambda known: np.exp2(spread(stops, known)) * nearness(known, _REACH), (coloured, white_hot)
    )
    # Beside a channel that has yet to clip, the light can be only a little above white.
    lent[1] *= (1 - 2 * box_blur((clipping > 0) & (clipping < 3), 2)).clip(0)
    amount = box_blur(~seen, 1)
    cells = np.concatenate([*lent, amount[None]])

    def fill_band(top: int, bottom: int) -> None:
        wanted = np.flatnonzero(
            amount[max(top // cell_px - 1, 0) : bottom // cell_px + 2].any(axis=0)
        )
        columns = (wanted[:, None] * cell_px + np.arange(cell_px)).ravel()
        if not len(columns := columns[columns < light.shape[1]]):
            return
        places = ((each + 0.5) / cell_px - 0.5 for each in (np.arange(top, bottom), columns))
        colour, hot, share = np.split(bilinear(cells, *places).transpose(1, 2, 0), [3, 6], axis=2)
        levels, merged = (
            source.rows(top, bottom).pixels[:, columns] / white,
            light[top:bottom, columns].astype(F32),
        )
        clipped = np.interp(levels, (RIM_FROM, CLIPPED_FROM + 0.01), (0, 1))
        sound = 1.001 - clipped
        scale = (sound * merged).sum(axis=2) / ((sound * colour).sum(axis=2) + 1e-30)
        white_share = clipped.prod(axis=2, keepdims=True)
        tinted = colour * scale[..., None].clip(max=_MOST_SCALE) * (1 - white_share)
        wanted = np.maximum(tinted, hot * white_share)
        light[top:bottom, columns] = merged + clipped * share * (wanted - merged).clip(0)

    over_bands(fill_band, len(light), _BAND_ROWS)


def spread(planes: Floats, known: Flags) -> Array:
    """The values of the known cells, continued smoothly over the rest."""
    return _pull_push(planes * known, known[None].astype(F32))


def nearness(known: Flags, share: float) -> Floats:
    """1 round the known cells, and 0 beyond a `share` of the longer side: another highlight."""
    (rows, columns), step = known.shape, _COARSE_CELLS
    coarse = ~all_covered(~known, step, step)
    reach = round(share * max(coarse.shape)) + 1
    places = ((np.arange(size) + 0.5) / step - 0.5 for size in (rows, columns))
    return bilinear(box_blur(dilate(coarse, reach), 1)[None], *places)


def _pull_push(sums: Floats, weights: Floats) -> Array:
    """The weighted means, spread smoothly over where there is no weight (Gortler 1996)."""
    rows, columns = sums.shape[1:]
    if rows * columns == 1:
        return sums / np.maximum(weights, 1e-9)
    even = (0, 0), (0, rows % 2), (0, columns % 2)
    coarse = (
        (pairs := (padded := np.pad(each, even))[:, ::2] + padded[:, 1::2])[..., ::2]
        + pairs[..., 1::2]
        for each in (sums, weights)
    )
    around = bilinear(
        _pull_push(*coarse), np.arange(rows) / 2 - 0.25, np.arange(columns) / 2 - 0.25
    )
    return (sums + around * (1 - weights).clip(0)) / np.maximum(weights, 1)
