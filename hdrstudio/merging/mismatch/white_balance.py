"""Automatic white balance that drifted between the frames of a bracket.

Frames also differ in colour because a camera saturates some tones more than others. That leaves
greys grey and depends on the tone, so only a tint that all colours and all tones share counts.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.core.frames import Frame
from hdrstudio.merging.exposure.clipping import ClippingLevels
from hdrstudio.merging.exposure.samples import Samples
from hdrstudio.merging.response.curve import LEVELS
from hdrstudio.merging.response.least_squares import LogCurve

_SOUND_LEVELS = (0.1, 0.93)
_FEWEST_BLOCKS = 200
_MOVED_STOPS = 0.3
_NEAR_GREY_STOPS = 0.4
_VIVID_STOPS = 2.0  # compression and cameras distort the weak channel of such a colour
_GROUPS = 8
_SATURATION_PER_STOP = 0.08  # the share by which exposure alone may change a colour
_DOUBT_WITHOUT_GREYS = 0.4  # per stop by which the palest colours miss being near grey
_SLIGHT_STOPS = 0.025  # between two frames
# Over the bracket. The correction sets in gradually, so that a run cannot flicker about a limit.
_DRIFT_STOPS = (0.07, 0.1)


def find_tints(
    samples: Samples, limits: ClippingLevels, curve: LogCurve, order: Sequence[int]
) -> Array:
    """(frames, 3): the stops by which each channel outruns green, against the darkest frame."""
    levels = limits.normalised(samples.levels)
    sound = samples.peaks.max(axis=2) < _SOUND_LEVELS[1] * limits.white
    sound &= levels.min(axis=2) > _SOUND_LEVELS[0] / 2
    deepest = float(curve(np.array(_SOUND_LEVELS))[0])
    tints, proven = np.zeros((2, len(order), 3))
    for darker, brighter in pairwise(order):
        shared = levels[[darker, brighter]][:, sound[darker] & sound[brighter]]
        step = least = np.zeros(3)
        if shared.shape[1] >= _FEWEST_BLOCKS:
            dark, bright = curve(shared.ravel()).reshape(shared.shape)
            step, least = _step_tint(dark, bright, deepest)
        weight = np.interp(max(np.ptp(least), np.ptp(step) / 4) / _SLIGHT_STOPS, (0.5, 1), (0, 1))
        tints[brighter] = tints[darker] + weight * step
        proven[brighter] = proven[darker] + weight * least
    drift = np.ptp(proven[:, None] - proven, axis=2).max()
    return tints * np.interp(drift, _DRIFT_STOPS, (0, 1))


def balanced_curves(curves: Array, tints: Array, white: float) -> Array:
    """(frames, 3, 256) without the frames' `tints`. What clips in every channel stays white."""
    clipped = np.interp(LEVELS / white, (_SOUND_LEVELS[1], 0.99), (0, 1))
    lowest = tints.min(axis=1, keepdims=True)
    return curves * 2 ** -(tints[..., None] + (lowest - tints)[..., None] * clipped)


def drift_notices(frames: Sequence[Frame], tints: Array, reference: int) -> list[str]:
    stops = np.abs(tints - tints[reference]).max()
    if stops < _SLIGHT_STOPS:
        return []
    return [
        f"The frames' white balance differs from that of {frames[reference].name} by up to "
        f"{2**stops - 1:.0%}, and was matched to it."
    ]


def _step_tint(dark: Array, bright: Array, deepest: float) -> tuple[Array, Array]:
    """From blocks' light in stops: the brighter frame's tint, and how much of it is certain."""
    rise = (bright - dark)[:, 1]
    step = np.median(rise)
    # Chosen by the brighter frame: the darker one's noise would favour its own errors.
    still = (np.abs(rise - step) < _MOVED_STOPS) & (bright.min(axis=1) - step > deepest)
    still &= np.ptp(bright, axis=1) < _VIVID_STOPS
    if still.sum() < _FEWEST_BLOCKS:
        return np.zeros(3), np.zeros(3)
    by_tone = np.argsort((dark + bright)[still, 1], kind="stable")
    dark, bright = ((each - each[:, 1:2])[still][by_tone] for each in (dark, bright))
    change = bright - dark
    of_grey, error = _change_of_grey((dark + bright)[:, ::2] / 2, change)
    typical = np.median(change, axis=0)
    tint = _least([typical, of_grey + np.sign(typical) * error])
    halves = [np.median(half, axis=0) for half in np.array_split(change, 2)]
    palest, saturation = np.quantile(np.linalg.norm(dark + bright, axis=1) / 2, [0.05, 0.5])
    explained = _SATURATION_PER_STOP * saturation * abs(step)
    unexplained = np.maximum(np.abs(tint) - explained, np.sign(tint) * of_grey - 2 * error)
    unexplained -= _DOUBT_WITHOUT_GREYS * max(palest - _NEAR_GREY_STOPS, 0)
    return tint, _least([tint, *halves, np.sign(tint) * unexplained.clip(0)])


def _change_of_grey(colours: Array, change: Array) -> tuple[Array, float]:
    """Where a robust plane through the blocks' changes meets grey, and its standard error."""
    terms = np.column_stack([np.ones(len(colours)), colours])
    weights = nearness = 1 / (1 + (colours**2).sum(axis=1) / _NEAR_GREY_STOPS**2)
    for _ in range(4):
        weighted = terms * (weights / weights.sum())[:, None]
        inverse = np.linalg.inv(np.einsum("ij,ik->jk", weighted, terms) + np.diag([0, 3e-3, 3e-3]))
        plane = inverse @ np.einsum("ij,ik->jk", weighted, change)
        misfit = np.linalg.norm(change - np.einsum("ij,jk", terms, plane), axis=1)
        scatter = float(np.median(misfit)) + 1e-6
        weights = nearness / (1 + (misfit / (1.5 * scatter)) ** 2)
    # Noise averages out. What like tones or like colours have in common does not.
    left = change - np.einsum("ij,jk", terms, plane)
    sortings = np.arange(len(left)), *np.argsort(colours, axis=0, kind="stable").T
    common = [np.median(g, axis=0) for by in sortings for g in np.array_split(left[by], _GROUPS)]
    return plane[0], float(np.sqrt(np.mean(np.square(common)) * inverse[0, 0] / 2))


def _least(estimates: Sequence[Array]) -> Array:
    """The one nearest to zero, or zero where they differ in sign."""
    return np.min(estimates, axis=0).clip(0) + np.max(estimates, axis=0).clip(max=0)
