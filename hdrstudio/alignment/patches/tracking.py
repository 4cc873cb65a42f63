"""Patches of the fixed frame, and where each is found in the moving one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hdrstudio.alignment.image.tone_matching import ToneMatchedPair
from hdrstudio.alignment.patches import match_kernels as column
from hdrstudio.alignment.patches.correspondences import Correspondences
from hdrstudio.alignment.patches.match_kernels import RIM, match_patches
from hdrstudio.core.alignment.traces import PatchField
from hdrstudio.core.arrays import Array, Flags, Matrix, Points
from hdrstudio.core.geometry import at_level, level_to_full, project
from hdrstudio.core.runtime.threads import parallel_map

_LEAST_CORRELATION = 0.5
_BEST_PRECISION_PX = 0.15  # of the level; a floor, so that a few crisp patches cannot rule
_PATCHES_PER_TASK = 64
_UNSURE_WEIGHT = 0.02


@dataclass(frozen=True, eq=False)
class Tracks:
    level: int
    size_px: float
    correspondences: Correspondences  # one per patch; those that were not matched have no weight
    matched: Flags
    correlation: Array
    rival: Array  # the correlation at another place nearby, as a repeating pattern has
    contrast: Array  # squared slope in the weaker direction, relative to the patch's brightness
    slopes: Array  # (count, 2): each patch's RMS slope in the fixed and in the moving frame

    def keeping_better(self, coarser: Tracks) -> Tracks:
        """Where noise or blur spoils a patch at this level, its coarser measurement stands."""
        old = coarser.correspondences.scaled(
            np.full(len(self.matched), 4.0 ** (self.level - coarser.level))
        )
        keep = old.strengths > self.correspondences.strengths
        parts = zip(
            (old.fixed, old.moving, old.weights),
            (self.correspondences.fixed, self.correspondences.moving, self.correspondences.weights),
            strict=True,
        )
        fixed, moving, weights = (np.where(keep[:, None], *each) for each in parts)
        correspondences = Correspondences(fixed, moving, weights, self.correspondences.precision_px)
        # Bold detail is bold at both sizes; a fine weave, which invites false matches, is not.
        contrast = np.sqrt(coarser.contrast * np.where(keep, coarser.contrast / 4, self.contrast))
        return replace(
            self, correspondences=correspondences, matched=self.matched | keep, contrast=contrast
        )

    def by_visibility(self) -> Correspondences:
        """Weighted so that faint detail counts for less than what would show if doubled."""
        if not self.matched.any():
            return self.correspondences
        bold = (
            self.contrast / (0.25 * np.percentile(self.contrast[self.matched], 98) + 1e-12)
        ) ** 2
        return self.correspondences.scaled((bold + 0.01) / (bold + 1))

    def remaining_px(self, matrix: Matrix) -> Points:
        """What each patch still has to move after `matrix`, in the directions it is sure of."""
        x, y = self.correspondences.residuals(matrix).T
        xx, xy, yy = self.correspondences.weights.T
        a, b = xx * x + xy * y, xy * x + yy * y
        xx, yy = xx + _UNSURE_WEIGHT, yy + _UNSURE_WEIGHT
        return np.stack([yy * a - xy * b, xx * b - xy * a], axis=1) / (xx * yy - xy * xy)[:, None]

    def field(self, matrix: Matrix, tolerance_px: float) -> PatchField:
        agrees = self.matched & (self.correspondences.distances(matrix) <= tolerance_px)
        return PatchField(
            self.correspondences.fixed,
            self.size_px,
            self.remaining_px(matrix),
            self.matched,
            agrees,
        )


def track(
    pair: ToneMatchedPair,
    matrix: Matrix,
    anchors: Points,
    *,
    level: int,
    size: int,
    radius: int,
    guesses_px: Points | None = None,
) -> Tracks:
    """Search `radius` pixels of `level` around where `matrix` (plus any guess) puts each anchor."""
    fixed, moving = pair.level(level)
    to_full, scale, middle = level_to_full(level), 2**level, (size - 1) / 2
    last = np.array(fixed.grey.shape[::-1]) - size - RIM
    corners = np.rint(project(level_to_full(-level), anchors) - middle).clip(RIM, last).astype(int)
    guesses = np.zeros(corners.shape) if guesses_px is None else guesses_px / scale
    to_moving = np.linalg.inv(at_level(matrix, level))

    def match(start: int) -> Array:
        some = np.s_[start : start + _PATCHES_PER_TASK]
        images = fixed.grey, fixed.tones, moving.grey, moving.tones
        return match_patches(*images, to_moving, corners[some], guesses[some], size, radius)

    found = np.vstack(parallel_map(match, range(0, max(len(corners), 1), _PATCHES_PER_TASK)))
    matched = found[:, column.CORRELATION] >= _LEAST_CORRELATION
    centres = corners + middle
    correspondences = Correspondences(
        fixed=project(to_full, centres),
        moving=project(to_full @ to_moving, centres + found[:, [column.DX, column.DY]]),
        weights=_saturated(found[:, column.INFO_XX :]) * matched[:, None],
        precision_px=_BEST_PRECISION_PX * scale,
    )
    slopes = found[:, [column.FIXED_SLOPE, column.MOVING_SLOPE]]
    correlation, rival = found[:, column.CORRELATION], found[:, column.RIVAL]
    return Tracks(
        level,
        size * scale,
        correspondences,
        matched,
        correlation,
        rival,
        found[:, column.CONTRAST],
        slopes,
    )


def _saturated(information: Array) -> Array:
    """Add the floor to each covariance and invert again, scaled so that eigenvalues near 1."""
    xx, xy, yy = information.T * _BEST_PRECISION_PX**2
    determinant = np.maximum(xx * yy - xy * xy, 0)
    return np.stack([xx + determinant, xy, yy + determinant], axis=1) / (
        1 + xx + yy + determinant
    ).reshape(-1, 1)
