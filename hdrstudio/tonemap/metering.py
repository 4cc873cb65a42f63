"""Automatic exposure: the few numbers that decide how a whole scene is rendered."""

from __future__ import annotations

from dataclasses import astuple, dataclass

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.tonemap.curve import GREY, WHITE_STOPS

_DEEPEST_STOPS = 26  # anything this far under the brightest area is black, and is not metered
_SHADOW_STOPS = 2.2  # below the middle: where full strength puts the shadows
_HIGHLIGHT_STOPS = 1.8  # above grey: where it puts the highlights
_DEEPEST_LIFT_STOPS = 6.0  # below the middle; what lies deeper is mostly noise
_FLATTEST_SHADOWS, _FLATTEST_LIGHTS, _FLATTEST_GLINTS = 0.4, 0.15, 0.5  # slopes of the curve
_UNTOUCHED_STOPS = 0.7  # above the middle, at most, before the highlights begin to be eased
_BEND_STOPS = 1.5
_CANDELAS_PER_UNIT = 1.2  # ISO 12232: the cd/m² that clip at a relative exposure of 1
# Snow lies close under its highlights and is light; a night lies far under its lamps:
# (stops from the middle to the highlights, stops above grey at which the middle is shown).
_KEYS = ((0.0, 0.7, 2.2, 4.7, 7.0), (0.5, 0.9, 0.2, 0.2, -0.5))
# How much further below grey the middle of a dim scene is shown: (log10 cd/m², stops).
_DIMNESS = ((-1.0, 0.6), (1.2, 0.0))


@dataclass(frozen=True)
class Metering:
    """Levels of a scene, in stops above a radiance of 0.18."""

    shadows: float
    middle: float
    highlights: float
    peak: float
    blown: float  # 0 to 1: how surely the peak is a flat area that clipped in every frame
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
    blown = float(np.interp(peak - between(0.99, 0.995), (0.001, 0.006), (1, 0)))
    key = float(np.interp(highlights - middle, *_KEYS))
    # Against the light, a large sky drags the middle up: open up as far as the top allows.
    wanted = float(np.interp(middle - shadows, (2.0, 5.0), (0.0, 0.7 + 1.5 * blown)))
    allowed = _HIGHLIGHT_STOPS + 0.8 + blown - (key + highlights - middle)
    key += max(min(wanted, allowed), 0)
    if unit_exposure:
        candelas = _CANDELAS_PER_UNIT * GREY * 2**middle / unit_exposure
        key -= float(np.interp(np.log10(candelas), *_DIMNESS))
    return Metering(shadows, middle, highlights, peak, blown, key)


def compress(stops: Array, metering: Metering, strength: float) -> Array:
    """The global curve: scene stops to stops above the screen's grey.

    It eases the highlights and shadows towards the middle, as far as the screen needs, and keeps
    enough contrast beyond them that lamps still reach white and the depths black.
    """
    above, below = metering.highlights - metering.middle, metering.middle - metering.shadows
    glints = metering.peak - metering.highlights
    # An area that clipped in every frame has no detail to save, and must not turn grey.
    top = _HIGHLIGHT_STOPS + metering.blown * max(WHITE_STOPS - _HIGHLIGHT_STOPS - glints / 2, 0)
    share = 1 - (1 - strength) ** 2  # the last stops that are saved matter most to the eye
    start = min(above / 6, _UNTOUCHED_STOPS)
    room = top - metering.key_stops - start
    light_loss = share * _loss(above - start, room, _FLATTEST_LIGHTS)
    glint_loss = share * _loss(glints, WHITE_STOPS + 0.5 - top, _FLATTEST_GLINTS)
    dark_loss = share * _loss(below, _SHADOW_STOPS, _FLATTEST_SHADOWS)
    offset = stops - metering.middle
    return (
        metering.key_stops
        + offset
        - light_loss * _ramp(offset - start)
        - (glint_loss - light_loss) * _ramp(offset - above)
        + dark_loss * (_ramp(-offset) - _ramp(-offset - min(below, _DEEPEST_LIFT_STOPS)))
    )


def _loss(span_stops: float, room_stops: float, flattest: float) -> float:
    """The share of its contrast that a span must give up to fit its room."""
    return min(1 - room_stops / span_stops, 1 - flattest) if span_stops > room_stops else 0.0


def _ramp(stops: Array) -> Array:
    """max(stops, 0) with its corner rounded off."""
    bend = np.clip(stops + _BEND_STOPS / 2, 0, _BEND_STOPS)
    return bend**2 / (2 * _BEND_STOPS) + np.maximum(stops - _BEND_STOPS / 2, 0)
