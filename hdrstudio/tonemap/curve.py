"""The film-like curve that ends every tone mapper: exposed light to light on the screen."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import Array

GREY = 0.18  # passes through the curve unchanged
WHITE_STOPS = 3.5  # above grey; here the curve reaches white

# The curve is LIMIT × p / (p + KNEE), with p = light^1.5.
_AT_GREY, _AT_WHITE = GREY**1.5, (GREY * 2**WHITE_STOPS) ** 1.5
KNEE = _AT_GREY * _AT_WHITE * (1 - GREY) / (GREY * _AT_WHITE - _AT_GREY)
LIMIT = 1 + KNEE / _AT_WHITE


def to_screen(light: Array) -> Array:
    power = light * np.sqrt(light)
    return np.minimum(LIMIT * power / (power + KNEE), 1)


def from_screen(shown: Array) -> Array:
    """The light that `to_screen` takes to `shown`, which is from 0 to 1."""
    return (KNEE * shown / (LIMIT - shown)) ** (2 / 3)
