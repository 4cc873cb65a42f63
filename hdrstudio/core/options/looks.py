"""The looks that come with the program."""

from __future__ import annotations

from hdrstudio.core.options.tone import ToneOptions

LOOKS = {
    "natural": ToneOptions(),
    "interior": ToneOptions(
        exposure_ev=0.7, strength=0.85, highlights=-0.6, shadows=0.3, contrast=0.3, detail=0.1
    ),
    "vivid": ToneOptions(
        exposure_ev=0.3, highlights=-0.4, shadows=0.2, contrast=0.6, detail=0.3, saturation=0.75
    ),
    "black and white": ToneOptions(exposure_ev=0.15, contrast=0.6, detail=0.35, saturation=-1.0),
}
