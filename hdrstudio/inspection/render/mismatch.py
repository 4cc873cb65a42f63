"""One number for how badly two frames line up, quick enough to follow a drag."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.image.pyramid import level_shape, level_within
from hdrstudio.core.arrays import Array, Flags, Points, Shape
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import level_to_full
from hdrstudio.core.masks import MaskMark, voting_area
from hdrstudio.inspection.render.exposure_match import MatchedGrey

WORST = 100.0
# Full size tells tenths of a pixel apart; the coarse levels still slope from far away.
_LEVEL_WEIGHTS = {0: 3.0, 2: 1.0, 4: 1.0, 6: 0.5}
_CELLS_ACROSS, _TRIES_PER_CELL = 36, 40
_HALF_WRONG_PX = 1.0  # of the level: an edge that is this far off scores half
_MASK_PX = 1024
_LEAST_OVERLAP = 0.05


@dataclass(frozen=True, eq=False)
class _Edges:
    """Points on the fixed frame's edges at one level, spread over the picture."""

    level: int
    points: Points
    values: Array
    slopes: Array


class MismatchMeter:
    """The difference at an edge, divided by its slope, says how far off that edge is."""

    def __init__(
        self, frames: Sequence[Frame], greys: Sequence[MatchedGrey], mask: Sequence[MaskMark]
    ) -> None:
        self._shape, self._moving = frames[0].shape, greys[1]
        self._mask_level = level_within(self._shape, _MASK_PX)
        self._voting = [_voting(frame, mask, self._mask_level) for frame in frames]
        levels = [level for level in _LEVEL_WEIGHTS if not level or min(self._shape) >> level >= 8]
        self._edges = [self._find_edges(greys[0], level) for level in levels]

    def score(self, to_moving: Callable[[Points], Points]) -> float:
        """From 0 to `WORST`, which is also the score of frames with no edge in common."""
        scores, weights = [], []
        for edges in self._edges:
            there = to_moving(edges.points)
            shared = self._votes(1, there)
            if shared.sum() > _LEAST_OVERLAP * len(shared):
                slopes = edges.slopes[shared]
                off = np.abs(self._moving.at(there[shared], edges.level) - edges.values[shared])
                scores.append(np.average(off / (off + _HALF_WRONG_PX * slopes), weights=slopes))
                weights.append(_LEVEL_WEIGHTS[edges.level])
        return WORST * float(np.average(scores, weights=weights)) if scores else WORST

    def _find_edges(self, grey: MatchedGrey, level: int) -> _Edges:
        # At random fractions of a pixel, so that interpolation favours no shift over another.
        cells = np.indices((_CELLS_ACROSS, _CELLS_ACROSS)).reshape(2, -1, 1).T.swapaxes(0, 1)
        within = np.random.default_rng(level).random((len(cells), _TRIES_PER_CELL, 2))
        size = np.array(self._shape[::-1]) - 1
        points = ((cells + within) / _CELLS_ACROSS * size).reshape(-1, 2)
        across, down = (
            grey.at(points + step, level) - grey.at(points - step, level)
            for step in np.eye(2) * 2**level
        )
        slopes = np.hypot(across, down) / 2 * self._votes(0, points)
        best = slopes.reshape(len(cells), -1).argmax(axis=1)
        best += np.arange(len(cells)) * _TRIES_PER_CELL
        best = best[slopes[best] > 0]
        return _Edges(level, points[best], grey.at(points[best], level), slopes[best])

    def _votes(self, side: int, points: Points) -> Flags:
        voting = self._voting[side]
        inside = np.all((points >= 0) & (points <= np.array(self._shape[::-1]) - 1), axis=1)
        x, y = (points[inside].astype(np.intp) >> self._mask_level).T
        inside[inside] = voting[y.clip(max=len(voting) - 1), x.clip(max=voting.shape[1] - 1)]
        return inside


def _voting(frame: Frame, mask: Sequence[MaskMark], level: int) -> Flags:
    shape: Shape = level_shape(frame.shape, level)
    voting = voting_area(mask, shape, level_to_full(-level))
    if frame.opaque is not None:
        voting &= frame.opaque[:: 2**level, :: 2**level][: shape[0], : shape[1]]
    return voting
