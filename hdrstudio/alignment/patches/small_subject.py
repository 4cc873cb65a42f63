"""A frame whose detail is mostly one small thing, such as the moon in the darkest exposure.

That thing may drift on its own, and a transform bent to fit both it and the little else that shows
would shear the whole frame. A small area supports a shift, and no more.
"""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.patches.correspondences import Correspondences
from hdrstudio.alignment.patches.transform_fit import TransformFit, fit_transform, ransac
from hdrstudio.core.arrays import Shape
from hdrstudio.core.geometry import translation

_RADIUS = 0.1  # of the longer side; with the patches that straddle the thing's outline
_DOMINANT, _DOMINANT_IF_SPARSE = 0.6, 0.2  # of all the strength
_SOUND = 0.15  # a weaker point is little more than noise
_GRID, _SPARSE = 6, 0.4  # the share of this grid's cells that has detail
_AGREES_PX = 0.7
_DRIFTED = 0.0005  # of the longer side; in a large frame, a lens alone causes as much
_ENOUGH_BESIDES = 4.0  # strength, with which the rest of the picture can speak for itself


def without_overreach(
    points: Correspondences, led: Correspondences, fitted: TransformFit, shape: Shape
) -> TransformFit:
    """`fitted`, unless one small thing has made it bend. `led` are weighted as for that fit."""
    strengths = points.strengths
    cells = (points.fixed / shape[::-1] * _GRID).astype(int).clip(0, _GRID - 1) @ (1, _GRID)
    covered = len(np.unique(cells[strengths > _SOUND]))
    if fitted.model in ("none", "shift") or not covered:
        return fitted
    strong = points.fixed[np.argsort(-led.strengths)[:50]]
    radii = np.linalg.norm(strong[:, None] - points.fixed, axis=2) / (_RADIUS * max(shape))
    # The strongest points lie on the thing's outline, so its middle is found from all round it.
    near = led.strengths * (radii[np.argmax((radii < 1) @ led.strengths)] < 2)
    middle = near @ points.fixed / (near.sum() + 1e-9)
    from_thing = np.linalg.norm(points.fixed - middle, axis=1) / (_RADIUS * max(shape))
    inside = from_thing < 1
    # Patches just outside still reach it.
    thing, rest = points.scaled(inside), points.scaled(from_thing > 1.5)
    dominant = _DOMINANT_IF_SPARSE if covered <= _SPARSE * _GRID**2 else _DOMINANT
    if led.strengths @ inside < dominant * led.strengths.sum():
        return fitted
    offsets = (points.fixed - points.moving).T
    shift = translation(*map(thing.median_px, offsets))
    if thing.median_px(thing.distances(shift)) > _AGREES_PX:
        return fitted  # the thing itself proves that the camera turned
    if rest.strengths.sum() < _ENOUGH_BESIDES:
        return TransformFit(shift, "shift")
    level = translation(*map(rest.median_px, offsets))
    around = fit_transform(rest, ransac(rest, level), shape)
    drift_px = thing.median_px(thing.distances(around.matrix))
    return around if drift_px > max(_AGREES_PX, _DRIFTED * max(shape)) else fitted
