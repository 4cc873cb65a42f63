"""Colour spaces."""

from __future__ import annotations

from dataclasses import dataclass

Chromaticity = tuple[float, float]


@dataclass(frozen=True)
class Primaries:
    """CIE xy of an RGB space's red, green, blue and white."""

    red: Chromaticity
    green: Chromaticity
    blue: Chromaticity
    white: Chromaticity


SRGB = Primaries((0.64, 0.33), (0.30, 0.60), (0.15, 0.06), (0.3127, 0.3290))
