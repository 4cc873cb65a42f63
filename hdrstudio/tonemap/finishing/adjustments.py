"""Highlights, shadows, contrast and local detail, on stops above the screen's grey."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.tonemap.curve import WHITE_STOPS

# What each control does at its end. None can reverse tones.
_HIGHLIGHT_STOPS, _SHADOW_STOPS, _CONTRAST_SLOPE, _DETAIL_GAIN = 0.85, 1.8, 0.35, 0.8
_HIGHLIGHTS_FROM, _SHADOWS_FROM, _SHADOWS_FULL = -0.6, 0.8, -3.5


def adjusted(mapped: Array, surround: Array, detail: Array, options: ToneOptions) -> Array:
    """Highlights and shadows go by the `surround`, so that the `detail` in them is kept.

    White stays where it is, so that a sun cannot turn grey.
    """
    under_white = 1 - _smoothstep(surround, WHITE_STOPS - 1.5, WHITE_STOPS + 0.1)
    if options.highlights:
        light = _smoothstep(surround, _HIGHLIGHTS_FROM, WHITE_STOPS - 1.5) * under_white
        mapped = mapped + options.highlights * _HIGHLIGHT_STOPS * light
    if options.shadows:
        dark = _smoothstep(surround, _SHADOWS_FROM, _SHADOWS_FULL)
        mapped = mapped + options.shadows * _SHADOW_STOPS * dark
    if options.contrast:
        spread = 3 * np.tanh(mapped / 3) * (1 - _smoothstep(mapped, 1.0, WHITE_STOPS + 0.1))
        mapped = mapped + options.contrast * _CONTRAST_SLOPE * spread
    if options.detail:
        mapped = mapped + options.detail * _DETAIL_GAIN * under_white * detail / (
            1 + np.abs(detail) / 2
        )
    return mapped


def _smoothstep(values: Array, start: float, end: float) -> Array:
    along = ((values - start) / (end - start)).clip(0, 1)
    return along * along * (3 - 2 * along)
