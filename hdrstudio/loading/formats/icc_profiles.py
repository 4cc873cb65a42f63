"""What an embedded colour profile means."""

from __future__ import annotations

import enum
import re
import struct
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import astuple
from functools import lru_cache

import numpy as np

from hdrstudio.core import colour, icc
from hdrstudio.core.arrays import Array, Floats
from hdrstudio.loading.formats.hdr_curves import HLG, PQ

CURVE_POINTS = 65536
UNUSABLE_PRIMARIES = "states primaries that cannot be used, and is taken as linear sRGB"
_SAME_CHROMATICITY = 0.05  # sRGB is also met with as adapted to D50
_RELATIVE_COLORIMETRIC = 1
_BLACK_POINT_COMPENSATION = 0x2000

# ITU-T H.273 codes, as HEIC, AVIF and PNG give them.
_CODED_PRIMARIES = {9: colour.REC2020, 12: colour.DISPLAY_P3}
_LINEAR_TRANSFER = 8


class ProfileKind(enum.Enum):
    UNUSABLE = enum.auto()
    MATRIX = enum.auto()  # RGB by primaries and a curve, which is all that later stages know
    TABLE = enum.auto()  # RGB by look-up table
    GREY = enum.auto()
    CMYK = enum.auto()


_SPACES = {
    b"RGB ": ("rgb", 3, ProfileKind.TABLE),
    b"GRAY": ("gray", 1, ProfileKind.GREY),
    b"CMYK": ("cmyk", 4, ProfileKind.CMYK),
}


def profile_of_codes(primaries: int, transfer: int) -> tuple[bytes | None, int | None]:
    """For a pair of H.273 codes: the ICC profile, and the HDR curve to be undone before it."""
    space = _CODED_PRIMARIES.get(primaries, colour.SRGB)
    if transfer in (_LINEAR_TRANSFER, PQ, HLG):
        return colour.linear_profile(space), None if transfer == _LINEAR_TRANSFER else transfer
    return None if space == colour.SRGB else colour.display_profile(space), None


def profile_of_chromaticities(points: Iterable[float | str]) -> bytes | None:
    """A linear profile from the x and y of red, green, blue and white; None if they are absurd."""
    with suppress(ValueError, TypeError, ArithmeticError, struct.error), np.errstate(all="raise"):
        stated = np.array([*points], float).reshape(4, 2)
        profile = colour.linear_profile(colour.Primaries(*((x, y) for x, y in stated.tolist())))
        space = colour.primaries_of(profile)  # a known space's exact values; sRGB's on failure
        if space != colour.SRGB or np.abs(stated - astuple(space)).max() < _SAME_CHROMATICITY:
            return colour.linear_profile(space)
    return None


def with_hdr_curve(profile: bytes | None) -> tuple[bytes | None, int | None]:
    """As `profile_of_codes`, for a profile that may name PQ or HLG in its `cicp` tag."""
    codes = re.search(rb"cicp\0{4}(.)([\x10\x12])", profile or b"", re.S)
    return profile_of_codes(ord(codes[1]), ord(codes[2])) if codes else (profile, None)


@lru_cache(maxsize=16)
def kind_of(profile: bytes | None) -> ProfileKind:
    if not profile or profile[16:20] not in _SPACES:
        return ProfileKind.UNUSABLE
    _, channels, kind = _SPACES[profile[16:20]]
    try:
        through_littlecms(np.zeros((1, 1, channels), np.uint8), profile, None)
    except (RuntimeError, ValueError):
        return ProfileKind.UNUSABLE
    return ProfileKind.MATRIX if icc.read_colorants(profile) else kind


def through_littlecms(samples: Array, source: bytes, target: bytes | None) -> Array:
    """(rows, columns, channels) samples as RGB of the same type; no `target` means sRGB."""
    import imagecodecs

    space, channels, _ = _SPACES[source[16:20]]
    return imagecodecs.cms_transform(
        np.ascontiguousarray(samples[..., 0] if channels == 1 else samples),
        source,
        target or colour.display_profile(colour.SRGB),
        colorspace=space,
        outcolorspace="rgb",
        intent=_RELATIVE_COLORIMETRIC,
        flags=_BLACK_POINT_COMPENSATION if space == "cmyk" else 0,
    )


@lru_cache(maxsize=16)
def tone_curve(profile: bytes | None, points: int = CURVE_POINTS) -> Floats:
    """The light that evenly spaced levels of grey stand for, from black to white."""
    levels = np.linspace(0, 1, points, dtype=np.float32)
    if profile is None:
        return colour.srgb_to_linear(levels)
    linear = colour.linear_profile(colour.primaries_of(profile))
    light = through_littlecms(levels[None, :, None].repeat(3, axis=2), profile, linear)[0, :, 1]
    return np.maximum.accumulate(np.nan_to_num(light).clip(0, 1))


def is_linear(profile: bytes | None) -> bool:
    return np.allclose(tone_curve(profile, 9), np.linspace(0, 1, 9), atol=0.004)


def same_space(first: bytes | None, second: bytes | None) -> bool:
    """Whether two profiles differ in name only, as the many sRGB profiles do."""
    return first == second or (
        colour.primaries_of(first) == colour.primaries_of(second)
        and np.allclose(tone_curve(first, 33), tone_curve(second, 33), atol=0.001)
    )
