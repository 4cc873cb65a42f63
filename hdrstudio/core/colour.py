"""Colour spaces."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hdrstudio.core import icc
from hdrstudio.core.arrays import Array, Matrix

Chromaticity = tuple[float, float]


@dataclass(frozen=True)
class Primaries:
    """CIE xy of an RGB space's red, green, blue and white."""

    red: Chromaticity
    green: Chromaticity
    blue: Chromaticity
    white: Chromaticity


SRGB = Primaries((0.64, 0.33), (0.30, 0.60), (0.15, 0.06), (0.3127, 0.3290))
DISPLAY_P3 = Primaries((0.68, 0.32), (0.265, 0.69), (0.15, 0.06), SRGB.white)
ADOBE_RGB = Primaries((0.64, 0.33), (0.21, 0.71), (0.15, 0.06), SRGB.white)
REC2020 = Primaries((0.708, 0.292), (0.17, 0.797), (0.131, 0.046), SRGB.white)
PROPHOTO = Primaries((0.7347, 0.2653), (0.1596, 0.8404), (0.0366, 0.0001), (0.3457, 0.3585))

_NAMES = {
    SRGB: "sRGB",
    DISPLAY_P3: "Display P3",
    ADOBE_RGB: "Adobe RGB",
    REC2020: "Rec. 2020",
    PROPHOTO: "ProPhoto RGB",
}
_SAME_COLORANTS = 0.002  # vendors' versions of one space differ by less than this in XYZ
BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)


def name_of(primaries: Primaries) -> str:
    return _NAMES.get(primaries, "custom RGB")


def rgb_to_xyz(primaries: Primaries) -> Matrix:
    """Takes a column of linear RGB to XYZ; (1, 1, 1) goes to the space's own white, with Y = 1."""
    corners = (primaries.red, primaries.green, primaries.blue)
    directions = np.array([(x, y, 1 - x - y) for x, y in corners]).T
    return directions * np.linalg.solve(directions, _xyz(primaries.white))


def conversion_matrix(source: Primaries, target: Primaries) -> Matrix:
    """Takes a column of linear RGB from one space to another. White stays white."""
    if source == target:
        return np.eye(3)
    return np.linalg.solve(_colorants(target), _colorants(source)).astype(np.float64)


def srgb_to_linear(levels: Array) -> Array:
    """Undo the sRGB curve on levels from 0 to 1."""
    curved = ((np.maximum(levels, 0) + 0.055) / 1.055) ** 2.4
    return np.where(levels <= 0.04045, levels / 12.92, curved)


def linear_to_srgb(light: Array) -> Array:
    """Apply the sRGB curve to light from 0 to 1."""
    curved = 1.055 * np.maximum(light, 0) ** (1 / 2.4) - 0.055
    return np.where(light <= 0.0031308, light * 12.92, curved)


@lru_cache(maxsize=32)
def primaries_of(profile: bytes | None) -> Primaries:
    """An ICC profile's primaries under its own white; sRGB if it is absent or has none."""
    found = None if profile is None else icc.read_colorants(profile)
    if found is None:
        return SRGB
    # Old profiles do not say how they were adapted, so known spaces are matched under D50.
    for known in _NAMES:
        if np.abs(_colorants(known) - found.under_d50).max() < _SAME_COLORANTS:
            return known
    try:
        with np.errstate(all="raise"):
            to_d50 = found.to_d50 if found.to_d50 is not None else _adaptation_to_d50(found.white)
            native = np.linalg.solve(to_d50, found.under_d50)
            columns = np.column_stack([native, native.sum(axis=1)])
            points = (columns[:2] / columns.sum(axis=0)).T.round(5).tolist()
    except (np.linalg.LinAlgError, FloatingPointError):
        return SRGB
    plausible = all(0.2 < value < 0.5 for value in points[3]) and np.linalg.det(native) > 0.01
    return Primaries(*((x, y) for x, y in points)) if plausible else SRGB


def linear_profile(primaries: Primaries) -> bytes:
    """An ICC profile for values that are proportional to light."""
    return _profile(f"Linear {name_of(primaries)}", primaries, icc.LINEAR_CURVE)


def display_profile(primaries: Primaries) -> bytes:
    """An ICC profile with these primaries and the sRGB curve."""
    name = name_of(primaries)
    own_curve = primaries in (SRGB, DISPLAY_P3)
    return _profile(name if own_curve else f"{name} with the sRGB curve", primaries, icc.SRGB_CURVE)


def gamma_profile(primaries: Primaries, gamma: float) -> bytes:
    """An ICC profile with these primaries and a power curve."""
    return _profile(f"{name_of(primaries)} with gamma {gamma:.2g}", primaries, (gamma,))


def _profile(name: str, primaries: Primaries, curve: tuple[float, ...]) -> bytes:
    to_d50 = _adaptation_to_d50(_xyz(primaries.white))
    return icc.write_profile(name, _colorants(primaries), to_d50, curve)


def _colorants(primaries: Primaries) -> Matrix:
    return _adaptation_to_d50(_xyz(primaries.white)) @ rgb_to_xyz(primaries)


def _adaptation_to_d50(white: Array) -> Matrix:
    gains = (BRADFORD @ icc.D50) / (BRADFORD @ white)
    return np.linalg.solve(BRADFORD, gains[:, None] * BRADFORD)


def _xyz(point: Chromaticity) -> Array:
    x, y = point
    return np.array([x / y, 1.0, (1 - x - y) / y])
