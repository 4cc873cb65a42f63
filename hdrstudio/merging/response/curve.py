"""A camera's response: the light that each pixel level stands for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.core.colour import srgb_to_linear

LEVELS = np.linspace(0.0, 1.0, 256)  # where curves are tabulated, as shares of full scale
MID_GREY = 0.18
MID_GREY_LEVEL = 0.4614  # of MID_GREY, in sRGB


@dataclass(frozen=True, eq=False)
class Response:
    # (3, 256): red, green and blue light at each of LEVELS. Never falling; mid grey is 0.18.
    curves: Array
    method: str  # how the curves were made: debevec, mitsunaga, linear or srgb

    def light(self, levels: Array, channel: int) -> Array:
        if self.method == "linear":
            return levels  # float frames go beyond 1
        return np.interp(levels, LEVELS, self.curves[channel])


LINEAR_RESPONSE = Response(np.tile(LEVELS, (3, 1)), "linear")
SRGB_RESPONSE = Response(np.tile(srgb_to_linear(LEVELS), (3, 1)), "srgb")
