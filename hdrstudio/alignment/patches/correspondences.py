"""Correspondences: the same places of a scene in two frames."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import Array, Matrix, Points
from hdrstudio.core.geometry import project
from hdrstudio.core.runtime.threads import lazy_property

NEAR = 10.0  # a point agrees with a transform within this many times its precision


@dataclass(frozen=True, eq=False)
class Correspondences:
    fixed: Points
    moving: Points
    # (count, 3): xx, xy and yy of a matrix with eigenvalues from 0 to 1, so that a straight edge
    # holds the fit across itself but not along.
    weights: Array
    precision_px: float  # of a point with full weight

    @lazy_property
    def strengths(self) -> Array:
        return (self.weights[:, 0] + self.weights[:, 2]) / 2

    def residuals(self, matrix: Matrix) -> Points:
        return project(matrix, self.moving) - self.fixed

    def distances(self, matrix: Matrix) -> Array:
        """Each point's residual in pixels, counting only the directions in which it is sure."""
        x, y = self.residuals(matrix).T
        xx, twice_xy, yy = self._sureness
        return np.sqrt(np.abs((xx * x + twice_xy * y) * x + yy * y * y))

    @lazy_property
    def _sureness(self) -> Array:
        xx, xy, yy = self.weights.T
        largest = self.strengths + np.hypot((xx - yy) / 2, xy)
        return np.array([xx, 2 * xy, yy]) / (largest + 1e-12)

    def agreement(self, matrix: Matrix) -> Array:
        """Each point's strength, fading to nothing as it disagrees with `matrix`."""
        miss = self.distances(matrix) / (NEAR * self.precision_px)
        return self.strengths * np.maximum(1 - miss**2, 0) ** 4

    def scaled(self, factors: Array) -> Correspondences:
        return Correspondences(
            self.fixed, self.moving, self.weights * factors[:, None], self.precision_px
        )

    def median_px(self, values_px: Array) -> float:
        """The median of one value per point, weighted by strength."""
        if not len(values_px):
            return 0.0
        order = values_px.argsort()
        running = self.strengths[order].cumsum()
        return float(values_px[order[np.searchsorted(running, running[-1] / 2)]])

    def moved(self, matrix: Matrix) -> Correspondences:
        """The same points, with their fixed points taken into another frame."""
        return Correspondences(
            project(matrix, self.fixed), self.moving, self.weights, self.precision_px
        )


def concatenate(groups: Sequence[Correspondences]) -> Correspondences:
    precision_px = min(correspondences.precision_px for correspondences in groups)
    return Correspondences(
        np.vstack([correspondences.fixed for correspondences in groups]),
        np.vstack([correspondences.moving for correspondences in groups]),
        np.vstack(
            [
                correspondences.weights * (precision_px / correspondences.precision_px) ** 2
                for correspondences in groups
            ]
        ),
        precision_px,
    )


def spread_px(points: Points, weights: Array) -> float:
    """The weighted RMS distance of points from their centre."""
    shares = weights / (weights.sum() + 1e-12)
    return float(np.sqrt(shares @ ((points - shares @ points) ** 2).sum(axis=1)))
