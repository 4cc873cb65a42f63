"""Response recovery after Debevec and Malik (1997): least squares in log light, kept smooth.

Subtracting two frames' equations removes the unknown radiances. Evenly stepped exposures cannot
tell the true curve from one that ripples once per step; only smoothness can. So the curve is a
spline over an axis on which real toes and shoulders are nearly straight.
"""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.merging.exposure.level_matches import LevelMatches
from hdrstudio.merging.response.least_squares import ExposurePrior, ResponseFit, solve_robustly

_SPANS = 24
_TOE, _SHOULDER = 0.02, 0.05  # the axis is log((level + toe) / (1 + shoulder − level))
_GAMMA = 2.2  # the spline is the departure from this power, which continues it beyond the data
_STIFFNESS = {1: 0.5, 2: 10.0, 3: 200.0}  # of each order of difference


def fit_debevec(matches: LevelMatches, belief: ExposurePrior) -> ResponseFit:
    knots, frames = _SPANS + 3, len(belief.stops)
    rows = np.hstack([_basis(matches.high) - _basis(matches.low), -matches.steps(frames)])
    right = matches.tint_stops - _GAMMA * np.log2(matches.high / matches.low)
    smooth = [
        weight * np.diff(np.eye(knots), order, axis=0) for order, weight in _STIFFNESS.items()
    ]
    on_curve = np.vstack([*smooth, np.ones(knots)])
    on_exposures, believed = belief.equations()
    priors = np.vstack(
        [np.pad(on_curve, ((0, 0), (0, frames))), np.pad(on_exposures, ((0, 0), (knots, 0)))]
    )
    solution = solve_robustly(matches, rows, right, (priors, np.pad(believed, (len(on_curve), 0))))

    def curve(levels: Array) -> Array:
        return _GAMMA * np.log2(levels) + np.einsum("ij,j", _basis(levels), solution[:knots])

    return ResponseFit(curve, solution[knots:])


def _basis(levels: Array) -> Array:
    """(levels, knots): uniform cubic B-splines."""
    ends = np.append(levels.clip(0, 1), [0, 1])
    axis = np.log((ends + _TOE) / (1 + _SHOULDER - ends))
    place = (axis[:-2] - axis[-2]) / (axis[-1] - axis[-2]) * _SPANS
    distance = np.abs(place[:, None] - np.arange(-1, _SPANS + 2))
    outer, inner = (2 - distance).clip(0), (1 - distance).clip(0)
    return (outer * outer * outer - 4 * inner * inner * inner) / 6
