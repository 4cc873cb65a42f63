"""Phones give each frame its own tone curve. This bends them to agree.

Without it, every change from one frame to the next would show as a band in a smooth sky.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from hdrstudio.core.arrays import Array, Flags
from hdrstudio.merging.decoding import above_black
from hdrstudio.merging.mismatch.gaps import joined_curves
from hdrstudio.merging.mismatch.white_balance import balanced_curves
from hdrstudio.merging.radiometry import Radiometry, log_curve
from hdrstudio.merging.response.curve import LEVELS
from hdrstudio.merging.response.least_squares import ResponseFit, solve_robustly

_KNOTS = np.linspace(0, 1, 7)  # over the square root of the level
_FEWEST_MATCHES = 30
_NOTICEABLE_STOPS = 0.04
_LARGEST_STOPS = 0.75
_STIFFNESS = 15.0


def matched_curves(measured: Radiometry, reference: int, *, fixed: Flags) -> Array:
    """(frames, 3, 256): each frame's own curves, matched outwards from the reference's."""
    response, matches, limits, order = (
        measured.response,
        measured.matches,
        measured.limits,
        measured.order,
    )
    fit = ResponseFit(log_curve(response, limits), measured.stops)
    terms = np.zeros((len(order), len(_KNOTS)))
    place = order.index(reference)
    for inner, outer in [*pairwise(order[place:]), *pairwise(order[place::-1])]:
        brighter = order.index(outer) > place
        ends = (inner, outer) if brighter else (outer, inner)
        pair = matches.only((matches.darker == ends[0]) & (matches.brighter == ends[1]))
        apart = any(gap.darker == ends[0] for gap in measured.gaps)
        if apart or fixed[outer] or len(pair) < _FEWEST_MATCHES:
            continue
        settled, own = (pair.low, pair.high) if brighter else (pair.high, pair.low)
        wanted = _basis(settled) @ terms[inner]
        wanted -= fit.misfit_stops(pair) * (1 if brighter else -1)
        if np.median(np.abs(wanted) - pair.error_stops) > _NOTICEABLE_STOPS:
            terms[outer] = solve_robustly(pair, _basis(own), wanted, _priors())
    levels = limits.normalised(LEVELS[:, None]).clip(0, 1).T
    stops = np.einsum("clk,fk->fcl", _basis(levels), terms).clip(-_LARGEST_STOPS, _LARGEST_STOPS)
    common = response.curves
    if response.method == "linear":
        common = above_black(LEVELS, limits.black).clip(0)
    curves = joined_curves(common * 2**stops, measured.gaps, measured.stops)
    curves = balanced_curves(curves, measured.tints - measured.tints[reference], limits.white)
    return np.maximum.accumulate(curves, axis=2)


def _basis(levels: Array) -> Array:
    """A broken line. One serves all channels: a tint would add up from frame to frame."""
    return (1 - np.abs(np.sqrt(levels)[..., None] - _KNOTS) / _KNOTS[1]).clip(0)


def _priors() -> tuple[Array, Array]:
    terms = np.eye(len(_KNOTS))
    rows = np.vstack([_STIFFNESS * np.diff(terms, axis=0), terms])
    return rows, np.zeros(len(rows))
