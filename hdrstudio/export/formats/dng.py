"""Radiance as a floating-point linear DNG (Digital Negative Specification 1.4), for raw editors."""

from __future__ import annotations

import math
from typing import BinaryIO

import numpy as np
from PIL.ExifTags import Base as Tag

from hdrstudio.core.arrays import Bytes
from hdrstudio.core.colour import SRGB, conversion_matrix, rgb_to_xyz
from hdrstudio.core.options.export import ImageOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.progress import Progress, silent
from hdrstudio.export.exif import SOFTWARE, inherited
from hdrstudio.export.formats.tiff import (
    HEADER_ROOM_BYTES,
    Pieces,
    encoded,
    finish,
    layout,
    write_strips,
)
from hdrstudio.export.picture import Picture, stream_in_order
from hdrstudio.export.scale import peak_of, scale_under, scale_xmp, scaled
from hdrstudio.export.tiff_directory import Directory, Kind, fractions, numbers, raw, shorts, text

_TILE_PX = 256
_WHITE_LEVEL = 32768  # near the top of half floats, which leaves 29 full stops below it
_PEAK_SHARE = 0.9  # of the white level; editors take what is nearer than that for clipped
_VERSION = raw(bytes([1, 4, 0, 0]), Kind.BYTE)
_LINEAR_RAW, _D65, _PREVIEW_IN_SRGB = 34892, 21, 2


def write_dng(
    stream: BinaryIO,
    radiance: Radiance,
    preview: Bytes,
    exposure_stops: float,
    options: ImageOptions,
    progress: Progress = silent,
) -> None:
    """`preview` is a small sRGB picture; editors should show the radiance × 2^`exposure_stops`."""
    shape = radiance.pixels.shape[0], radiance.pixels.shape[1]
    dtype = np.dtype(np.float16 if options.half_float else np.float32)
    scale = scale_under(peak_of(radiance), _PEAK_SHARE * _WHITE_LEVEL)
    stream.write(bytes(HEADER_ROOM_BYTES))
    thumbnail = Picture(preview.shape[:2], preview.dtype, lambda top, bottom: preview[top:bottom])
    main = inherited(radiance.exif, srgb=False, keep_location=options.keep_location)
    main |= write_strips(stream, thumbnail, "none")
    negative = Picture(shape, dtype, lambda top, bottom: radiance.pixels[top:bottom])
    # The "camera" is the radiance's RGB space, already balanced for D65.
    from_xyz = conversion_matrix(SRGB, radiance.primaries) @ np.linalg.inv(rgb_to_xyz(SRGB))
    baseline_stops = math.log2(_WHITE_LEVEL / scale) + exposure_stops
    main |= {
        Tag.NewSubfileType: numbers(Kind.LONG, 1),
        Tag.SubIFDs: _write_tiles(stream, negative, scale, progress),
        Tag.XMLPacket: raw(scale_xmp(radiance, scale), Kind.BYTE),
        Tag.DNGVersion: _VERSION,
        Tag.DNGBackwardVersion: _VERSION,
        Tag.UniqueCameraModel: text(SOFTWARE),
        Tag.ColorMatrix1: fractions(Kind.SIGNED_RATIONAL, from_xyz.ravel().tolist()),
        Tag.CalibrationIlluminant1: shorts(_D65),
        Tag.AsShotNeutral: fractions(Kind.RATIONAL, [1, 1, 1]),
        Tag.BaselineExposure: fractions(Kind.SIGNED_RATIONAL, [round(baseline_stops, 2)]),
        Tag.PreviewColorSpace: numbers(Kind.LONG, _PREVIEW_IN_SRGB),
    }
    finish(stream, main)


def _write_tiles(stream: BinaryIO, image: Picture, scale: float, progress: Progress) -> Directory:
    def encode(corner: tuple[int, int]) -> memoryview:
        top, left = corner
        found = image.rows(top, top + _TILE_PX)[:, left : left + _TILE_PX]
        tile = np.zeros((_TILE_PX, _TILE_PX, 3), image.dtype)
        tile[: found.shape[0], : found.shape[1]] = scaled(found, scale, image.dtype)
        return encoded(tile, "deflate")

    tops, lefts = (range(0, size, _TILE_PX) for size in image.shape)
    pieces, corners = Pieces(stream), [(top, left) for top in tops for left in lefts]
    stream_in_order(encode, pieces.store, corners, progress, "Writing DNG")
    return {
        **layout(image, "deflate"),
        **pieces.index(Tag.TileOffsets, Tag.TileByteCounts),
        Tag.NewSubfileType: numbers(Kind.LONG, 0),
        Tag.PhotometricInterpretation: shorts(_LINEAR_RAW),
        Tag.TileWidth: numbers(Kind.LONG, _TILE_PX),
        Tag.TileLength: numbers(Kind.LONG, _TILE_PX),
        Tag.WhiteLevel: numbers(Kind.LONG, *[_WHITE_LEVEL] * 3),
    }
