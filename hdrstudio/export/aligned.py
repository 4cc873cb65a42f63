"""An aligned frame as a picture to write."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from hdrstudio.core.arrays import Array, Bytes, Pixels, full_scale
from hdrstudio.core.colour import (
    SRGB,
    display_profile,
    linear_profile,
    linear_to_srgb,
    primaries_of,
)
from hdrstudio.core.layers import Layer
from hdrstudio.core.options.export import TiffOptions
from hdrstudio.core.xmp import Xmp
from hdrstudio.export.exif import inherited
from hdrstudio.export.picture import Picture, in_grey, with_alpha
from hdrstudio.export.xmp import without_location


def aligned_picture(
    layer: Layer,
    options: TiffOptions,
    *,
    alpha: bool,
    xmp: Xmp | None = None,
    soft_alpha: Callable[[int, int], Bytes] | None = None,
) -> Picture:
    """`soft_alpha` gives the alpha's rows for a frame that is partly transparent."""
    frame = layer.frame
    dtype = frame.dtype if options.bits is None else np.dtype(f"uint{options.bits}")
    # Eight linear bits would leave the shadows a handful of levels.
    add_curve = frame.linear and dtype == np.uint8 and frame.dtype != np.uint8
    icc = frame.icc
    if add_curve:
        icc = display_profile(primaries_of(frame.icc))
    elif frame.linear and icc is None:
        icc = linear_profile(SRGB)

    def rows(top: int, bottom: int) -> Array:
        band = layer.rows(top, bottom)
        pixels = _at_depth(band.pixels, dtype, add_curve)
        if soft_alpha or not alpha:
            return pixels
        result = np.empty((*pixels.shape[:2], 4), dtype)
        for channel in range(3):  # much faster than copying three values at a time
            result[..., channel] = pixels[..., channel]
        result[..., 3] = full_scale(result)
        if band.covered is not None:
            result[..., 3] *= band.covered
        return result

    srgb = primaries_of(icc) == SRGB and (add_curve or not frame.linear)
    metadata = inherited(frame.exif, srgb=srgb, keep_location=options.keep_location)
    xmp = (xmp or {}) if options.keep_location else without_location(xmp or {})
    picture = Picture(layer.shape, dtype, rows, icc, metadata, alpha, xmp)
    picture = with_alpha(picture, soft_alpha) if soft_alpha else picture
    return in_grey(picture) if frame.grey else picture


def _at_depth(pixels: Pixels, dtype: np.dtype[np.generic], add_curve: bool) -> Pixels:
    if pixels.dtype == dtype:
        return pixels
    if pixels.dtype == np.uint8:
        return pixels * np.uint16(257)
    if pixels.dtype.kind == "f":
        pixels = np.rint(pixels.clip(0, 1) * 65535).astype(np.uint16)
    return pixels if dtype == np.uint16 else _eight_bit_levels(add_curve).take(pixels)


@lru_cache
def _eight_bit_levels(add_curve: bool) -> Array:
    levels = np.arange(65536) / 65535
    return np.rint(255 * (linear_to_srgb(levels) if add_curve else levels)).astype(np.uint8)
