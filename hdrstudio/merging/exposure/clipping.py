"""The levels at which a camera really clips: scans have raised blacks, many files low whites."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.merging.exposure.samples import Samples

_FEWEST_BLOCKS = 16
_PLATEAU = 0.985  # of the highest level
_SAME_CEILING, _OTHER_EXPOSURE = 0.98, 1.4
_LOWEST_RAISED_BLACK, _HIGHEST_BLACK = 0.02, 0.25


@dataclass(frozen=True, eq=False)
class ClippingLevels:
    """As shares of full scale."""

    black: Array  # per channel
    white: float

    def normalised(self, levels: Array) -> Array:
        """0 at black and 1 at white, for `levels` whose last axis is the channel."""
        return (levels - self.black) / (self.white - self.black)


def find_white(samples: Samples) -> float | None:
    """The level at which highlights stop rising, if the bracket shows that they do."""
    order = samples.darkest_first()
    highest = np.fmax.reduce(samples.levels, axis=2)
    for darker, brighter in reversed(list(pairwise(order))):
        both = np.isfinite(highest[darker] + highest[brighter])
        dark, bright = highest[darker, both], highest[brighter, both]
        if len(bright) < _FEWEST_BLOCKS:
            continue
        top = np.sort(bright)[-_FEWEST_BLOCKS // 2]
        on_plateau = bright >= _PLATEAU * top
        if top <= 0 or on_plateau.sum() < _FEWEST_BLOCKS:
            continue
        # A bright wall is level in both frames, and darker in one; clipping hides differences.
        low, high = np.quantile(dark[on_plateau], [0.05, 0.95])
        crowded = on_plateau.sum() > 2 * np.sum((bright > (2 * _PLATEAU - 1) * top) & ~on_plateau)
        if crowded and high > 1.15 * low and np.nanmax(highest) < top * 1.05:
            return float(np.median(bright[on_plateau]))
    return None


def shared_ceiling(samples: Samples) -> float | None:
    """The highest value of float frames, if two exposures end at just that: few lights clip."""
    tops = np.fmax.reduce(samples.peaks.reshape(len(samples.peaks), -1), axis=1, initial=0)
    level = np.flatnonzero(tops >= _SAME_CEILING * tops.max())
    means = np.nan_to_num(samples.levels[level]).sum(axis=(1, 2))
    return float(tops.max()) if means.max() > _OTHER_EXPOSURE * means.min() else None


def find_black(samples: Samples, white: float) -> Array:
    """Per channel, the level that more exposure would not raise."""
    levels = samples.levels[samples.darkest_first()]
    levels = levels[:, np.isfinite(levels).all(axis=(0, 2))]
    if levels.shape[1] < 10 * _FEWEST_BLOCKS:
        return np.zeros(3)
    black = np.array([_black_of(levels[..., channel]) for channel in range(3)])
    raised = black.min() > _LOWEST_RAISED_BLACK and black.max() < _HIGHEST_BLACK * white
    return black if raised else np.zeros(3)


def _black_of(levels: Array) -> float:
    """Shadows in a brighter frame against the darkest lie on a line that meets y = x at black."""
    ranked = levels[:, np.argsort(levels.sum(axis=0), kind="stable")]
    count = ranked.shape[1]
    deepest = np.median(ranked[:, : count // 30], axis=1)
    lighter = np.median(ranked[:, count // 5 : count // 3], axis=1)
    rise = lighter - deepest
    for frame in range(1, len(levels)):
        if rise[frame] > 1.3 * rise[0] + 0.01:
            gap = deepest[frame] - deepest[0]
            black = deepest[0] - gap * max(rise[0], 0) / (rise[frame] - rise[0])
            return float(np.clip(black, 0, deepest[0]))
    return 0.0
