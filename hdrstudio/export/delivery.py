"""A finished picture at a smaller size, on a power curve, or without its alpha."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from PIL import Image

from hdrstudio.core.arrays import DITHER_LEVELS, F32, Array, Shape, full_scale
from hdrstudio.core.colour import srgb_to_linear
from hdrstudio.core.geometry import Rect
from hdrstudio.core.panorama.gpano import reframed, tagged_sphere
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.core.xmp import Xmp
from hdrstudio.export.picture import Picture
from hdrstudio.export.resolution import rescaled

_LANCZOS_PX = 3  # its reach, in pixels of the result


def shape_within(shape: Shape, long_edge_px: int | None, xmp: Xmp | None = None) -> Shape:
    """A picture is never enlarged. An even short side stays even, as video encoders want it.

    One that `xmp` calls a whole sphere stays exactly twice as wide as high, as viewers want it.
    """
    if long_edge_px is None or long_edge_px >= max(shape):
        return shape
    if (sphere := tagged_sphere(xmp or {}, shape)) and sphere.whole:
        return long_edge_px // 2, long_edge_px // 2 * 2
    step = 2 - min(shape) % 2
    short = step * max(round(min(shape) * long_edge_px / max(shape) / step), 1)
    rows, columns = (long_edge_px if side == max(shape) else short for side in shape)
    return rows, columns


def shrunk(picture: Picture, shape: Shape) -> Picture:
    """Lanczos on the finished levels. On radiance, it would draw a black ring round every lamp."""
    if shape == picture.shape:
        return picture

    sphere = tagged_sphere(picture.xmp, picture.shape)
    margin = math.ceil(_LANCZOS_PX * picture.shape[1] / shape[1]) if sphere and sphere.wraps else 0

    def narrow(top: int, bottom: int) -> Array:
        rows = picture.rows(top, bottom)
        if picture.alpha:  # or the black of transparent pixels would seep into their neighbours
            rows = rows.astype(F32)
            rows[..., :-1] *= rows[..., -1:]
        if margin:
            rows = rows.take(np.arange(-margin, picture.shape[1] + margin), 1, mode="wrap")
        return _resized(rows, (bottom - top, shape[1]), margin)

    levels = _resized(np.concatenate(over_bands(narrow, picture.shape[0])), shape)
    if picture.alpha:
        levels[..., :-1] /= np.where(levels[..., -1:] >= 0.5, levels[..., -1:], np.inf)
    pixels = np.rint(levels).clip(0, np.iinfo(picture.dtype.name).max).astype(picture.dtype)
    xmp = reframed(picture.xmp, picture.shape, Rect.covering(picture.shape), shape)
    metadata = rescaled(picture.metadata, max(shape) / max(picture.shape))
    picture = replace(picture, shape=shape, metadata=metadata, xmp=xmp)
    return replace(picture, rows=lambda top, bottom: pixels[top:bottom])


def over_black(picture: Picture) -> Picture:
    """For a format without alpha."""

    def rows(top: int, bottom: int) -> Array:
        levels = picture.rows(top, bottom)
        shares = levels[..., -1:] / F32(full_scale(levels))
        return np.rint(levels[..., :-1] * shares).astype(picture.dtype)

    return replace(picture, rows=rows, alpha=False) if picture.alpha else picture


def with_gamma(picture: Picture, gamma: float) -> Picture:
    """16-bit levels, from the sRGB curve to a power curve."""
    light = srgb_to_linear(np.arange(65536) / 65535)
    table = np.rint(65535 * light ** (1 / gamma)).astype(np.uint16)

    def rows(top: int, bottom: int) -> Array:
        levels = picture.rows(top, bottom)
        curved = table[levels]
        if picture.alpha:
            curved[..., -1] = levels[..., -1]
        return curved

    return replace(picture, rows=rows)


def in_eight_bits(picture: Picture) -> Picture:
    """From 16 bits, dithered so that skies do not band."""

    def rows(top: int, bottom: int) -> Array:
        # Seeded row by row, so that the result does not depend on how a writer asks.
        noise = [np.random.default_rng(y).random(picture.shape[1], F32) for y in range(top, bottom)]
        dither = (np.array(noise)[..., None] - F32(0.5)) * F32(DITHER_LEVELS)
        levels = picture.rows(top, bottom) / F32(257)
        levels[..., : picture.channels - picture.alpha] += dither
        return np.rint(levels).astype(np.uint8)

    return replace(picture, dtype=np.dtype(np.uint8), rows=rows)


def _resized(levels: Array, shape: Shape, margin: int = 0) -> Array:
    """`margin` columns on either side are read, but are no part of the picture."""
    if levels.ndim == 3:
        return np.stack(
            [_resized(plane, shape, margin) for plane in np.moveaxis(levels, 2, 0)], axis=2
        )
    image = Image.fromarray(np.ascontiguousarray(levels, F32))
    box = margin, 0, image.width - margin, image.height
    return np.asarray(image.resize(shape[::-1], Image.Resampling.LANCZOS, box))
