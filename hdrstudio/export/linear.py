"""Radiance as OpenEXR, Radiance .hdr and float TIFF."""

from __future__ import annotations

from dataclasses import astuple
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL.ExifTags import Base as Tag

from hdrstudio.core.colour import linear_profile
from hdrstudio.core.export_options import ImageOptions
from hdrstudio.core.progress import Progress, counter, part, silent
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.threads import CORES, bands, over_bands
from hdrstudio.export.directory import Kind, raw
from hdrstudio.export.exif import SOFTWARE, inherited
from hdrstudio.export.picture import Picture, WatchedStream, stream_in_order
from hdrstudio.export.scale import half_float_scale, scale_record, scale_xmp, scaled
from hdrstudio.export.tiff import write_tiff

_BAND_ROWS = 64
_PIZ_BLOCK_ROWS = 32
_WRITES_PER_BLOCK = 3  # its row, its size and its data


def write_exr(
    stream: BinaryIO, radiance: Radiance, options: ImageOptions, progress: Progress = silent
) -> None:
    import OpenEXR

    pixels, scale, message = np.ascontiguousarray(radiance.pixels), 1.0, "Writing OpenEXR"
    if options.half_float:
        pixels, scale = np.empty(pixels.shape, np.float16), half_float_scale(radiance)
        count = counter(part(progress, 0, 0.3), len(bands(len(pixels), _BAND_ROWS)), message)

        def convert(top: int, bottom: int) -> None:
            pixels[top:bottom] = scaled(radiance.pixels[top:bottom], scale, pixels.dtype)
            count()

        over_bands(convert, len(pixels), _BAND_ROWS)
    header = {
        "type": OpenEXR.scanlineimage,
        "compression": OpenEXR.PIZ_COMPRESSION,  # lossless, and the quickest on photographs
        "chromaticities": _chromaticities(radiance),
        "software": SOFTWARE,
        **{f"hdrstudio{name}": value for name, value in scale_record(radiance, scale).items()},
    }
    writes = _WRITES_PER_BLOCK * len(bands(len(pixels), _PIZ_BLOCK_ROWS))
    watched = WatchedStream(stream, counter(part(progress, 0.3, 1), writes, message))
    if OpenEXR.global_thread_count() < CORES:
        OpenEXR.set_global_thread_count(CORES)
    with watched:
        OpenEXR.File(header, {"RGB": pixels}).write(watched)


def write_hdr(stream: BinaryIO, radiance: Radiance, progress: Progress = silent) -> None:
    rows, columns = radiance.pixels.shape[:2]
    lines = [
        "#?RADIANCE",
        f"SOFTWARE={SOFTWARE}",
        "PRIMARIES=" + " ".join(f"{value:.4f}" for value in _chromaticities(radiance)),
        # Not EXPOSURE=, which some readers divide by and others ignore.
        *(f"# hdrstudio{name}={value!r}" for name, value in scale_record(radiance).items()),
        "FORMAT=32-bit_rle_rgbe",
        "",
        f"-Y {rows} +X {columns}\n",
    ]
    stream.write("\n".join(lines).encode())

    def encode(band: tuple[int, int]) -> bytes | bytearray:
        pixels = np.ascontiguousarray(radiance.pixels[slice(*band)])
        # Run-length coding can come out a little longer than the plain four bytes a pixel.
        room = len(pixels) * (5 * columns + 16)
        return imagecodecs.rgbe_encode(pixels, header=False, rle=True, out=room)

    stream_in_order(encode, stream.write, bands(rows, _BAND_ROWS), progress, "Writing Radiance HDR")


def write_float_tiff(
    stream: BinaryIO, radiance: Radiance, options: ImageOptions, progress: Progress = silent
) -> None:
    pixels = radiance.pixels
    shape = pixels.shape[0], pixels.shape[1]
    metadata = inherited(radiance.exif, srgb=False, keep_location=options.keep_location)
    metadata[Tag.XMLPacket] = raw(scale_xmp(radiance), Kind.BYTE)
    icc = linear_profile(radiance.primaries)
    picture = Picture(shape, pixels.dtype, lambda top, bottom: pixels[top:bottom], icc, metadata)
    write_tiff(stream, picture, options.compression, progress)


def _chromaticities(radiance: Radiance) -> tuple[float, ...]:
    return tuple(float(value) for point in astuple(radiance.primaries) for value in point)
