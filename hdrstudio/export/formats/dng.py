"""Radiance as a floating-point DNG (Digital Negative Specification 1.4), for raw editors.

The default is a Bayer mosaic, the only floating-point form that RawTherapee 5.9 opens.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
from PIL.ExifTags import IFD
from PIL.ExifTags import Base as Tag

from hdrstudio.core.arrays import Bytes
from hdrstudio.core.options.export import ImageOptions
from hdrstudio.core.orientation import inverse, turned, turned_pattern
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.progress import Progress, silent
from hdrstudio.export.exif import inherited
from hdrstudio.export.formats.dng_camera import camera_of, margin_of, with_colour_tags
from hdrstudio.export.formats.dng_tiles import write_tiles
from hdrstudio.export.formats.tiff import HEADER_ROOM_BYTES, finish, write_strips
from hdrstudio.export.picture import Picture
from hdrstudio.export.scale import peak_of, scale_under, scale_xmp
from hdrstudio.export.tiff_directory import Kind, fractions, numbers, raw, shorts

_TOP = 32768  # near the top of half floats, which leaves 29 full stops below it
_PEAK_SHARE = 0.9  # of the white level; editors take what is nearer than that for clipped
# darktable ignores BaselineExposure, but adds 0.7 stops and undoes up to 5 of exposure bias.
_DARKTABLE_STOPS, _MOST_BIAS_STOPS = 0.7, 5
_TOLERABLY_DARK_STOPS = 1.0
_WHITE_OF_A_FRAME = 3.6  # at most, with mid grey at 0.18: cameras bend their highlights
_LOWEST_WHITE = 16
_VERSION = raw(bytes([1, 4, 0, 0]), Kind.BYTE)
_RGGB = np.array([[0, 1], [1, 2]], np.uint8)
_PREVIEW_IN_SRGB = 2


@dataclass(frozen=True)
class Levels:
    scale: float  # from the radiance to the stored values
    white: int
    baseline_stops: float  # how far an editor should brighten values of which `white` is 1

    @property
    def stops_above_white(self) -> int:
        """How far the brightest highlights may reach beyond the white level."""
        return round(math.log2(_TOP / self.white))


def write_dng(
    stream: BinaryIO,
    radiance: Radiance,
    preview: Bytes,
    exposure_stops: float,
    options: ImageOptions,
    progress: Progress = silent,
) -> Levels:
    """`preview` is a small sRGB picture; editors should show the radiance × 2^`exposure_stops`."""
    camera, is_mosaic = camera_of(radiance), options.dng_layout == "mosaic"
    shared_peak, exposure_stops = _shared(radiance, exposure_stops)
    peak = max(peak_of(radiance), shared_peak)
    levels = _levels(peak, exposure_stops, keep_under_white=not is_mosaic)
    stream.write(bytes(HEADER_ROOM_BYTES))
    pattern = None if not is_mosaic else _RGGB if camera.pattern is None else camera.pattern
    # RawTherapee crops to the camera's own width and height, so a portrait must lie as it was shot.
    orientation = camera.orientation if camera.orientation in (6, 8) else 1
    pixels, preview = (turned(each, inverse(orientation)) for each in (radiance.pixels, preview))
    if pattern is not None:
        pattern = turned_pattern(pattern, radiance.pixels.shape, inverse(orientation))
    thumbnail = Picture(preview.shape[:2], preview.dtype, lambda top, bottom: preview[top:bottom])
    main = inherited(radiance.exif, srgb=False, keep_location=options.keep_location)
    main = with_colour_tags(main, radiance) | write_strips(stream, thumbnail, "none")
    to_stored, margin = camera.to_sensor * levels.scale, margin_of(main) if is_mosaic else 0
    negative = write_tiles(stream, pixels, to_stored, pattern, margin, options.half_float, progress)
    samples = 1 if is_mosaic else 3
    negative[Tag.WhiteLevel] = numbers(Kind.LONG, *[levels.white] * samples)
    # Without this, RawTherapee takes off the black level that it knows for the camera.
    negative[Tag.BlackLevel] = numbers(Kind.LONG, *[0] * samples)
    # True of this file: it is exposed for the highlights, this far under a metered exposure.
    bias = round(max(_DARKTABLE_STOPS - levels.baseline_stops, -_MOST_BIAS_STOPS), 2)
    if not isinstance(shot := main.get(IFD.Exif), dict):
        shot = main[IFD.Exif] = {Tag.ExifVersion: raw(b"0232")}
    shot[Tag.ExposureBiasValue] = fractions(Kind.SIGNED_RATIONAL, [bias])
    main |= {
        Tag.NewSubfileType: numbers(Kind.LONG, 1),
        Tag.Orientation: shorts(orientation),
        Tag.SubIFDs: negative,
        Tag.XMLPacket: raw(scale_xmp(radiance, levels.scale), Kind.BYTE),
        Tag.DNGVersion: _VERSION,
        Tag.DNGBackwardVersion: _VERSION,
        Tag.BaselineExposure: fractions(Kind.SIGNED_RATIONAL, [round(levels.baseline_stops, 2)]),
        Tag.PreviewColorSpace: numbers(Kind.LONG, _PREVIEW_IN_SRGB),
    }
    finish(stream, main)
    return levels


def outgrows_shared_scale(radiance: Radiance) -> bool:
    """Whether it is too bright for the scale that it should share with other files."""
    shared_peak, top = _shared(radiance, 0)[0], _PEAK_SHARE * _TOP
    return bool(shared_peak) and peak_of(radiance) * scale_under(shared_peak, top) > top


def _shared(radiance: Radiance, exposure_stops: float) -> tuple[float, float]:
    """The peak (or 0) and the brightness of its set, or of any absolute bracket so exposed."""
    exposures, unit_exposure = radiance.exposure_range, radiance.unit_exposure
    if not (exposures and unit_exposure):
        return radiance.set_peak or 0, exposure_stops
    # Measured exposures stray a little from the nominal ones, and must not tip a rounding.
    darkest, brightest = (round(math.log2(each / unit_exposure)) for each in exposures)
    return _WHITE_OF_A_FRAME / 2.0**darkest, (darkest + brightest) / 2


def _levels(peak: float, exposure_stops: float, *, keep_under_white: bool) -> Levels:
    """The white level lies above the peak, unless darktable would then open the picture dark."""
    scale = scale_under(peak, _PEAK_SHARE * _TOP)
    needed = math.log2(_TOP / scale) + exposure_stops
    excess = math.ceil(needed - _DARKTABLE_STOPS - _MOST_BIAS_STOPS - _TOLERABLY_DARK_STOPS)
    white = _TOP if keep_under_white else max(_TOP >> max(excess, 0), _LOWEST_WHITE)
    return Levels(scale, white, math.log2(white / scale) + exposure_stops)
