"""From samples as a file stores them (grey, CMYK, Lab, alpha, any depth) to RGB."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np

from hdrstudio.core import colour, icc
from hdrstudio.core.arrays import Array, Bytes, Flags, Pixels, full_scale
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.loading.formats.hdr_curves import light_table
from hdrstudio.loading.formats.icc_profiles import (
    ProfileKind,
    is_linear,
    kind_of,
    through_littlecms,
)
from hdrstudio.loading.formats.records import DecodedImage

Model = Literal["auto", "cmyk", "lab"]  # "auto" is grey or RGB, by the number of channels


def widen(samples: Array, bits: int) -> Array:
    """`bits`-deep samples as uint8, uint16 or float32. The highest code becomes full scale."""
    if samples.dtype.kind == "f":
        with np.errstate(over="ignore", invalid="ignore"):
            return samples.astype(np.float32, copy=False)
    if samples.dtype.kind == "i":
        samples, bits = samples.clip(0), bits - 1
    dtype = np.dtype(np.uint8 if bits <= 8 else np.uint16)
    if bits == 8 * dtype.itemsize:
        return samples.astype(dtype, copy=False)
    if bits > 16:
        return (samples >> (bits - 16)).astype(dtype)
    table = np.linspace(0, 256**dtype.itemsize - 1, 1 << bits).round().astype(dtype)
    codes = samples.view(np.uint8) if samples.dtype == bool else samples
    return map_bands(codes, lambda band: table.take(band, mode="clip"))


def map_bands(pixels: Array, convert: Callable[[Array], Array]) -> Array:
    """`convert(pixels)` on all cores, with only a few rows of temporaries at a time."""
    first = convert(pixels[:1])
    result = np.empty((len(pixels), *first.shape[1:]), first.dtype)

    def work(top: int, bottom: int) -> None:
        result[top:bottom] = convert(pixels[top:bottom])

    over_bands(work, len(pixels))
    return result


def quantise(levels: Array, dtype: np.dtype[np.generic]) -> Pixels:
    """Levels from 0 to 1 as pixels. Floats are left unbounded."""
    if dtype.kind == "f":
        return levels.astype(dtype)
    return np.rint(levels.clip(0, 1) * full_scale(np.empty(0, dtype))).astype(dtype)


def to_decoded_image(
    samples: Array,
    model: Model,
    profile: bytes | None,
    *,
    premultiplied: bool = False,
    hdr_curve: int | None = None,
) -> DecodedImage:
    """`samples` are as `widen` gives them, with alpha last if there is any."""
    samples = np.atleast_3d(samples)
    count = 4 if model == "cmyk" else 3 if samples.shape[2] >= 3 else 1
    opaque, alpha = None, None
    if samples.shape[2] > count:
        opaque = samples[..., count] >= full_scale(samples) / 2
        alpha = _partial_alpha(samples[..., count])
        samples = map_bands(samples, _unmultiply) if premultiplied else samples[..., :count]
    if samples.dtype.kind == "f":
        if alpha is not None:
            alpha[np.isnan(samples).any(axis=2)] = 0
        samples, opaque = _finite(samples, opaque)
    elif hdr_curve:
        samples = map_bands(samples, light_table(hdr_curve, 256**samples.itemsize).take)
    pixels, profile, notices = _to_rgb(samples, model, profile)
    opaque = None if opaque is None or opaque.all() else opaque
    return DecodedImage(np.ascontiguousarray(pixels), profile, opaque, notices, alpha, count == 1)


def _partial_alpha(levels: Array) -> Bytes | None:
    """None if each pixel is wholly opaque or wholly transparent."""
    full = np.float32(full_scale(levels))
    alpha = map_bands(levels, lambda band: quantise(np.nan_to_num(band / full), np.dtype(np.uint8)))
    return alpha if np.any((alpha > 0) & (alpha < 255)) else None


def _unmultiply(band: Array) -> Array:
    alpha = band[..., -1:].astype(np.float32)
    with np.errstate(all="ignore"):
        return quantise(band[..., :-1] / np.where(alpha > 0, alpha, np.inf), band.dtype)


def _finite(samples: Array, opaque: Flags | None) -> tuple[Array, Flags | None]:
    """NaN is no measurement, so it turns transparent; infinity becomes the brightest value."""
    finite = np.isfinite(samples)
    if not finite.all():
        known = np.asarray(~np.isnan(samples).any(axis=2))
        opaque = known if opaque is None else opaque & known
        samples = np.nan_to_num(samples, posinf=samples.max(where=finite, initial=1), neginf=0)
    return np.maximum(samples, 0) if samples.min() < 0 else samples, opaque


def _to_rgb(
    samples: Array, model: Model, profile: bytes | None
) -> tuple[Pixels, bytes | None, tuple[str, ...]]:
    kind, count = kind_of(profile), samples.shape[2]
    if model == "lab":
        return map_bands(samples, _lab_to_srgb), None, ()
    if kind is ProfileKind.MATRIX and model == "auto":
        return samples if count == 3 else samples.repeat(3, axis=2), profile, ()
    if kind is ProfileKind.GREY and count == 1 and is_linear(profile):
        return samples.repeat(3, axis=2), colour.linear_profile(colour.SRGB), ()
    fitting = {1: ProfileKind.GREY, 3: ProfileKind.TABLE, 4: ProfileKind.CMYK}[count]
    if profile and kind is fitting and samples.dtype.kind == "u":
        if count == 1:
            codes = np.arange(full_scale(samples) + 1).astype(samples.dtype)
            table = through_littlecms(codes[None, :, None], profile, None)[0, :, 1]
            table[-1] = codes[-1]
            return table[samples].repeat(3, axis=2), None, ()
        target = None if count == 4 else colour.display_profile(colour.REC2020)
        pixels = through_littlecms(samples, profile, target)
        if count == 4:
            return pixels, None, ()
        pixels[samples == full_scale(samples)] = full_scale(samples)
        return pixels, target, ("has a table-based colour profile, and was converted to Rec. 2020",)
    notices = ("has a colour profile that cannot be used, and is taken as sRGB",) if profile else ()
    if count == 4:
        return map_bands(samples, _inks_to_rgb), None, notices
    return samples if count == 3 else samples.repeat(3, axis=2), None, notices


def _inks_to_rgb(band: Array) -> Pixels:
    paper = 1 - band / np.float32(full_scale(band))
    return quantise(paper[..., :3] * paper[..., 3:], band.dtype)


def _lab_to_srgb(band: Array) -> Pixels:
    """TIFF's CIELAB: D50, with signed a and b."""
    if band.dtype.kind == "f":
        lightness, ab = band[..., 0], band[..., 1:]
    else:
        lightness = band[..., 0] * (100 / full_scale(band))
        ab = band[..., 1:].astype(f"i{band.itemsize}") / 256 ** (band.itemsize - 1)
    middle = (lightness + 16) / 116
    roots = np.stack([middle + ab[..., 0] / 500, middle, middle - ab[..., 1] / 200], axis=-1)
    xyz = np.where(roots > 6 / 29, roots**3, (roots - 4 / 29) * (108 / 841)) * icc.D50
    space = colour.PROPHOTO  # its white is D50
    matrix = colour.conversion_matrix(space, colour.SRGB) @ np.linalg.inv(colour.rgb_to_xyz(space))
    light = (xyz @ matrix.T).clip(0)
    return quantise(light if band.dtype.kind == "f" else colour.linear_to_srgb(light), band.dtype)
