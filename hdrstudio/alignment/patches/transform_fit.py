"""The simplest transform that correspondences support, fitted so that outliers have no say."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.patches.correspondences import NEAR, Correspondences
from hdrstudio.core.arrays import F32, Array, Matrix, Points, Shape
from hdrstudio.core.geometry import centre, project, translation
from hdrstudio.core.runtime.jit import kernel

# The eight parameters, in this order: shift x and y, roll, scale, two of shear, two of tilt.
# A weak pull towards no motion, of this typical size, settles whatever the points leave open.
_USUAL_SIZE = np.array([0.1, 0.1, 0.05, 0.01, 0.005, 0.005, 0.03, 0.03])
_MODELS = (("shift", 2), ("similarity", 3), ("similarity", 4))  # name, free parameters
_SIGNIFICANT = 6.0  # χ² per extra parameter; generous, since patches' errors are not independent
_UNSEEN_PX = 0.04  # a simpler model that differs by less loses nothing
_WHOLE_PIXEL_PX = 0.08  # copying pixels is worth this much error
_TRIPOD_PX = 0.25  # and leaving a frame untouched, this much
_GUESSES = 200


@dataclass(frozen=True, eq=False)
class TransformFit:
    matrix: Matrix
    model: str  # "none", "shift", "similarity" or "homography"


def ransac(correspondences: Correspondences, start: Matrix) -> Matrix:
    """`start`, or the correction of it through a few points that fits all of the others best."""
    strengths = correspondences.strengths
    if np.count_nonzero(strengths) < 8:
        return start
    if (
        strengths @ (correspondences.distances(start) > NEAR / 4 * correspondences.precision_px)
        < 0.1 * strengths.sum()
    ):
        return start  # nearly all agree already
    spread = correspondences.fixed.std() + 1
    to_unit = np.diag([1 / spread, 1 / spread, 1]) @ translation(
        *-correspondences.fixed.mean(axis=0)
    )
    fixed, moving = (
        project(to_unit, correspondences.fixed),
        project(to_unit @ start, correspondences.moving),
    )
    picks = np.random.default_rng(0).choice(
        len(fixed), (_GUESSES, 4), p=strengths**2 / (strengths**2).sum()
    )
    normal, target = _sample_equations(fixed, moving, correspondences.weights, picks)
    prior = np.diag((correspondences.precision_px / spread / _USUAL_SIZE) ** 2)
    guesses = np.linalg.solve(normal + prior, target[..., None])[..., 0]
    guesses[0] = 0
    costs = _costs(
        guesses, fixed, moving, correspondences.weights, 3 * correspondences.precision_px / spread
    )
    return np.linalg.inv(to_unit) @ _matrix(guesses[costs.argmin()]) @ to_unit @ start


def fit_transform(correspondences: Correspondences, start: Matrix, shape: Shape) -> TransformFit:
    """Iteratively reweighted least squares from `start`, which most good points must be near."""
    half = max(shape) / 2
    to_unit = np.diag([1 / half, 1 / half, 1]) @ translation(*np.negative(centre(shape)))
    from_unit = np.linalg.inv(to_unit)
    fixed, moving = (
        project(to_unit, correspondences.fixed),
        project(to_unit, correspondences.moving),
    )
    prior = np.diag((correspondences.precision_px / half / _USUAL_SIZE) ** 2)
    strengths, matrix = correspondences.strengths, start
    if not strengths.any():
        return TransformFit(start, "shift")
    for _ in range(6):
        distances = correspondences.distances(matrix)
        near = correspondences.scaled(distances < 5 * NEAR * correspondences.precision_px)
        scatter = max(near.median_px(distances), 0.25 * correspondences.precision_px)
        trust = 1 / (1 + (distances / (3 * scatter)) ** 2) ** 2
        normal, target = _normal_equations(fixed, moving, correspondences.weights, trust)
        normal += prior
        full = np.linalg.solve(normal, target)
        matrix = from_unit @ _matrix(full) @ to_unit
    weight = float(trust @ strengths) + 1e-9
    variance = max(float((trust * strengths) @ distances**2) / max(weight - 4, 0.25 * weight), 1e-6)
    # Few points can fit by luck, so their own scatter is not believed.
    variance += correspondences.precision_px**2 * 4 / (4 + weight)

    def enough(simpler: Array, free: int, unseen_px: float) -> bool:
        excess = float((simpler - full) @ normal @ (simpler - full)) * half**2
        return excess < max(unseen_px**2 * weight, _SIGNIFICANT * (8 - free) * variance)

    if enough(np.zeros(8), 0, _TRIPOD_PX):
        return TransformFit(np.eye(3), "none")
    for model, free in _MODELS:
        held = np.zeros(8)
        held[3] = np.sqrt(max(1 - full[2] ** 2, 0)) - 1 if free == 3 else 0  # a pure roll
        simpler = _solve(normal, target, free, held)
        if enough(simpler, free, _UNSEEN_PX):
            whole = np.rint(simpler[:2] * half)
            if free == 2 and np.hypot(*(whole - simpler[:2] * half)) < _WHOLE_PIXEL_PX:
                return TransformFit(translation(*whole), model)
            return TransformFit(from_unit @ _matrix(simpler) @ to_unit, model)
    return TransformFit(matrix / matrix[2, 2], "homography")


def _solve(normal: Array, target: Array, free: int, held: Array) -> Array:
    """The best first `free` parameters, with the others as in `held`."""
    rest = target[:free] - normal[:free, free:] @ held[free:]
    return np.append(np.linalg.solve(normal[:free, :free], rest), held[free:])


def _matrix(parameters: Array) -> Matrix:
    x, y, roll, scale, stretch, shear, tilt_x, tilt_y = parameters
    return np.array(
        [
            [1 + scale + stretch, shear - roll, x],
            [shear + roll, 1 + scale - stretch, y],
            [tilt_x, tilt_y, 1],
        ]
    )


@kernel
def _normal_equations(
    fixed: Points, moving: Points, weights: Array, trust: Array
) -> tuple[Array, Array]:
    normal, target = np.zeros((8, 8)), np.zeros(8)
    for index in range(len(fixed)):
        if trust[index] == 0:
            continue
        x, y, u, v = moving[index, 0], moving[index, 1], fixed[index, 0], fixed[index, 1]
        along_x = (1.0, 0.0, -y, x, x, y, -u * x, -u * y)
        along_y = (0.0, 1.0, x, y, -y, x, -v * x, -v * y)
        for row in range(8):
            pull_x = trust[index] * (
                weights[index, 0] * along_x[row] + weights[index, 1] * along_y[row]
            )
            pull_y = trust[index] * (
                weights[index, 1] * along_x[row] + weights[index, 2] * along_y[row]
            )
            target[row] += pull_x * (u - x) + pull_y * (v - y)
            for column in range(8):
                normal[row, column] += pull_x * along_x[column] + pull_y * along_y[column]
    return normal, target


@kernel
def _sample_equations(
    fixed: Points, moving: Points, weights: Array, picks: Array
) -> tuple[Array, Array]:
    normals, targets = np.empty((len(picks), 8, 8)), np.empty((len(picks), 8))
    trust = np.zeros(len(fixed))
    for sample in range(len(picks)):
        trust[:] = 0
        for index in picks[sample]:
            trust[index] = 1
        normal, target = _normal_equations(fixed, moving, weights, trust)
        for row in range(8):
            targets[sample, row] = target[row]
            for column in range(8):
                normals[sample, row, column] = normal[row, column]
    return normals, targets


@kernel
def _costs(guesses: Array, fixed: Points, moving: Points, weights: Array, scale: float) -> Array:
    """Each guess's weighted sum of log₂(1 + (miss / scale)²), which wild points hardly raise."""
    columns = np.empty((8, len(fixed)), F32)
    for index in range(len(fixed)):
        total = weights[index, 0] + weights[index, 2]
        columns[0, index], columns[1, index] = moving[index, 0], moving[index, 1]
        columns[2, index], columns[3, index] = fixed[index, 0], fixed[index, 1]
        for part in range(3):
            columns[4 + part, index] = weights[index, part] / (total * scale**2 + 1e-30)
        columns[7, index] = total
    xs, ys, us, vs = columns[0], columns[1], columns[2], columns[3]
    xx, xy, yy, totals = columns[4], columns[5], columns[6], columns[7]
    costs, one, grown = np.zeros(len(guesses)), F32(1), np.empty(len(fixed), F32)
    bits = grown.view(np.int32)
    for guess in range(len(guesses)):
        x0, y0, roll, zoom, stretch, shear, tilt_x, tilt_y = guesses[guess]
        a, b, c, d = (
            F32(1 + zoom + stretch),
            F32(shear - roll),
            F32(shear + roll),
            F32(1 + zoom - stretch),
        )
        for i in range(len(xs)):
            nearness = one / (one + F32(tilt_x) * xs[i] + F32(tilt_y) * ys[i])
            u = (a * xs[i] + b * ys[i] + F32(x0)) * nearness - us[i]
            v = (c * xs[i] + d * ys[i] + F32(y0)) * nearness - vs[i]
            miss = abs(xx[i] * u * u + (xy[i] + xy[i]) * u * v + yy[i] * v * v)
            grown[i] = one + min(miss, F32(2500))
        # A float's bits are its logarithm to within 0.09, and unlike log() they vectorise.
        cost = F32(0)
        for i in range(len(xs)):
            cost += totals[i] * (F32(bits[i]) * F32(2.0**-23) - F32(127))
        costs[guess] = cost
    return costs
