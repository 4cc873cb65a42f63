"""Automatic exposure: the few numbers that decide how a whole scene is rendered."""

from __future__ import annotations

from dataclasses import astuple, dataclass

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.tonemap.curve import GREY

_DEEPEST_STOPS = 26  # anything this far under the brightest area is black, and is not metered
_OPEN_HIGHLIGHT_STOPS = 2.6  # above grey: how far opening up against the light may lift them
_TOP_SHARE = 0.02  # of the brightest areas' pixels; they set the top
_CLIPPED = ((0.25, 0.6), (1, 0))  # (stops from the top up to the ceiling, how surely it clipped)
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
    glints: float = 0.0  # from the peak up to the brightest pixels
    clipped: float = 0.0  # 0 to 1: how surely those clipped in every frame, however few they are

    @property
    def top(self) -> float:
        return self.peak + self.glints

    @property
    def exposure_stops(self) -> float:
        """The gain of a single, well-judged exposure."""
        return self.key_stops - self.middle

    def towards(self, other: Metering, share: float) -> Metering:
        pairs = zip(astuple(self), astuple(other), strict=True)
        return Metering(*(mine + share * (theirs - mine) for mine, theirs in pairs))


def meter(
    stops: Array, unit_exposure: float | None, brightest: Array, ceiling: float | None
) -> Metering:
    """Judge a scene from its reduced copy and its `brightest` pixels, in stops.

    `ceiling` is where the darkest frame clips. The radiance's scale makes no difference.
    """
    lit = np.sort(stops[stops >= stops.max() - _DEEPEST_STOPS]).astype(float)

    def between(low: float, high: float) -> float:
        # A mean over ranks moves smoothly where a percentile would jump across a gap.
        return float(lit[int(low * len(lit)) : int(high * len(lit)) + 1].mean())

    shadows, middle = between(0.02, 0.12), between(0.2, 0.85)
    highlights, peak = between(0.96, 0.998), between(0.9995, 1.0)
    blown = float(np.interp(peak - between(0.99, 0.995), (0.001, 0.006), (1, 0)))
    top = max(float(np.quantile(brightest, 1 - _TOP_SHARE)), peak)
    if ceiling is None:  # only clipping makes many pixels exactly alike
        clipped = max(blown, float(np.mean(np.abs(brightest - top) < 1e-4) > _TOP_SHARE))
    else:
        clipped = float(np.interp(ceiling - top, *_CLIPPED))
        blown *= clipped
    key = float(np.interp(highlights - middle, *_KEYS))
    # Against the light, a large sky drags the middle up: open up as far as the top allows.
    wanted = float(np.interp(middle - shadows, (2.0, 5.0), (0.0, 0.7 + 1.5 * blown)))
    allowed = _OPEN_HIGHLIGHT_STOPS + blown - (key + highlights - middle)
    key += max(min(wanted, allowed), 0)
    if unit_exposure:
        candelas = _CANDELAS_PER_UNIT * GREY * 2**middle / unit_exposure
        key -= float(np.interp(np.log10(candelas), *_DIMNESS))
    return Metering(shadows, middle, highlights, peak, blown, key, top - peak, clipped)
