"""The outputs that need tone mapping. They run the same `ToneMap.apply` as the window."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import BinaryIO

import numpy as np

from hdrstudio.core.arrays import F32, Array, Floats, Shape
from hdrstudio.core.colour import (
    ADOBE_RGB,
    DISPLAY_P3,
    REC2020,
    SRGB,
    Primaries,
    display_profile,
    gamma_profile,
    srgb_to_linear,
)
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import Rect
from hdrstudio.core.options.export import Format, ImageOptions
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.panorama.gpano import reframed, with_sphere
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.progress import Progress, part
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.export.delivery import in_eight_bits, over_black, shape_within, shrunk, with_gamma
from hdrstudio.export.exif import inherited
from hdrstudio.export.formats.dng import write_dng
from hdrstudio.export.formats.jpeg import jpeg_bytes, write_jpeg
from hdrstudio.export.formats.jpeg_xl import pq_levels, write_jpeg_xl
from hdrstudio.export.formats.png import write_png
from hdrstudio.export.formats.tiff import write_tiff
from hdrstudio.export.formats.ultra_hdr import write_ultra_hdr
from hdrstudio.export.picture import Picture, in_grey, with_alpha
from hdrstudio.pipeline.transparency import alpha_rows
from hdrstudio.tonemap.gain_map import HEADROOM_STOPS, gain_map
from hdrstudio.tonemap.mapping import ToneMap, analyse
from hdrstudio.tonemap.survey import reduced
from hdrstudio.warping.framing import framed_area, straightening
from hdrstudio.warping.layer import WarpedLayer

_GAIN_MAP_QUALITY = 90
_ADOBE_GAMMA = 563 / 256
_PRIMARIES = {"srgb": SRGB, "p3": DISPLAY_P3, "adobe": ADOBE_RGB, "rec2020": REC2020}


def write_toned(
    stream: BinaryIO,
    radiance: Radiance,
    kind: Format,
    options: ImageOptions,
    tone: ToneOptions | ToneMap,
    progress: Progress,
) -> int:
    """Returns the stops by which a DNG's highlights may lie above its white level."""
    progress(0.0, "Tone mapping")
    tone_map = tone if isinstance(tone, ToneMap) else analyse(radiance, tone)
    if kind == "dng":
        preview = tone_map.apply(reduced(radiance.pixels), primaries=SRGB)
        stops = tone_map.metering.exposure_stops
        return write_dng(stream, radiance, preview, stops, options, progress).stops_above_white
    if kind == "jxl":
        primaries = _primaries(radiance, options, 16) if options.colour_space else REC2020
        picture = _for_hdr_screens(radiance, tone_map, options, primaries)
        write_jpeg_xl(stream, picture, primaries, HEADROOM_STOPS, options.jpeg_quality, progress)
        return 0
    picture = toned_picture(radiance, tone_map, options, 16 if kind == "tiff" else 8)
    picture = over_black(picture) if kind == "jpeg" else picture
    if _stays_grey(radiance, tone_map.options, options) and not (
        kind == "jpeg" and options.ultra_hdr
    ):
        picture = in_grey(picture)
    if kind == "tiff":
        write_tiff(stream, picture, options.compression, progress)
    elif kind == "png":
        write_png(stream, picture, progress)
    elif not options.ultra_hdr:
        write_jpeg(stream, picture, options.jpeg_quality, progress)
    else:
        base = jpeg_bytes(replace(picture, xmp={}), options.jpeg_quality, part(progress, 0, 0.5))
        grey = _gain_map(radiance, tone_map, picture.shape)
        boost = jpeg_bytes(grey, _GAIN_MAP_QUALITY, part(progress, 0.5, 1))
        write_ultra_hdr(stream, base, boost, HEADROOM_STOPS, picture.xmp)
    return 0


def finished_shape(shape: Shape, options: ImageOptions, tone: ToneOptions) -> Shape:
    framed = framed_area(shape, tone.straighten_degrees, tone.crop).shape
    return shape_within(framed, options.long_edge_px)


def _primaries(radiance: Radiance, options: ImageOptions, bits: int) -> Primaries:
    # RAW has no space of its own, and Rec. 2020 looks dull in a viewer without colour management.
    usual = "srgb" if (radiance.camera or radiance.primaries == REC2020) and bits == 8 else "source"
    return _PRIMARIES.get(options.colour_space or usual, radiance.primaries)


def toned_picture(
    radiance: Radiance, tone_map: ToneMap, options: ImageOptions, bits: int
) -> Picture:
    tone, primaries = tone_map.options, _primaries(radiance, options, bits)
    adobe = options.colour_space == "adobe"
    area = framed_area(radiance.shape, tone.straighten_degrees, tone.crop)
    shrinks = shape_within(area.shape, options.long_edge_px) != area.shape
    reworked = adobe or tone.straighten_degrees or shrinks
    dtype = np.dtype(np.uint16 if reworked else f"uint{bits}")

    def shade(light: Floats, xs: Array, ys: Array) -> Array:
        return tone_map.apply(light, xs, ys, primaries=primaries, dtype=dtype)

    profile = gamma_profile(primaries, _ADOBE_GAMMA) if adobe else display_profile(primaries)
    picture = _delivered(radiance, tone, options, shade, dtype, srgb=primaries == SRGB)
    picture = replace(picture, icc=profile)
    picture = with_gamma(picture, _ADOBE_GAMMA) if adobe else picture
    return in_eight_bits(picture) if bits < 8 * dtype.itemsize else picture


def _stays_grey(radiance: Radiance, tone: ToneOptions, options: ImageOptions) -> bool:
    tinted = tone.temperature_k is not None or tone.tint is not None
    return radiance.grey and not tinted and options.colour_space in (None, "source")


def _for_hdr_screens(
    radiance: Radiance, tone_map: ToneMap, options: ImageOptions, primaries: Primaries
) -> Picture:
    """What an Ultra HDR JPEG shows on the brightest screen, as PQ levels."""
    light_of_level = srgb_to_linear(np.arange(65536) / 65535).astype(F32)
    gain_of_level = np.exp2(np.linspace(0, HEADROOM_STOPS, 256, dtype=F32))

    def shade(light: Floats, xs: Array, ys: Array) -> Array:
        levels = tone_map.apply(light, xs, ys, primaries=primaries, dtype=np.uint16)
        gains = gain_of_level[gain_map(tone_map, light, tone_map.apply(light, xs, ys))]
        return pq_levels(light_of_level[levels] * gains[..., None])

    tone = tone_map.options
    picture = _delivered(radiance, tone, options, shade, np.dtype(np.uint16), srgb=False)
    return in_grey(picture) if _stays_grey(radiance, tone, options) else picture


def _delivered(
    radiance: Radiance,
    tone: ToneOptions,
    options: ImageOptions,
    shade: Callable[[Floats, Array, Array], Array],
    dtype: np.dtype[np.generic],
    *,
    srgb: bool,
) -> Picture:
    """Framed and at its final size, with its alpha and its metadata."""
    area = framed_area(radiance.shape, tone.straighten_degrees, tone.crop)
    xmp = reframed(radiance.xmp, radiance.shape, area, area.shape)
    xmp = with_sphere(xmp, None) if tone.straighten_degrees else xmp
    metadata = inherited(radiance.exif, srgb=srgb, keep_location=options.keep_location)
    picture = replace(_framed(radiance, tone, shade, dtype), metadata=metadata, xmp=xmp)
    if radiance.alpha is not None:
        carrier = Frame(radiance.pixels, alpha=radiance.alpha)
        turn = straightening(radiance.shape, tone.straighten_degrees)
        picture = with_alpha(
            picture, alpha_rows(carrier, partial(WarpedLayer, matrix=turn, area=area))
        )
    return shrunk(picture, shape_within(area.shape, options.long_edge_px, xmp))


def _gain_map(radiance: Radiance, tone_map: ToneMap, shape: Shape) -> Picture:
    def gains(light: Floats, xs: Array, ys: Array) -> Array:
        return gain_map(tone_map, light, tone_map.apply(light, xs, ys))

    return shrunk(_framed(radiance, tone_map.options, gains, np.dtype(np.uint8)), shape)


def _framed(
    radiance: Radiance,
    tone: ToneOptions,
    shade: Callable[[Floats, Array, Array], Array],
    dtype: np.dtype[np.generic],
) -> Picture:
    """Shaded first and turned afterwards: resampled radiance has a black ring round every lamp."""
    degrees, shape = tone.straighten_degrees, radiance.shape
    area = framed_area(shape, degrees, tone.crop)
    source = Rect.covering(shape) if degrees else area
    xs = np.arange(source.width) + source.left

    def rows(top: int, bottom: int) -> Array:
        light = radiance.pixels[source.top :, source.left :][top:bottom, : source.width]
        return shade(light, xs, np.arange(top, bottom) + source.top)

    if not degrees:
        return Picture(area.shape, dtype, rows)
    whole = np.empty((*shape, 3), dtype)
    grey = rows(0, 1).ndim == 2
    over_bands(lambda top, end: np.copyto(whole[top:end], np.atleast_3d(rows(top, end))), shape[0])
    turned = WarpedLayer(Frame(whole), straightening(shape, degrees), area)
    channels = 0 if grey else slice(None)
    return Picture(area.shape, dtype, lambda top, end: turned.rows(top, end).pixels[..., channels])
