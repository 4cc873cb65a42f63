"""From a fitted curve to a response that can be trusted."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.core.colour import srgb_to_linear
from hdrstudio.merging.exposure.clipping import ClippingLevels
from hdrstudio.merging.exposure.level_matches import LevelMatches
from hdrstudio.merging.response.curve import LEVELS, MID_GREY, MID_GREY_LEVEL, Response
from hdrstudio.merging.response.least_squares import LogCurve, ResponseFit, solve_robustly

_FEWEST_MATCHES = 24
_NARROWEST_TONES = 0.3  # of the range from black to white
_SMALLEST_SPAN_STOPS = 0.45
_MIDTONES = (0.15, 0.85)
CAMERA_CONTRAST = 0.77  # stops per stop of sRGB in a camera's own JPEGs
_CONTRAST_RANGE = (0.3, 2.2)  # relative to sRGB
_WORST_MISFIT_STOPS = 0.3
_LINEAR_WITHIN_STOPS = 0.06
_CHANNEL_SPREAD_STOPS = 0.01  # cameras put one curve on all channels; only firm evidence parts them


def srgb_stops(levels: Array) -> Array:
    return np.log2(srgb_to_linear(levels))


def lack_of_evidence(matches: LevelMatches, stops: Array) -> str | None:
    """Why no curve can be fitted, or None."""
    if np.ptp(stops) < _SMALLEST_SPAN_STOPS:
        return "the frames have nearly the same exposure"
    tones = np.unique(np.append(matches.low, matches.high) // 0.025)
    if len(matches) < _FEWEST_MATCHES or len(tones) * 0.025 < _NARROWEST_TONES:
        return "the frames share too few well-exposed tones"
    return None


def fault_of(fit: ResponseFit, matches: LevelMatches) -> str | None:
    """Why a fit cannot be trusted, or None."""
    seen = np.linspace(matches.low.min(), matches.high.max(), 64)
    values = fit.curve(seen)
    if np.max(np.maximum.accumulate(values) - values) > 0.05:
        return "the fitted curve does not rise steadily"
    if not _CONTRAST_RANGE[0] < contrast(fit.curve, matches) < _CONTRAST_RANGE[1]:
        return "the fitted curve is unlike any camera's"
    surest = matches.only(matches.error_stops <= np.median(matches.error_stops))
    if np.median(np.abs(fit.misfit_stops(surest))) > _WORST_MISFIT_STOPS:
        return "no one curve explains all the frames"
    return None


def contrast(
    curve: LogCurve, matches: LevelMatches, tones: tuple[float, float] = _MIDTONES
) -> float:
    """Stops per stop of sRGB, over as much of `tones` as the bracket holds; else 1."""
    held = np.quantile(np.append(matches.low, matches.high), [0.02, 0.98])
    seen = np.linspace(*tones, 15).clip(*held)
    standard = srgb_stops(seen) - srgb_stops(seen).mean()
    return float((standard @ curve(seen) + 1e-9) / (standard @ standard + 1e-9))


def likely_power(curve: LogCurve, matches: LevelMatches) -> float:
    """The power of a curve, fitted without known exposures, that makes it most like a real one.

    The pixels fix a curve's shape but not its power. One without a shoulder is a plain encoding,
    as steep as sRGB; cameras pay for a shoulder with steeper midtones.
    """
    shoulder = contrast(curve, matches, (0.7, 0.95)) / contrast(curve, matches, (0.3, 0.6))
    if matches.high.max() < 0.8:
        shoulder = 1.0
    return float(np.interp(shoulder, (1.08, 1.4), (1, CAMERA_CONTRAST))) / contrast(curve, matches)


def is_linear(curve: LogCurve, matches: LevelMatches) -> bool:
    seen = np.append(matches.low, matches.high)
    departure = curve(seen) - np.log2(seen)
    return bool(np.quantile(np.abs(departure - np.median(departure)), 0.8) < _LINEAR_WITHIN_STOPS)


def tabulated(
    fit: ResponseFit, matches: LevelMatches, limits: ClippingLevels, method: str
) -> Response:
    """Mid grey and white come out the same in all channels, so that both stay neutral."""
    grey_level = MID_GREY if is_linear(fit.curve, matches) else MID_GREY_LEVEL
    grey_stops = fit.curve(np.array([grey_level]))
    # Below the data the light falls to zero as the power that the curve ends on.
    deepest = matches.low.min()
    power = np.diff(fit.curve(np.array([deepest, 1.2 * deepest]))) / np.log2(1.2)
    curves = []
    for channel, levels in enumerate(limits.normalised(LEVELS[:, None]).clip(0, 1).T):
        own = matches.only(matches.channel == channel)
        bends = _bends(own.high, grey_level) - _bends(own.low, grey_level)
        priors = np.eye(2) / _CHANNEL_SPREAD_STOPS, np.zeros(2)
        bend = solve_robustly(own, bends, -fit.misfit_stops(own), priors)
        held = levels.clip(deepest)
        stops = fit.curve(held) + _bends(held, grey_level) @ bend - grey_stops
        curves.append(MID_GREY * 2**stops * (levels / held) ** power.clip(1, 3))
    return Response(np.maximum.accumulate(curves, axis=1), method)


def _bends(levels: Array, grey_level: float) -> Array:
    """Two smooth shapes by which a channel may leave the common curve."""
    bend = (levels - grey_level) * (1 - levels) / grey_level
    return np.stack([bend, bend * (1 - levels) ** 3], axis=1)
