"""Whether frames that do not say so hold a sensor's linear values, and where its black lies.

One linear frame against another is a straight line, which meets y = x at black. So is a frame under
a plain gamma; known exposures tell the two apart, and otherwise noise, which a gamma evens out.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.merging.exposure.samples import Samples
from hdrstudio.merging.exposure.stated import StatedExposures

_GROUPS, _FEWEST_BLOCKS = 24, 5  # a group
_UNCLIPPED = 0.9
_SMALLEST_STEP_STOPS = 0.25
_BENT = 0.03  # of a level above black
_LOWEST_BLACK = -0.004  # the sRGB curve is straight too, but meets y = x at −0.055
_SLIGHT_BLACK, _HIGHEST_BLACK = 2e-4, 0.5
_SAME_STOPS = (0.75, 1.3)  # measured per stated
# Noise grows as this power of the level: 0.5 if linear, about 0 under a gamma.
_EVEN_NOISE, _SHOT_NOISE = 0.12, (0.28, 0.65)
_SAME_NOISE = 1.3
_FAINTEST_NOISE = 1.5 / 65535
# Under a gamma, these would be over twice as many stops: unlike any bracket, or any scene.
_WIDE_STEP_STOPS, _WIDE_SCENE_STOPS = 1.8, 8.0


@dataclass(frozen=True, eq=False)
class Line:
    """The darker frame's level is black + slope × (the brighter's − black)."""

    darker: int
    brighter: int
    slope: float
    black: Array  # per channel
    error: float  # of the black


def straight_lines(samples: Samples, white: float) -> list[Line]:
    """Of the neighbouring frames that can be compared; none if those are mostly bent."""
    lines, bends = [], []
    for darker, brighter in pairwise(samples.darkest_first()):
        both = samples.peaks[[darker, brighter]].max(axis=0) < _UNCLIPPED * white
        dark, bright = samples.levels[[darker, brighter]]
        fits = [_fit(dark[both[:, c], c], bright[both[:, c], c], white) for c in range(3)]
        if None not in fits:
            slope, black, error, bend = np.array(fits).T
            lines.append(Line(darker, brighter, float(slope[1]), black, float(error.max())))
            bends.append(np.median(bend))
    return lines if lines and np.median(bends) < _BENT else []


def _fit(dark: Array, bright: Array, white: float) -> tuple[float, float, float, float] | None:
    """The slope, the black and its error, and how far the levels bend away from that line."""
    if len(dark) < _GROUPS * _FEWEST_BLOCKS:
        return None
    lowest, highest = np.quantile(bright, [0.002, 1])
    if highest - lowest < 0.02 * white:
        return None
    tones = (np.sqrt(((bright - lowest) / (highest - lowest)).clip(0)) * _GROUPS).astype(int)
    full = np.flatnonzero(np.bincount(tones) >= _FEWEST_BLOCKS)
    if len(full) < _GROUPS / 3:
        return None
    pairs = np.array([bright, dark], float)
    x, y = np.transpose([np.median(pairs[:, tones == tone], axis=1) for tone in full])
    reach = x - x[0] + 0.05 * np.ptp(x)  # the shadows say most about black
    weights = 1 / reach
    for _ in range(4):  # a thing that moved can fill a whole tone
        slope, offset = np.polyfit(x, y, 1, w=weights)
        off = np.abs(y - offset - slope * x) / reach
        weights = 1 / (reach * np.hypot(1, off / (2 * np.median(off) + 1e-12)))
    if not 0 < slope < 2**-_SMALLEST_STEP_STOPS:
        return None
    black, misfit = offset / (1 - slope), np.abs(y - offset - slope * x)
    bend = np.quantile(misfit / (slope * reach), 0.8)
    lever = 1 + abs(x[0] - black) / (x[len(x) // 2] - x[0] + 1e-9)
    return slope, black, float(np.median(misfit[: len(x) // 2])) * lever / (1 - slope), float(bend)


def black_of(lines: list[Line], white: float) -> Array:
    """Per channel; 0 unless it is clearly raised."""
    if not lines:
        return np.zeros(3)
    surest = min(lines, key=lambda line: line.error)
    lowest, highest = surest.black.min(), surest.black.max()
    raised = max(_SLIGHT_BLACK * white, 3 * surest.error) < lowest
    if not raised or highest > _HIGHEST_BLACK * white:
        return np.zeros(3)
    return np.full(3, surest.black.mean()) if highest - lowest < 3 * surest.error else surest.black


def could_be_linear(lines: list[Line], white: float) -> bool:
    return bool(lines and np.median([line.black for line in lines]) > _LOWEST_BLACK * white)


def fits_stated(lines: list[Line], stated: StatedExposures) -> bool | None:
    """Whether the levels rise as the stated exposures do; None if those say nothing."""
    said = np.array([stated.stops[line.brighter] - stated.stops[line.darker] for line in lines])
    known = said > _SMALLEST_STEP_STOPS
    if not known.any():
        return None
    ratio = np.median(-np.log2([line.slope for line in lines])[known] / said[known])
    return bool(_SAME_STOPS[0] < ratio < _SAME_STOPS[1])


def looks_linear(samples: Samples, lines: list[Line], white: float) -> bool:
    """From the pixels alone."""
    black = black_of(lines, white)[1]
    if np.median([-np.log2(line.slope) for line in lines]) > _WIDE_STEP_STOPS:
        return True
    found = (_noise_power(samples, line, black, white) for line in lines)
    if powers := [each for each in found if each is not None]:
        if max(powers) < _EVEN_NOISE:
            return False
        if _SHOT_NOISE[0] < min(powers) and max(powers) < _SHOT_NOISE[1]:
            return True
    ends = samples.levels[[lines[-1].brighter, lines[0].darker], :, 1] - black
    shadows, highlights = np.nanquantile(ends[0], 0.02), np.nanquantile(ends[1], 0.98)
    span = highlights / np.prod([line.slope for line in lines]) / max(shadows, 1e-4)
    return bool(black or span > 2**_WIDE_SCENE_STOPS)


def _noise_power(samples: Samples, line: Line, black: float, white: float) -> float | None:
    """Taking one frame from the other leaves the noise without the texture."""
    if samples.greens is None:
        return None
    dark, bright = samples.greens[[line.darker, line.brighter]]
    level = samples.levels[line.brighter, :, 1] - black
    sound = (bright.max(axis=1) < _UNCLIPPED * white) & (level > 0.05 * white)
    sound &= np.isfinite(samples.levels[line.darker, :, 1])
    if sound.sum() < _GROUPS * _FEWEST_BLOCKS:
        return None
    level, noise = level[sound], (dark - line.slope * bright)[sound].std(axis=1)
    groups = np.array_split(np.argsort(level, kind="stable"), 8)
    levels = np.array([np.median(level[group]) for group in groups])
    noises = np.array([np.quantile(noise[group], 0.2) for group in groups])
    if noises.min() < _FAINTEST_NOISE or levels[-1] < 2 * levels[0]:
        return None
    # What is left of misplaced texture also grows with the level, but is less where that is plain.
    roughness = bright[sound].std(axis=1)
    quarters = [np.array_split(noise[group][np.argsort(roughness[group])], 4) for group in groups]
    if np.median([np.median(h[1]) / (np.median(h[0]) + 1e-9) for h in quarters]) > _SAME_NOISE:
        return None
    return float(np.polyfit(np.log(levels), np.log(noises), 1)[0])
