"""Automatic exposure: the few numbers that decide how a whole scene is rendered."""

from __future__ import annotations

from dataclasses import astuple, dataclass

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.tonemap.curve import GREY, WHITE_STOPS

_DEEPEST_STOPS = 26  # anything this far under the brightest area is black, and is not metered
_SHADOW_STOPS = 2.6  # below grey: where full strength puts the shadows
_HIGHLIGHT_STOPS = WHITE_STOPS - 0.9  # above grey: where it puts the highlights
_CANDELAS_PER_UNIT = 1.2  # ISO 12232: the cd/m² that clip at a relative exposure of 1
# How far below grey the middle of a dim scene is shown: (log10 cd/m², stops).
_DIMNESS = ((-1.0, 0.7), (1.2, 0.0))


@dataclass(frozen=True)
class Metering:
    """Levels of a scene, in stops above a radiance of 0.18."""

    shadows: float
    middle: float
    highlights: float
    peak: float
    key_stops: float  # where the middle is shown, above the screen's grey

    @property
    def exposure_stops(self) -> float:
        """The gain of a single, well-judged exposure."""
        return self.key_stops - self.middle

    def towards(self, other: Metering, share: float) -> Metering:
        pairs = zip(astuple(self), astuple(other), strict=True)
        return Metering(*(mine + share * (theirs - mine) for mine, theirs in pairs))


def meter(stops: Array, unit_exposure: float | None) -> Metering:
    """Judge a scene from its brightness in stops. The radiance's scale makes no difference."""
    lit = np.sort(stops[stops >= stops.max() - _DEEPEST_STOPS]).astype(float)

    def between(low: float, high: float) -> float:
        # A mean over ranks moves smoothly where a percentile would jump across a gap.
        return float(lit[int(low * len(lit)) : int(high * len(lit)) + 1].mean())

    shadows, middle = between(0.02, 0.12), between(0.2, 0.85)
    highlights, peak = between(0.96, 0.998), between(0.9995, 1.0)
    # Snow lies close under its highlights and is light; a night lies far under its lamps.
    key = float(np.interp(highlights - middle, (0.0, 0.7, 2.5, 7.0), (0.5, 0.8, 0.0, -0.7)))
    if unit_exposure:
        candelas = _CANDELAS_PER_UNIT * GREY * 2**middle / unit_exposure
        key -= float(np.interp(np.log10(candelas), *_DIMNESS))
    return Metering(shadows, middle, highlights, peak, key)


def compress(stops: Array, metering: Metering, strength: float) -> Array:
    """The global curve: scene stops to stops above the screen's grey.

    It eases the highlights and shadows towards the middle, as far as the screen needs, and leaves
    the contrast beyond them, so that lamps still reach white and the depths black.
    """
    offset = stops - metering.middle
    above, below = metering.highlights - metering.middle, metering.middle - metering.shadows
    room_above = _HIGHLIGHT_STOPS - metering.key_stops
    lowered = max(above - room_above, 0) * (1 - (1 - strength) ** 2)
    raised = min(max(below - _SHADOW_STOPS, 0), 4.0) * strength
    return (
        metering.key_stops
        + offset
        - _eased(offset, above, lowered)
        + _eased(-offset, below, raised)
    )


def _eased(distance: Array, span: float, amount: float) -> Array:
    """Rises smoothly from 0 at a distance of 0, through `amount` at `span`, then levels off."""
    if amount <= 0:
        return np.zeros_like(distance)
    start, end = min(1.5, span / 2), 2.0

    def ramp(value: Array, width: float) -> Array:
        return np.clip(value, 0, width) ** 2 / (2 * width) + np.maximum(value - width, 0)

    slope = min(amount / (span - start / 2), 0.85)
    return slope * (ramp(distance, start) - ramp(distance - span, end))
