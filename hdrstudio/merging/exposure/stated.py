"""Which of the stated exposures to believe, given what the pixels show."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hdrstudio.core.arrays import Array, Flags
from hdrstudio.core.frames import Exposure, Frame, bracketed_stops, relative_exposures
from hdrstudio.core.options.merge import MergeOptions
from hdrstudio.merging.exposure.level_matches import LevelMatches

SETTINGS = "shutter time", "aperture", "ISO"
_DEFAULTS = MergeOptions()
_SLACK_STOPS, _SLACK_SHARE = 0.4, 0.12  # of a step between two frames
_SMALLEST_STEP_STOPS = 0.25
_WELL_MEASURED_STOPS = 0.03


@dataclass(frozen=True, eq=False)
class StatedExposures:
    """Exposures as EXIF and the user give them."""

    stops: Array  # log2 of the relative exposure; NaN where there is none
    typed: Flags
    missing: tuple[str, ...] = ()  # the settings for want of which only the ratios are real


@dataclass(frozen=True, eq=False)
class JudgedExposures:
    stops: Array  # stated where that is believed, else measured, on the same scale
    believed: Flags
    typed_denied: bool  # the pixels contradict typed times


def stated_exposures(
    frames: Sequence[Frame], shutters_s: Mapping[int, float], options: MergeOptions = _DEFAULTS
) -> StatedExposures:
    """`shutters_s` are those of `options`, by index in `frames`."""
    recorded = [frame.exposure for frame in frames]
    shutters = [shutters_s.get(i, each.shutter_s) for i, each in enumerate(recorded)]
    f_numbers = _with_typed([each.f_number for each in recorded], options.f_number)
    isos = _with_typed([each.iso for each in recorded], options.iso)
    known = [i for i, seconds in enumerate(shutters) if seconds]
    stops, timed = np.full(len(frames), np.nan), bool(known) and not options.only_ratios
    settings = [Exposure(shutters[i], f_numbers[i], isos[i]) for i in known]
    stops[known] = np.log2(relative_exposures(settings) or ())
    # Some drones and converters write one frame's time into all of them.
    copied = len(known) > 1 and np.ptp(stops[known]) == 0
    if not shutters_s and (bracketed := bracketed_stops(recorded)):
        if copied or not known:
            stops, timed = np.array(bracketed), False
        else:
            stops = np.where(np.isnan(stops), bracketed + np.nanmedian(stops - bracketed), stops)
    shown = known or range(len(frames))
    real = timed, all(f_numbers[i] for i in shown), all(isos[i] for i in shown)
    missing = tuple(name for name, has in zip(SETTINGS, real, strict=True) if not has)
    return StatedExposures(stops, np.array([i in shutters_s for i in range(len(frames))]), missing)


def _with_typed(recorded: list[float | None], typed: float | None) -> list[float | None]:
    varies = len({value for value in recorded if value}) > 1
    return [(value or typed) if varies else (typed or value) for value in recorded]


def judge_exposures(
    stated: StatedExposures,
    measured: Array,
    order: Sequence[int],
    matches: LevelMatches,
    powers: Sequence[float],
) -> JudgedExposures:
    """Believe the largest group of frames whose stated steps agree with the `measured` stops.

    Measured stops are right only up to a factor, which lies between the ends of `powers`; the
    values between them are the likely ones. `order` is darkest first.
    """
    known = [frame for frame in order if np.isfinite(stated.stops[frame])]
    said, seen = np.diff(stated.stops[known]), np.diff(measured[known])
    rank = np.argsort(order)
    sure = np.array([is_measured(matches, rank, *pair) for pair in pairwise(known)], bool)
    power = _best_power(said[sure], seen[sure], powers)
    denied = sure & ~_agree(said, seen * power)
    # A wrong frame makes two wrong steps that cancel, after which the frames agree again.
    drift = np.append(0, np.cumsum(np.where(denied, said - seen * power, 0)))[: len(known)]
    groups = np.abs(drift[:, None] - drift) < _SLACK_STOPS
    typed = stated.typed[known]
    believed = stated.typed.copy()
    typed_denied = False
    if known:
        group = groups[np.argmax((groups * (1 + len(known) * typed)).sum(axis=1))]
        typed_denied = bool((typed & ~group).any())
        if group.sum() > 1 or len(known) == 1 or typed.any():
            believed[known] |= group
    stops = measured * power
    if believed.any():
        anchors = np.flatnonzero(believed)
        nearest = anchors[np.abs(rank[:, None] - rank[anchors]).argmin(axis=1)]
        stops = stops - stops[nearest] + stated.stops[nearest]
    return JudgedExposures(stops, believed, typed_denied)


def is_measured(matches: LevelMatches, rank: Array, darker: int, brighter: int) -> bool:
    """Whether good tones are shared across every step from one frame to the other."""
    for step in range(rank[darker], rank[brighter]):
        across = (rank[matches.darker] == step) & (rank[matches.brighter] == step + 1)
        errors = matches.error_stops[across]
        if np.sum(errors < 0.15) < 6 or np.sum(errors**-2.0) < _WELL_MEASURED_STOPS**-2:
            return False
    return True


def _agree(said: Array, seen: Array) -> Flags:
    return np.abs(said - seen) < _SLACK_STOPS + _SLACK_SHARE * np.abs(seen)


def _best_power(said: Array, seen: Array, powers: Sequence[float]) -> float:
    real = seen > _SMALLEST_STEP_STOPS
    lowest, *likely, highest = powers
    candidates = [*likely, *(p for p in said[real] / seen[real] if lowest <= p <= highest)]

    def merit(power: float) -> tuple[int, float]:
        return int(_agree(said, seen * power).sum()), -min(abs(power / p - 1) for p in likely)

    best = max(candidates, key=merit)
    agreeing = real & _agree(said, seen * best)
    if not agreeing.any():
        return likely[0]
    return float(np.clip(said[agreeing].sum() / seen[agreeing].sum(), lowest, highest))
