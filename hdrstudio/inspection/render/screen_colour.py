"""Any frame's pixels as 8-bit sRGB."""

from __future__ import annotations

from functools import cache

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Bytes, Floats, Pixels
from hdrstudio.core.colour import (
    SRGB,
    conversion_matrix,
    linear_to_srgb,
    primaries_of,
    srgb_to_linear,
)
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import Rect
from hdrstudio.core.runtime.jit import kernel
from hdrstudio.inspection.palette import BACKGROUND
from hdrstudio.inspection.render.mipmap import PartWriter, read_only
from hdrstudio.loading.formats.icc_profiles import same_space, tone_curve

_LIGHT_STEPS = 16384  # a fifth of an sRGB level each, at black


def in_srgb(frame: Frame) -> Bytes | PartWriter:
    """The pixels themselves if they are fit for the screen, or else a converter of parts."""
    opaque = frame.opaque
    plain = frame.dtype == np.uint8 and not frame.linear and opaque is None
    if plain and same_space(frame.icc, None):
        return read_only(frame.pixels)
    codes = 256 if frame.dtype == np.uint8 else 65536
    light = np.linspace(0, 1, codes)
    if not frame.linear:
        curve = tone_curve(frame.icc)
        light = np.interp(light, np.linspace(0, 1, len(curve)), curve)
    to_code, to_light = F32(1), light.astype(F32)
    if frame.dtype.kind == "f":
        step = max(1, min(frame.shape) // 256)
        to_code = F32(65535 / max(1.0, float(np.percentile(frame.pixels[::step, ::step], 99.9))))
    to_srgb = conversion_matrix(primaries_of(frame.icc), SRGB)
    matrix = (to_srgb * (_LIGHT_STEPS - 1)).astype(F32, "C")

    def convert(area: Rect, part: Bytes) -> None:
        # A RAW frame develops just this part; any other is read where it lies.
        pixels = frame.region(area) if frame.raw else frame.pixels
        top, left = (0, 0) if frame.raw else (area.top, area.left)
        _convert(read_only(pixels), top, left, to_code, to_light, matrix, _srgb_levels(), part)
        if opaque is not None:
            shown = opaque[area.top :, area.left :][: area.height, : area.width]
            part[~shown] = BACKGROUND[0]

    return convert


def exposed(levels: Array, exposure_ev: float) -> Array:
    """sRGB levels from 0 to 255, as they would be with more or less light."""
    return 255 * linear_to_srgb(srgb_to_linear(levels / 255) * 2.0**exposure_ev).clip(0, 1)


@cache
def _srgb_levels() -> Bytes:
    return np.rint(255 * linear_to_srgb(np.linspace(0, 1, _LIGHT_STEPS))).astype(np.uint8)


@kernel
def _convert(
    pixels: Pixels, top: int, left: int, to_code: F32, to_light: Floats, matrix: Floats,
    to_level: Bytes, part: Bytes,
) -> None:  # fmt: skip
    width, one, two, three = U64(part.shape[1]), U64(1), U64(2), U64(3)
    codes, light = np.empty(three * width, np.uint16), np.empty(three * width, F32)
    last_code, white, zero = F32(len(to_light) - 1), F32(len(to_level) - 1), F32(0)
    rr, rg, rb, gr, gg, gb, br, bg, bb = matrix.reshape(-1)
    for v in range(part.shape[0]):
        source, out = pixels[top + v].reshape(-1)[3 * left :], part[v].reshape(-1)
        for i in range(three * width):
            codes[i] = np.int32(min(max(zero, F32(source[i]) * to_code), last_code))
        for i in range(three * width):
            light[i] = to_light[codes[i]]
        for u in range(width):
            at = three * u
            r, g, b = light[at], light[at + one], light[at + two]
            codes[at] = np.int32(min(max(rr * r + rg * g + rb * b + F32(0.5), zero), white))
            codes[at + one] = np.int32(min(max(gr * r + gg * g + gb * b + F32(0.5), zero), white))
            codes[at + two] = np.int32(min(max(br * r + bg * g + bb * b + F32(0.5), zero), white))
        for i in range(three * width):
            out[i] = to_level[codes[i]]
