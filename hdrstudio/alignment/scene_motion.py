"""Which motion to follow when the patches of a picture do not all move alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.fitting import Fit, consensus, fit
from hdrstudio.alignment.ties import NEAR, Ties
from hdrstudio.alignment.tracking import Tracks
from hdrstudio.core.arrays import Matrix, Shape
from hdrstudio.core.geometry import centre, project

_MAJORITY = 0.6
_SHEAR_OF_A_TURN = 0.003


@dataclass(frozen=True, eq=False)
class SceneMotion:
    fit: Fit
    ties: Ties  # as they were weighted for the fit
    unanimous: bool  # most of the picture moves as it does when a camera only turns


def scene_motion(tracks: Tracks, start: Matrix, shape: Shape) -> SceneMotion:
    """The majority outvotes a moving subject, however bold.

    When the camera itself moved, no transform suits near and far things at once; the boldest
    detail is then aligned rather than, say, a large plain floor.
    """
    equal, visible = tracks.ties, tracks.by_visibility()
    common = consensus(equal, start)
    misses = equal.distances(common) / (NEAR * equal.precision_px)
    unanimous = _is_turn(common, shape) and bool(
        equal.strengths @ (misses < 1) >= _MAJORITY * equal.strengths.sum()
    )
    if unanimous:
        visible, start = visible.scaled(misses < 2), common
    return SceneMotion(fit(visible, consensus(visible, start), shape), visible, unanimous)


def _is_turn(matrix: Matrix, shape: Shape) -> bool:
    """Turning a camera hardly shears the picture's centre; moving past a floor or a wall does."""
    probes = np.array(centre(shape)) + np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
    middle, right, below = project(matrix, probes)
    (a, c), (b, d) = right - middle, below - middle
    turn = np.hypot(*(middle - probes[0])) / max(shape)
    return bool(np.hypot(a - d, b + c) / 2 < _SHEAR_OF_A_TURN + turn**2)
