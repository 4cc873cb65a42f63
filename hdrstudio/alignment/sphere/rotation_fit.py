"""The small rotation that correspondences ask for, fitted so that outliers have no say."""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.patches.correspondences import Correspondences
from hdrstudio.core.arrays import Array, Matrix
from hdrstudio.core.panorama.sphere import Sphere, about_axis

_GUESSES = 200
_USUAL_RADIANS = 0.02  # a weak pull towards no motion settles whatever the points leave open
_STEEPEST = np.radians(80)  # nearer a pole, a patch is too stretched to be followed


def fit_rotation(
    correspondences: Correspondences, sphere: Sphere
) -> tuple[Matrix, Correspondences]:
    """The rotation that takes the moving points to the fixed ones, and the points after it."""
    longitude, latitude = sphere.angles(correspondences.moving).T
    points = correspondences.scaled(np.abs(latitude) < _STEEPEST)
    strengths, precision_px = points.strengths, points.precision_px
    if not strengths.any():
        return np.eye(3), points
    sin, cos, tan = np.sin(longitude), np.cos(longitude), np.tan(latitude.clip(-1.5, 1.5))
    # (count, 2, 3): pixels moved per radian about each axis
    slopes = np.array([[-tan * sin, np.ones_like(sin), -tan * cos], [-cos, 0 * sin, sin]])
    slopes = np.moveaxis(slopes, -1, 0) * sphere.px_per_radian[:, None]
    weights = points.weights[:, [0, 1, 1, 2]].reshape(-1, 2, 2)
    normals = np.einsum("nia,nij,njb->nab", slopes, weights, slopes)
    targets = np.einsum("nia,nij,nj->na", slopes, weights, points.fixed - points.moving)
    prior = np.eye(3) * (precision_px / _USUAL_RADIANS) ** 2

    def after(vector: Array) -> Correspondences:
        return Correspondences(
            points.fixed, points.moving + slopes @ vector, points.weights, precision_px
        )

    def cost(vector: Array) -> float:
        misses = after(vector).distances(np.eye(3)) / (3 * precision_px)
        return float(strengths @ np.log1p(misses**2))

    chances = strengths**2 / (strengths**2).sum()
    picks = np.random.default_rng(0).choice(len(chances), (_GUESSES, 3), p=chances)
    guesses = np.linalg.solve(normals[picks].sum(1) + prior, targets[picks].sum(1)[..., None])
    vector = min([np.zeros(3), *guesses[..., 0]], key=cost)
    for _ in range(6):
        distances = after(vector).distances(np.eye(3))
        near = points.scaled(distances < 20 * precision_px)
        scatter = max(near.median_px(distances), 0.25 * precision_px)
        trust = 1 / (1 + (distances / (3 * scatter)) ** 2) ** 2
        vector = np.linalg.solve(np.tensordot(trust, normals, 1) + prior, trust @ targets)
    return about_axis(vector), after(vector)
