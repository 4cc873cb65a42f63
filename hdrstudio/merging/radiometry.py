"""Finding a bracket's response curve and true exposures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hdrstudio.core.arrays import Array, Flags
from hdrstudio.core.frames import Frame
from hdrstudio.merging.exposure.clipping import (
    ClippingLevels,
)
from hdrstudio.merging.exposure.encoding import Encoding, find_encoding
from hdrstudio.merging.exposure.level_matches import LevelMatches, find_matches
from hdrstudio.merging.exposure.samples import Samples
from hdrstudio.merging.exposure.stated import JudgedExposures, StatedExposures, judge_exposures
from hdrstudio.merging.mismatch.gaps import Gap, find_gaps, stops_across
from hdrstudio.merging.mismatch.white_balance import find_tints
from hdrstudio.merging.response import plausibility
from hdrstudio.merging.response.curve import LEVELS, LINEAR_RESPONSE, SRGB_RESPONSE, Response
from hdrstudio.merging.response.debevec1997 import fit_debevec
from hdrstudio.merging.response.least_squares import (
    EXACT_STOPS,
    FREE_STOPS,
    ExposurePrior,
    LogCurve,
    ResponseFit,
    fit_exposures,
)
from hdrstudio.merging.response.mitsunaga1999 import fit_mitsunaga

_EXIF_SPREAD_STOPS = 0.01  # shutter times are nominal: 1/60 stands for 1/64
_BALANCE_ROUNDS = 2
_BLIND_STEP_STOPS = 2.0  # between frames that share no tones
# True stops per measured stop: the least, the likely values, and the most.
_POWERS_LINEAR, _POWERS_8_BIT = (1.0, 1.0, 1.0), (0.35, 1.0, 1.8)
_POWERS_DEEP = (0.35, 1.0, 1 / 2.2, 1.8)  # a 16-bit file may be linear without saying so


@dataclass(frozen=True, eq=False)
class Radiometry:
    response: Response
    white: float  # the level that means clipped; infinite if none does
    stops: Array  # each frame's exposure
    believed: Flags  # as stated, give or take a refinement; the others are estimated
    order: tuple[int, ...]  # darkest first
    limits: ClippingLevels
    matches: LevelMatches
    notices: tuple[str, ...]
    tints: Array  # (frames, 3): each frame's white balance, in stops
    gaps: tuple[Gap, ...] = ()


def calibrate(
    frames: Sequence[Frame],
    samples: Samples,
    stated: StatedExposures,
    response: Response | str,
    limits: ClippingLevels | None = None,
    guessed: bool = False,
) -> Radiometry:
    """`response` is a curve to use, or how to recover one: auto, debevec or mitsunaga.

    The `limits` are found from the pixels unless they are given. `guessed` says that a given curve
    only stands in for the camera's.
    """
    method = response if isinstance(response, str) else response.method
    encoding, order = find_encoding(frames, samples, stated, method), samples.darkest_first()
    if limits:
        encoding = Encoding(encoding.linear, limits.white, limits)
    limits, deep = encoding.limits, frames[0].dtype.itemsize > 1
    matches = find_matches(samples, limits, linear=encoding.linear and (deep or frames[0].linear))
    found = _fit(frames, samples, stated, response, matches, encoding)
    if found.response.method == "linear":
        return found

    tints = found.tints
    for _ in range(_BALANCE_ROUNDS):  # a drift bends the curve through which it is measured
        tints = find_tints(samples, limits, log_curve(found.response, limits), order)
        if not tints.any() and not found.matches.tint_stops.any():
            break
        found = _fit(frames, samples, stated, response, matches.tinted(tints), encoding)
    guessed |= isinstance(response, str) and found.response.method == "srgb"
    gaps = find_gaps(samples, limits, matches, log_curve(found.response, limits), guessed)
    if gaps and isinstance(response, str) and not limits.black.any():
        green = found.response.curves[[1, 1, 1]]  # the tint of crushed shadows bent the others
        found = replace(found, response=replace(found.response, curves=green))
    stops = stops_across(gaps, found.stops, found.believed, order)
    return replace(found, stops=stops, tints=tints, gaps=gaps)


def _fit(
    frames: Sequence[Frame],
    samples: Samples,
    stated: StatedExposures,
    response: Response | str,
    matches: LevelMatches,
    encoding: Encoding,
) -> Radiometry:
    linear, limits = encoding.linear, encoding.limits
    dtype, order = frames[0].dtype, samples.darkest_first()
    measured = _measure_stops(matches, _first_guess(samples, order, linear), linear)
    powers = _POWERS_LINEAR if linear else _POWERS_8_BIT if dtype.itemsize == 1 else _POWERS_DEEP
    judged = judge_exposures(stated, measured, order, matches, powers)
    notices = [*encoding.notices, *_exposure_notices(frames, stated, judged)]

    stops = None
    if linear:
        response = LINEAR_RESPONSE
    elif isinstance(response, str):
        fit = _recover(matches, stated, judged, response)
        if isinstance(fit, str):
            response = _standard_response(matches, judged, limits, deep=dtype.itemsize > 1)
            name = "a linear" if response.method == "linear" else "the sRGB"
            notices.append(
                f"The camera's response could not be recovered, because {fit}, so {name} curve "
                "was used."
            )
        elif response == "auto" and plausibility.is_linear(fit.curve, matches):
            response = LINEAR_RESPONSE
        else:
            method = "debevec" if response == "auto" else response
            response = plausibility.tabulated(fit, matches, limits, method)
            stops = np.where(stated.typed, stated.stops, fit.stops)
    if stops is None:
        # Only a curve that is known to be right may overrule nominal times.
        exact = stated.typed if frames[0].linear else judged.believed
        belief = ExposurePrior(judged.stops, _spreads(exact, judged.believed), np.zeros_like(exact))
        refined = fit_exposures(matches, log_curve(response, limits), belief).stops
        stops = np.where(exact, stated.stops, refined)
    return Radiometry(
        response, encoding.white, stops, judged.believed, tuple(order), limits, matches,
        tuple(notices), np.zeros((len(frames), 3)),
    )  # fmt: skip


def _first_guess(samples: Samples, order: Sequence[int], linear: bool) -> Array:
    """Exposures from mean brightness, for frames of which the matches say nothing."""
    grey = samples.levels[order].mean(axis=2).clip(0)
    shared = np.isfinite(grey[1:] + grey[:-1])
    darker, brighter = (np.sum(g, axis=1, where=shared) + 1e-9 for g in (grey[:-1], grey[1:]))
    steps = np.log2(brighter / darker) * (1 if linear else 2.2)
    return np.append(0, steps.clip(0, 2 * _BLIND_STEP_STOPS).cumsum())[np.argsort(order)]


def _measure_stops(matches: LevelMatches, guess: Array, linear: bool) -> Array:
    """Exposures from the pixels alone, on a scale that makes the curve a likely one."""
    spread, everyone = np.full(len(guess), FREE_STOPS), np.ones(len(guess), bool)
    standard = np.log2 if linear else plausibility.srgb_stops
    rough = fit_exposures(matches, standard, ExposurePrior(guess, spread, ~everyone)).stops
    if linear or plausibility.lack_of_evidence(matches, rough):
        return rough
    matched = np.isin(np.arange(len(guess)), [matches.darker, matches.brighter])
    fit = fit_debevec(matches, ExposurePrior(rough, spread, matched))
    if plausibility.fault_of(fit, matches):
        return rough
    return fit.stops * plausibility.likely_power(fit.curve, matches)


def _spreads(exact: Flags, believed: Flags) -> Array:
    return np.where(exact, EXACT_STOPS, np.where(believed, _EXIF_SPREAD_STOPS, FREE_STOPS))


def _recover(
    matches: LevelMatches, stated: StatedExposures, judged: JudgedExposures, method: str
) -> ResponseFit | str:
    """A fit that can be trusted, or else the reason why there is none."""
    if judged.typed_denied:
        return "the typed times do not fit the pixels"
    if lack := plausibility.lack_of_evidence(matches, judged.stops):
        return lack
    matched = np.isin(np.arange(len(judged.stops)), [matches.darker, matches.brighter])
    pinned = judged.believed & matched
    if not pinned.any() or np.ptp(judged.stops[pinned]) < 0.5:
        pinned = matched
    belief = ExposurePrior(judged.stops, _spreads(stated.typed, judged.believed), pinned)
    fit = (fit_mitsunaga if method == "mitsunaga" else fit_debevec)(matches, belief)
    if fit is None:
        return "no polynomial that fits rises steadily"
    return plausibility.fault_of(fit, matches) or fit


def _standard_response(
    matches: LevelMatches, judged: JudgedExposures, limits: ClippingLevels, *, deep: bool
) -> Response:
    def misfit(curve: LogCurve) -> float:
        return float(np.abs(ResponseFit(curve, judged.stops).misfit_stops(matches)).sum())

    if deep and not judged.typed_denied and misfit(np.log2) < 0.5 * misfit(plausibility.srgb_stops):
        return LINEAR_RESPONSE
    levels = limits.normalised(LEVELS[:, None]).clip(0, 1).T
    return Response(SRGB_RESPONSE.light(levels, 0), "srgb")


def log_curve(response: Response, limits: ClippingLevels) -> LogCurve:
    black = 0.0 if response.method == "linear" else limits.black[1]
    return lambda levels: np.log2(
        response.light(black + levels * (limits.white - black), 1).clip(1e-30)
    )


def _exposure_notices(
    frames: Sequence[Frame], stated: StatedExposures, judged: JudgedExposures
) -> list[str]:
    def names(which: Flags) -> str:
        listed = ", ".join(frames[index].name for index in np.flatnonzero(which).tolist())
        return "these frames" if which.all() else listed

    missing, notices = np.isnan(stated.stops), []
    if len(frames) > 1 and missing.any():
        notices.append(
            f"No exposure is recorded for {names(missing)}, so it was estimated from the pixels."
        )
    if (denied := ~missing & ~judged.believed).any():
        notices.append(
            f"The pixels contradict the exposure recorded for {names(denied)}, so it was "
            "estimated from them."
        )
    if judged.typed_denied:
        notices.append(
            "The typed shutter times were used, but they do not match how bright the frames are. "
            "Check their values and their order."
        )
    return notices
