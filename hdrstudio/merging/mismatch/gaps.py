"""Neighbouring frames so far apart that no curve can be trusted to join them.

The darker one shows what the brighter has yet to clip only in its deepest shadows, which cameras
crush and tint. Such frames are joined where the brighter clips, by their histograms.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hdrstudio.core.arrays import Array, Flags
from hdrstudio.core.frames import Frame
from hdrstudio.merging.exposure.clipping import ClippingLevels
from hdrstudio.merging.exposure.level_matches import LevelMatches
from hdrstudio.merging.exposure.samples import Samples
from hdrstudio.merging.exposure.stated import is_measured
from hdrstudio.merging.response.least_squares import LogCurve
from hdrstudio.merging.response.plausibility import CAMERA_CONTRAST

HANDOVER_LEVEL = 0.93  # of the brighter frame
_MIDTONE_LEVEL = 0.6
_DEEPEST_LEVEL = 0.03
_FEWEST_BLOCKS = 12
_WIDE_STOPS, _WIDE_WITHOUT_CURVE_STOPS = 5.0, 3.5
_SAME_STEP_STOPS = 0.3


@dataclass(frozen=True)
class Gap:
    darker: int  # frame indices
    brighter: int
    apparent_stops: float  # the step at which the curve lets one frame continue the other
    likely_stops: float  # the true one, as far as the pixels tell


def find_gaps(
    samples: Samples, limits: ClippingLevels, matches: LevelMatches, curve: LogCurve, guessed: bool
) -> tuple[Gap, ...]:
    """`guessed` says that the camera's own curve could not be had."""
    order = samples.darkest_first()
    strongest, gaps = limits.normalised(samples.levels).max(axis=2), []
    for darker, brighter in pairwise(order):
        if not guessed and _is_explained(matches, curve, np.argsort(order), darker, brighter):
            continue
        both = np.isfinite(strongest[darker] + strongest[brighter])
        dark, bright = strongest[darker, both], strongest[brighter, both]
        ends = np.array([HANDOVER_LEVEL, _MIDTONE_LEVEL])
        below = (bright[:, None] < ends).sum(axis=0)
        if not _FEWEST_BLOCKS <= below[0] <= len(bright) - _FEWEST_BLOCKS:
            continue
        same = np.quantile(dark, below / len(bright))
        apparent, in_midtones = curve(ends) - curve(same.clip([_DEEPEST_LEVEL, 1e-4]))
        if apparent > (_WIDE_WITHOUT_CURVE_STOPS if guessed else _WIDE_STOPS):
            # A camera's toe and shoulder make the step look wider through the sRGB curve.
            bent = guessed and abs(apparent - in_midtones) > _SAME_STEP_STOPS
            likely = apparent * (CAMERA_CONTRAST if bent else 1)
            gaps.append(Gap(darker, brighter, float(apparent), float(likely)))
    return tuple(gaps)


def _is_explained(
    matches: LevelMatches, curve: LogCurve, rank: Array, darker: int, brighter: int
) -> bool:
    """Whether two frames share tones, and the curve gives every channel the same step there."""
    if not is_measured(matches, rank, darker, brighter):
        return False
    pair = matches.only((matches.darker == darker) & (matches.brighter == brighter))
    steps = curve(pair.high) - curve(pair.low) - pair.tint_stops
    by_channel = [np.median(steps[pair.channel == each]) for each in np.unique(pair.channel)]
    return bool(np.ptp(by_channel) < _SAME_STEP_STOPS / 2)


def stops_across(gaps: Sequence[Gap], stops: Array, believed: Flags, order: Sequence[int]) -> Array:
    """`stops` with each gap's likely step, unless exposures on both its sides are believed."""
    stops = stops.copy()
    for gap in gaps:
        darker, brighter = np.split(np.array(order), [order.index(gap.brighter)])
        excess = stops[gap.brighter] - stops[gap.darker] - gap.likely_stops
        if not believed[darker].any():
            stops[darker] += excess
        elif not believed[brighter].any():
            stops[brighter] -= excess
    return stops


def joined_curves(curves: Array, gaps: Sequence[Gap], stops: Array) -> Array:
    """(frames, 3, 256), with each darker frame's shadows bent to meet the brighter's highlights."""
    curves = curves.copy()
    for gap in gaps:
        own, apparent = curves[gap.darker], gap.apparent_stops
        lack = np.clip(apparent - stops[gap.brighter] + stops[gap.darker], -2, apparent / 2)
        depth = np.log2(own[:, -1:] / own.clip(1e-30)) / apparent
        own *= 2 ** (lack * depth.clip(0, 1))
    return curves


def gap_notices(frames: Sequence[Frame], gaps: Sequence[Gap]) -> list[str]:
    return [
        f"{frames[gap.darker].name} and {frames[gap.brighter].name} are too far apart to share "
        "their tones, so the darker only fills in what the brighter blows out, and the brightness "
        "there is approximate. An exposure between them would settle it."
        for gap in gaps
    ]


def islands(order: Sequence[int], gaps: Sequence[Gap]) -> list[list[int]]:
    """The runs of frames between the gaps, darkest first."""
    starts = sorted(order.index(gap.brighter) for gap in gaps)
    return [list(order[start:end]) for start, end in pairwise([0, *starts, len(order)])]
