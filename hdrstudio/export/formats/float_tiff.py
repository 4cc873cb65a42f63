"""Radiance as a linear floating-point TIFF."""

from __future__ import annotations

from typing import BinaryIO

from PIL.ExifTags import Base as Tag

from hdrstudio.core.colour import linear_profile
from hdrstudio.core.options.export import ImageOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.progress import Progress, silent
from hdrstudio.export.exif import inherited
from hdrstudio.export.formats.tiff import write_tiff
from hdrstudio.export.picture import Picture, in_grey, with_alpha
from hdrstudio.export.scale import scale_xmp
from hdrstudio.export.tiff_directory import Kind, raw


def write_float_tiff(
    stream: BinaryIO, radiance: Radiance, options: ImageOptions, progress: Progress = silent
) -> None:
    pixels, shape = radiance.pixels, radiance.shape
    metadata = inherited(radiance.exif, srgb=False, keep_location=options.keep_location)
    metadata[Tag.XMLPacket] = raw(scale_xmp(radiance), Kind.BYTE)
    icc = linear_profile(radiance.primaries)
    picture = Picture(shape, pixels.dtype, lambda top, bottom: pixels[top:bottom], icc, metadata)
    if (alpha := radiance.alpha) is not None:
        picture = with_alpha(picture, lambda top, bottom: alpha[top:bottom])
    write_tiff(
        stream, in_grey(picture) if radiance.grey else picture, options.compression, progress
    )
