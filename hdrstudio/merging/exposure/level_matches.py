"""Which level of one frame shows the same light as which level of another.

Each match is the median of many blocks of one tone. Things that moved are outvoted, and rare
tones count as much as common ones.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.merging.exposure.clipping import ClippingLevels
from hdrstudio.merging.exposure.samples import Samples

_TONES = 64
_FEWEST_BLOCKS = 5
_GAPS = (1, 2, 4)  # finely stepped brackets need distant pairs too
_UNCLIPPED = 0.985
_LEVEL_ERROR = 0.3 / 255  # what no amount of averaging removes
_DEEPEST_CODED, _DEEPEST_LINEAR = 5 / 255, 0.002


@dataclass(frozen=True, eq=False)
class LevelMatches:
    """Parallel arrays. Levels run from 0 at black to 1 at white."""

    darker: Array  # frame index
    brighter: Array
    channel: Array
    low: Array  # the level in the darker frame
    high: Array
    error_stops: Array  # the expected error of the ratio of light between `high` and `low`
    tint_stops: Array  # the part of that ratio which is due to the frames' white balances

    def __len__(self) -> int:
        return len(self.low)

    def only(self, wanted: Array) -> LevelMatches:
        return LevelMatches(*(getattr(self, field.name)[wanted] for field in fields(self)))

    def tinted(self, tints: Array) -> LevelMatches:
        """`tints` are in stops, by frame and channel."""
        change = tints[self.brighter, self.channel] - tints[self.darker, self.channel]
        return replace(self, tint_stops=change)

    def steps(self, frames: int) -> Array:
        """The matrix that takes the frames' exposures in stops to each match's difference."""
        return np.eye(frames)[self.brighter] - np.eye(frames)[self.darker]


def find_matches(samples: Samples, limits: ClippingLevels, *, linear: bool) -> LevelMatches:
    order = samples.darkest_first()
    levels = limits.normalised(samples.levels)
    unclipped = samples.peaks < _UNCLIPPED * limits.white
    found = [np.empty((6, 0))]
    for gap in _GAPS:
        for darker, brighter in zip(order, order[gap:], strict=False):
            each = unclipped[darker] & unclipped[brighter]
            whole = each.all(axis=1)
            for channel in range(3):
                # One clipped channel distorts the others, but under coloured light one always is.
                both = whole if 4 * whole.sum() > each[:, channel].sum() else each[:, channel]
                tones = _median_tones(
                    levels[darker, both, channel], levels[brighter, both, channel]
                )
                names = np.tile([[darker], [brighter], [channel]], tones.shape[1])
                found.append(np.vstack([names, tones]))
    table = np.hstack(found)
    table = table[:, table[3:5].min(axis=0) > (_DEEPEST_LINEAR if linear else _DEEPEST_CODED)]
    low, high, error = table[3:]
    if linear:
        error_stops = np.hypot(error, _LEVEL_ERROR / 8) * np.hypot(1 / low, 1 / high) / np.log(2)
    else:
        error_stops = np.hypot(error, _LEVEL_ERROR) * np.hypot(_slope(low), _slope(high))
    darker_of, brighter_of, channel_of = table[:3].astype(int)
    error_stops = np.hypot(error_stops, 0.004)
    return LevelMatches(darker_of, brighter_of, channel_of, low, high, error_stops, 0 * low)


def robust_weights(matches: LevelMatches, misfit_stops: Array) -> Array:
    """Row weights for least squares that follow the real scatter and mute outliers (Cauchy)."""
    misfit = np.abs(misfit_stops) / matches.error_stops
    scatter = max(0.5, 1.5 * float(np.median(misfit))) if len(matches) else 1.0
    return 1 / (matches.error_stops * np.hypot(scatter, misfit / 2))


def _slope(levels: Array) -> Array:
    """Stops per level of a typical camera, whose curve is flat at the shoulder."""
    return 2.5 / levels + 1 / (1.02 - levels)


def _median_tones(dark: Array, bright: Array) -> Array:
    """Rows of the dark level, the bright level and their standard error, one column per tone."""
    # Both frames are noisy, so tones are cut across the diagonal and not along either axis.
    middle, gap = ((dark + bright) / 2).clip(0, 1), (bright - dark).clip(-1, 1)
    tone = (np.sqrt(middle) * _TONES).astype(int)
    counts = np.bincount(tone, minlength=_TONES + 1)
    full = np.flatnonzero(counts >= _FEWEST_BLOCKS)
    starts, counts = (counts.cumsum() - counts)[full], counts[full]

    def quantiles(values: Array, *shares: float) -> list[Array]:
        ranked = np.sort(4 * tone + values)
        places = (starts + share * (counts - 1) for share in shares)
        return [np.interp(place, np.arange(len(ranked)), ranked) - 4 * full for place in places]

    if not len(full):
        return np.empty((3, 0))
    (centre,), (lower, median, upper) = quantiles(middle, 0.5), quantiles(gap, 0.25, 0.5, 0.75)
    # Neighbouring blocks err together, so a large count earns only limited trust.
    error = (upper - lower + 0.002 * (counts < 12)) / np.sqrt(counts.clip(max=50)) / 2
    return np.array([centre - median / 2, centre + median / 2, error])
