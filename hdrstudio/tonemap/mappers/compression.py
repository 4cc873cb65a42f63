"""The curve that fits a scene's range to the screen's."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.tonemap.curve import WHITE_STOPS
from hdrstudio.tonemap.metering import Metering

_SHADOW_STOPS = 2.2  # below the middle: where full strength puts the shadows
_DEEPEST_LIFT_STOPS = 6.0  # below the middle; what lies deeper is mostly noise
_UNTOUCHED_STOPS = 0.7  # above the middle, at most, before the highlights begin to be eased
_SHOULDER_STOPS = 1.2  # under the top, in which a moon or a lampshade keeps its contrast
# Where the highlights and the top are shown, above the screen's grey, and the slope of the
# shoulder. All are lower for a local mapper, which then puts the detail back.
_GLOBAL, _LOCAL = (1.7, 2.8, 0.9), (1.25, 2.65, 0.4)
_SPECULAR_STOPS = 0.55  # added to the top if that clipped, and so needs no room for detail
_NIGHT_LIFT = 0.5  # per stop that the middle lies under grey: in the dark, what is lit must shine
_FULL_STRENGTH_STOPS = 0.25  # taken from the highlights at full strength
_SAVING_STRENGTH = 0.3  # from here on, small lights are fitted wholly into the room that is left
_FLATTEST_SHADOWS, _FLATTEST_LIGHTS, _FLATTEST_GAP = 0.4, 0.08, 0.02  # slopes
_CLIPPED_STOPS, _CLIPPING_SLOPE = WHITE_STOPS + 0.1, 1.8
_BEND_STOPS, _SHOULDER_BEND_STOPS = 1.5, 1.0


def compress(stops: Array, metering: Metering, strength: float, *, local: bool = False) -> Array:
    """Scene stops to stops above the screen's grey.

    It eases the highlights and shadows towards the middle, as far as the screen needs.
    """
    below, offset = metering.middle - metering.shadows, stops - metering.middle
    dark_loss = _eased(strength) * _loss(below, _SHADOW_STOPS, _FLATTEST_SHADOWS)
    lift = dark_loss * (ramp(-offset) - ramp(-offset - min(below, _DEEPEST_LIFT_STOPS)))
    return metering.key_stops + offset + lift - _lowering(offset, metering, strength, local)


def highlight_share(strength: float) -> float:
    """How much of the way down highlights are brought: all of it, from the usual strength on."""
    return _eased(strength / ToneOptions.strength)


def whitened(mapped: Array, stops: Array, metering: Metering) -> Array:
    """What clipped in every frame has no detail to save, and must not turn grey.

    The last stop under it rises to white, as it does in the darkest frame.
    """
    rising = _CLIPPED_STOPS + _CLIPPING_SLOPE * (stops - metering.top)
    lack = np.minimum(rising, stops + metering.exposure_stops) - mapped
    return mapped + metering.clipped * np.maximum(lack, 0)


def _lowering(offset: Array, metering: Metering, strength: float, local: bool) -> Array:
    """Three stretches: up to the highlights, across the gap to the shoulder, and the shoulder."""
    above, reach = metering.highlights - metering.middle, metering.top - metering.middle
    start = min(above / 6, _UNTOUCHED_STOPS)
    wanted, top, kept = _LOCAL if local else _GLOBAL
    wanted += local * _NIGHT_LIFT * max(-metering.key_stops, 0)
    top += metering.clipped * _SPECULAR_STOPS
    shoulder = min(_SHOULDER_STOPS, reach - start)
    knee = min(above, reach - shoulder)
    gap = reach - shoulder - knee

    wanted -= (
        _FULL_STRENGTH_STOPS * max(strength - ToneOptions.strength, 0) / (1 - ToneOptions.strength)
    )
    wanted = min(max(wanted, top - shoulder - gap), top - 0.6 * shoulder)
    shown = metering.key_stops + start
    light_loss = highlight_share(strength) * _loss(knee - start, wanted - shown, _FLATTEST_LIGHTS)
    shown += (1 - light_loss) * (knee - start)
    gap_loss = _loss(gap, top - shown - kept * shoulder, _FLATTEST_GAP)
    shown += (1 - gap_loss) * gap
    shoulder_loss = _loss(shoulder, top - shown, kept / 2)

    past_start, past_knee = ramp(offset - start), ramp(offset - knee)
    # However close the corners lie, a later one may not begin before an earlier one.
    past_gap = np.minimum(ramp(offset - knee - gap, _SHOULDER_BEND_STOPS), past_knee)
    small_lights = gap_loss * (past_knee - past_gap) + shoulder_loss * past_gap
    return (
        light_loss * (past_start - past_knee) + _eased(strength / _SAVING_STRENGTH) * small_lights
    )


def _eased(strength: float) -> float:
    """The last stops that are saved matter most to the eye."""
    return 1 - max(1 - strength, 0) ** 2


def _loss(span_stops: float, room_stops: float, flattest: float) -> float:
    """The share of its contrast that a span must give up to fit its room."""
    return 1 - max(room_stops / span_stops, flattest) if span_stops > max(room_stops, 0) else 0.0


def ramp(stops: Array, bend_stops: float = _BEND_STOPS) -> Array:
    """max(stops, 0) with its corner rounded off."""
    bend = np.clip(stops + bend_stops / 2, 0, bend_stops)
    return bend**2 / (2 * bend_stops) + np.maximum(stops - bend_stops / 2, 0)
