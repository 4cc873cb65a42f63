"""A finished picture at a smaller size, or on a power curve."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from PIL import Image

from hdrstudio.core.arrays import DITHER_LEVELS, F32, Array, Shape
from hdrstudio.core.colour import srgb_to_linear
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.export.picture import Picture


def shape_within(shape: Shape, long_edge_px: int | None) -> Shape:
    """A picture is never enlarged. An even short side stays even, as video encoders want it."""
    if long_edge_px is None or long_edge_px >= max(shape):
        return shape
    step = 2 - min(shape) % 2
    short = step * max(round(min(shape) * long_edge_px / max(shape) / step), 1)
    rows, columns = (long_edge_px if side == max(shape) else short for side in shape)
    return rows, columns


def shrunk(picture: Picture, shape: Shape) -> Picture:
    """Lanczos on the finished levels. On radiance, it would draw a black ring round every lamp."""
    if shape == picture.shape:
        return picture

    def narrow(top: int, bottom: int) -> Array:
        return _resized(picture.rows(top, bottom), (bottom - top, shape[1]))

    levels = _resized(np.concatenate(over_bands(narrow, picture.shape[0])), shape)
    pixels = np.rint(levels).clip(0, np.iinfo(picture.dtype.name).max).astype(picture.dtype)
    return replace(picture, shape=shape, rows=lambda top, bottom: pixels[top:bottom])


def with_gamma(picture: Picture, gamma: float) -> Picture:
    """16-bit levels, from the sRGB curve to a power curve."""
    light = srgb_to_linear(np.arange(65536) / 65535)
    table = np.rint(65535 * light ** (1 / gamma)).astype(np.uint16)
    return replace(picture, rows=lambda top, bottom: table[picture.rows(top, bottom)])


def in_eight_bits(picture: Picture) -> Picture:
    """From 16 bits, dithered so that skies do not band."""

    def rows(top: int, bottom: int) -> Array:
        # Seeded row by row, so that the result does not depend on how a writer asks.
        noise = [np.random.default_rng(y).random(picture.shape[1], F32) for y in range(top, bottom)]
        dither = (np.array(noise)[..., None] - F32(0.5)) * F32(DITHER_LEVELS)
        return np.rint(picture.rows(top, bottom) / F32(257) + dither).astype(np.uint8)

    return replace(picture, dtype=np.dtype(np.uint8), rows=rows)


def _resized(levels: Array, shape: Shape) -> Array:
    if levels.ndim == 3:
        return np.stack([_resized(plane, shape) for plane in np.moveaxis(levels, 2, 0)], axis=2)
    image = Image.fromarray(np.ascontiguousarray(levels, F32))
    return np.asarray(image.resize(shape[::-1], Image.Resampling.LANCZOS))
