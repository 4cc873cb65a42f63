"""The local mapper: the curve moves each pixel's surround, and the detail in it is put back."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import F32, Array, Floats
from hdrstudio.tonemap.curve import WHITE_STOPS
from hdrstudio.tonemap.mappers.compression import compress, highlight_share, ramp
from hdrstudio.tonemap.metering import Metering

# The screen's curve flattens light tones, so they get more texture than the scene had:
# (stops above the screen's grey, extra texture).
_CLARITY = ((0.9, 1.9), (0.2, 0.9))
_GLARE = 0.7  # the share of its prominence that a patch of light loses, at full strength
_FUSED_STOPS = 2.0  # above grey; up to here fusion has its own way
# Above grey: the highest mean level that leaves room for detail, without and with a clipped top.
_BRIGHTEST_MEAN_STOPS = 2.5, 3.0
_HEADROOM_STOPS = 0.6  # under white; detail that reaches into it is eased


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A scene in stops, on a grid of (rows, columns, layers)."""

    levels: Floats  # the brightness of each layer
    surround: Floats
    prominence: Floats  # how far all that is near in place and level stands above its surround

    @property
    def detail(self) -> Floats:
        return self.levels - self.surround


def map_locally(
    scene: Decomposition, metering: Metering, strength: float, fused: Floats | None = None
) -> tuple[Array, Array]:
    """The tones and their surrounds, in stops above the screen's grey.

    With `fused` tones, the result is those. But blending burns small lights out, so they are held
    to the local mapper's level.
    """
    surround = compress(scene.surround, metering, strength, local=True)
    clarity = 1 + strength * np.interp(surround, *_CLARITY).astype(F32)
    texture = clarity * (scene.detail - scene.prominence)
    glow = scene.prominence * (1 - strength * _glare(scene.levels, metering))
    if fused is not None:
        surround = np.minimum(fused - glow - texture, np.maximum(surround, _FUSED_STOPS))
    share = highlight_share(strength)
    limit = float(np.interp(metering.clipped, (0, 1), _BRIGHTEST_MEAN_STOPS))
    surround = surround - share * ramp(surround + glow - limit, _HEADROOM_STOPS)
    tones = surround + glow + texture
    over = np.maximum(tones - (WHITE_STOPS - _HEADROOM_STOPS), 0)
    return tones - share * over**2 / (over + _HEADROOM_STOPS), surround


def _glare(levels: Floats, metering: Metering) -> Floats:
    """The middle tones keep their modelling, and the brightest things still shine."""
    shining = min(metering.highlights + 1.5, metering.top - 0.3)
    light = np.minimum(levels - metering.middle, shining - levels) / 1.5
    return _GLARE * light.clip(0, 1).astype(F32)
