"""What the two curve fits share: beliefs about the exposures, and robust least squares."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.merging.exposure.level_matches import LevelMatches, robust_weights

LogCurve = Callable[[Array], Array]  # level, from 0 at black to 1 at white, to light in stops

EXACT_STOPS = 1e-5
FREE_STOPS = 100.0
_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class ExposurePrior:
    """What is known of each frame's exposure before a fit."""

    stops: Array
    spread_stops: Array
    # Raising the curve and the exposures to one power explains the pixels equally well, and a
    # small power shrinks every misfit. So these frames keep their mean and their overall span.
    pinned: Array

    def equations(self) -> tuple[Array, Array]:
        """Weighted rows over the exposures, and their right-hand sides."""
        # A frame of which the pixels say nothing keeps its distance from its neighbours.
        steps = np.diff(np.eye(len(self.stops))[np.argsort(self.stops, kind="stable")], axis=0)
        rows = np.vstack([np.diag(1 / self.spread_stops), steps])
        if self.pinned.any():
            centred = (self.stops - self.stops[self.pinned].mean()) * self.pinned
            rows = np.vstack([rows, np.array([self.pinned, centred]) / EXACT_STOPS / 10])
        return rows, rows @ self.stops


@dataclass(frozen=True, eq=False)
class ResponseFit:
    curve: LogCurve
    stops: Array  # each frame's exposure

    def misfit_stops(self, matches: LevelMatches) -> Array:
        step = self.stops[matches.brighter] - self.stops[matches.darker]
        return self.curve(matches.high) - self.curve(matches.low) - step - matches.tint_stops


def solve_robustly(
    matches: LevelMatches, rows: Array, right: Array, priors: tuple[Array, Array]
) -> Array:
    """Least squares of one equation in stops per match, beside `priors`, which are weighted."""
    weights = 1 / matches.error_stops
    prior_normal, prior_right = priors[0].T @ priors[0], priors[0].T @ priors[1]
    for _ in range(_ROUNDS):
        normal, projected = normal_equations(rows, right, weights)
        solution = np.linalg.solve(normal + prior_normal, projected + prior_right)
        weights = robust_weights(matches, np.einsum("ij,j", rows, solution) - right)
    return solution


def normal_equations(rows: Array, right: Array, weights: Array) -> tuple[Array, Array]:
    # BLAS would split these long sums among its threads, and round differently on other machines.
    weighted = rows * weights[:, None] ** 2
    return np.einsum("ij,ik->jk", weighted, rows), np.einsum("ij,i->j", weighted, right)


def fit_exposures(matches: LevelMatches, curve: LogCurve, belief: ExposurePrior) -> ResponseFit:
    """The exposures that suit a given curve."""
    ratios = curve(matches.high) - curve(matches.low) - matches.tint_stops
    steps = matches.steps(len(belief.stops))
    return ResponseFit(curve, solve_robustly(matches, steps, ratios, belief.equations()))
