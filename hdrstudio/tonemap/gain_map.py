"""How much brighter than the tone-mapped picture an HDR screen should show each pixel."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, Bytes, Floats
from hdrstudio.core.colour import srgb_to_linear
from hdrstudio.tonemap.curve import GREY
from hdrstudio.tonemap.mapping import ToneMap
from hdrstudio.tonemap.survey import luminance

HEADROOM_STOPS = 3.0
_LIGHT_OF_LEVEL = srgb_to_linear(np.arange(256) / 255).astype(F32)


def gain_map(tone_map: ToneMap, pixels: Floats, shown: Bytes) -> Bytes:
    """The light that mapping `pixels` to `shown` took away; 255 is `HEADROOM_STOPS`."""
    exposure = F32(2 ** (tone_map.metering.exposure_stops + tone_map.options.exposure_ev))
    scene = luminance(pixels, tone_map.primaries) * exposure
    screen = luminance(_LIGHT_OF_LEVEL.take(shown), tone_map.primaries)
    # Below grey the picture already looks as it should.
    lost_stops = np.log2(np.maximum(scene / np.maximum(screen, F32(GREY)), 1))
    return np.rint(255 * np.tanh(lost_stops / HEADROOM_STOPS)).astype(np.uint8)
