"""Response recovery after Mitsunaga and Nayar (1999): a polynomial, and refined exposure ratios."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import chebyshev

from hdrstudio.core.arrays import Array
from hdrstudio.merging.exposure.level_matches import LevelMatches, robust_weights
from hdrstudio.merging.response.curve import LEVELS
from hdrstudio.merging.response.least_squares import (
    ExposurePrior,
    LogCurve,
    ResponseFit,
    fit_exposures,
    normal_equations,
)

_ORDERS = range(1, 11)
_ROUNDS = 8
_TOE, _STEEPEST_POWER = 0.12, 4.0
_SETTLED_STOPS = 1e-3
_WORTH_AN_ORDER = 1.15  # a higher order must cut the error by this factor
_NOISE = 0.25  # misfits below this share of the expected error are no reason for a higher order


def fit_mitsunaga(matches: LevelMatches, belief: ExposurePrior) -> ResponseFit | None:
    """The lowest order that fits about as well as any; None if no order gives a rising curve."""
    fits = [fit for order in _ORDERS if (fit := _fit_order(matches, belief, order))]
    errors = [
        _NOISE + np.minimum(np.abs(fit.misfit_stops(matches)) / matches.error_stops, 20).mean()
        for fit in fits
    ]
    good = (fit for fit, e in zip(fits, errors, strict=True) if e <= _WORTH_AN_ORDER * min(errors))
    return next(good, None)


def _fit_order(matches: LevelMatches, belief: ExposurePrior, order: int) -> ResponseFit | None:
    low, high = _basis(matches.low, order), _basis(matches.high, order)
    stops, weights, light = belief.stops, 1 / matches.error_stops, matches.high**2.2
    for round_number in range(_ROUNDS):
        # The paper's f(low) − R·f(high) = 0, divided by the last f so that shadows count too.
        ratios = 2 ** (stops[matches.brighter] - stops[matches.darker] + matches.tint_stops)
        rows = (low * ratios[:, None] - high) / light[:, None]
        normal, _ = normal_equations(rows, light, weights)
        # The scale is fixed where the data are: f(1) = 1 would let f collapse below a sparse top.
        scale = (high * (weights**2 / light)[:, None]).sum(axis=0)
        ridge = 1e-13 * np.trace(normal) * np.eye(order) + 1e-12 * np.eye(order)
        terms = np.linalg.solve(normal + ridge, scale)
        terms *= (weights**2).sum() / (scale @ terms)
        curve = _log_curve(terms, matches.low.min())
        fit = fit_exposures(matches, curve, belief) if curve else None
        if fit:
            light = 2 ** fit.curve(matches.high)
            weights = robust_weights(matches, fit.misfit_stops(matches))
            stops, change = fit.stops, np.abs(fit.stops - stops).max()
        if not fit or (round_number >= 2 and change < _SETTLED_STOPS):
            break
    return fit


def _log_curve(terms: Array, deepest: float) -> LogCurve | None:
    """None if the polynomial falls. In the noise near black it may dip; a power stands in there."""
    levels = LEVELS[1:]
    values = _basis(levels, len(terms)) @ terms
    rises = np.diff(values)
    steady = (rises > 0) & (rises < _STEEPEST_POWER * values[:-1] * LEVELS[1] / levels[:-1])
    knee = max(deepest, levels[1:][~steady & (levels[1:] < _TOE)].max(initial=0))
    if np.any(rises[levels[:-1] >= knee] <= 0) or np.any(values[levels >= knee] <= 0):
        return None

    def curve(levels: Array) -> Array:
        held = levels.clip(knee)
        light = np.einsum("ij,j", _basis(held, len(terms)), terms)
        return np.log2(light.clip(1e-12)) + 2.2 * np.log2(levels / held)

    return curve


def _basis(levels: Array, order: int) -> Array:
    """Polynomials that are 0 at black, in a form that stays well conditioned."""
    return levels[:, None] * chebyshev.chebvander(2 * levels - 1, order - 1)
