"""A tone-mapped picture as JPEG."""

from __future__ import annotations

import io
from typing import BinaryIO

from hdrstudio.core.runtime.progress import Progress, silent
from hdrstudio.export.formats.pillow_writer import save_with_pillow
from hdrstudio.export.picture import Picture
from hdrstudio.export.xmp import xmp_packet

_FULL_COLOUR_QUALITY = 90  # from here up, colour is not subsampled


def write_jpeg(
    stream: BinaryIO, picture: Picture, quality: int, progress: Progress = silent
) -> None:
    subsampling = "4:4:4" if quality >= _FULL_COLOUR_QUALITY else "4:2:0"
    xmp = xmp_packet(picture.xmp)
    save_with_pillow(
        stream, picture, "JPEG", progress, quality=quality, subsampling=subsampling, xmp=xmp
    )


def jpeg_bytes(picture: Picture, quality: int, progress: Progress = silent) -> bytes:
    stream = io.BytesIO()
    write_jpeg(stream, picture, quality, progress)
    return stream.getvalue()
