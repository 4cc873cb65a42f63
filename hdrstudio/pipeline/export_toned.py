"""The outputs that need tone mapping. They run the same `ToneMap.apply` as the window."""

from __future__ import annotations

from dataclasses import replace
from typing import BinaryIO

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.core.colour import SRGB, display_profile
from hdrstudio.core.options.export import Format, ImageOptions
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.progress import Progress, part
from hdrstudio.export.exif import inherited
from hdrstudio.export.formats.dng import write_dng
from hdrstudio.export.formats.jpeg import jpeg_bytes, write_jpeg
from hdrstudio.export.formats.png import write_png
from hdrstudio.export.formats.tiff import write_tiff
from hdrstudio.export.formats.ultra_hdr import write_ultra_hdr
from hdrstudio.export.picture import Picture
from hdrstudio.tonemap.gain_map import HEADROOM_STOPS, gain_map
from hdrstudio.tonemap.mapping import ToneMap, analyse
from hdrstudio.tonemap.survey import reduced

_GAIN_MAP_QUALITY = 90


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
    picture = _toned(radiance, tone_map, options, 16 if kind == "tiff" else 8)
    if kind == "tiff":
        write_tiff(stream, picture, options.compression, progress)
    elif kind == "png":
        write_png(stream, picture, progress)
    elif not options.ultra_hdr:
        write_jpeg(stream, picture, options.jpeg_quality, progress)
    else:

        def gains(top: int, bottom: int) -> Array:
            return gain_map(tone_map, radiance.pixels[top:bottom], picture.rows(top, bottom))

        base = jpeg_bytes(picture, options.jpeg_quality, part(progress, 0, 0.5))
        grey = replace(picture, rows=gains, icc=None, metadata={})
        boost = jpeg_bytes(grey, _GAIN_MAP_QUALITY, part(progress, 0.5, 1))
        write_ultra_hdr(stream, base, boost, HEADROOM_STOPS)
    return 0


def _toned(radiance: Radiance, tone_map: ToneMap, options: ImageOptions, bits: int) -> Picture:
    shape, dtype = (radiance.pixels.shape[0], radiance.pixels.shape[1]), np.dtype(f"uint{bits}")

    def rows(top: int, bottom: int) -> Array:
        return tone_map.apply(
            radiance.pixels[top:bottom], None, np.arange(top, bottom), dtype=dtype
        )

    srgb = radiance.primaries == SRGB
    metadata = inherited(radiance.exif, srgb=srgb, keep_location=options.keep_location)
    return Picture(shape, dtype, rows, display_profile(radiance.primaries), metadata)
