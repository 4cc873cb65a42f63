"""Which motion to follow when the patches of a picture do not all move alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.patches.correspondences import NEAR, Correspondences, spread_px
from hdrstudio.alignment.patches.tracking import Tracks
from hdrstudio.alignment.patches.transform_fit import TransformFit, fit_transform, ransac
from hdrstudio.core.arrays import Matrix, Shape
from hdrstudio.core.geometry import near_centre

_MAJORITY, _MINORITY = 0.6, 0.3
_EXACT = 0.17  # a quarter of a pixel, as a share of the miss that still agrees
_SHEAR_OF_A_TURN = 0.001


@dataclass(frozen=True, eq=False)
class SceneMotion:
    fit: TransformFit
    correspondences: Correspondences  # as they were weighted for the fit
    unanimous: bool  # most of the picture moves as it does when a camera only turns


def scene_motion(tracks: Tracks, start: Matrix, shape: Shape) -> SceneMotion:
    """The majority outvotes a moving subject, however bold.

    When the camera itself moved, no transform suits near and far things at once; the boldest
    detail is then aligned rather than, say, a large plain floor.
    """
    strengths, visible = tracks.correspondences.strengths, tracks.by_visibility()
    votes = tracks.correspondences.scaled(
        1 / np.sqrt(strengths + 0.01)
    )  # nearer to one patch, one vote
    common = _Group(votes, ransac(votes, start), shape)
    groups = [common, _Group(votes, start, shape)]
    if common.share < 1 - _MINORITY:
        groups.append(_Group(votes, ransac(votes.scaled(common.misses > 1), start), shape))
    common = max(
        (group for group in groups if group is common or group.is_background),
        key=lambda group: group.share * group.spread_px,
    )
    unanimous = common.is_background or (common.is_turn and common.share >= _MAJORITY)
    if unanimous:
        visible, start = visible.scaled(common.misses < 1.5), common.matrix
    fitted = fit_transform(visible, ransac(visible, start), shape)
    if unanimous and not _is_turn(fitted.matrix, shape):
        # A few bold edges, such as those of lamps that grow with the exposure, have bent the fit.
        plain = tracks.correspondences.scaled(common.misses < 1.5)
        if plain.agreement(fitted.matrix).sum() < 0.8 * plain.agreement(start).sum():
            return SceneMotion(fit_transform(plain, start, shape), plain, unanimous)
    return SceneMotion(fitted, visible, unanimous)


class _Group:
    """The patches that move by one transform."""

    def __init__(self, votes: Correspondences, matrix: Matrix, shape: Shape) -> None:
        self.matrix, self.is_turn = matrix, _is_turn(matrix, shape)
        self.misses = votes.distances(matrix) / (NEAR * votes.precision_px)
        members = votes.scaled(self.misses < 1)
        self.share = float(members.strengths.sum() / (votes.strengths.sum() + 1e-9))
        self.spread_px = spread_px(votes.fixed, members.strengths)
        # Exact agreement all round the picture is a still background even without a majority.
        self.is_background = (
            self.is_turn
            and self.share >= _MINORITY
            and members.median_px(self.misses) < _EXACT
            and self.spread_px > spread_px(votes.fixed, votes.strengths)
        )


def _is_turn(matrix: Matrix, shape: Shape) -> bool:
    """Turning a camera hardly shears the picture's centre; moving past a floor or a wall does."""
    shift, (a, c), (b, d) = near_centre(matrix, shape)
    turn = np.hypot(*shift) / max(shape)
    return bool(np.hypot(a - d, b + c) / 2 < _SHEAR_OF_A_TURN + turn**2)
