"""Tone-mapped pictures as JPEG and PNG."""

from __future__ import annotations

import io
from typing import IO, BinaryIO, cast

from PIL import Image

from hdrstudio.core.progress import Progress, part, silent
from hdrstudio.core.threads import bands
from hdrstudio.export.exif import as_block
from hdrstudio.export.picture import Picture, WatchedStream, stream_in_order

JPEG_LIMIT_PX = 65500
_BAND_ROWS = 128
_FULL_COLOUR_QUALITY = 90  # from here up, colour is not subsampled


def write_png(stream: BinaryIO, picture: Picture, progress: Progress = silent) -> None:
    _save(stream, picture, "PNG", progress, compress_level=2)


def write_jpeg(
    stream: BinaryIO, picture: Picture, quality: int, progress: Progress = silent
) -> None:
    subsampling = "4:4:4" if quality >= _FULL_COLOUR_QUALITY else "4:2:0"
    _save(stream, picture, "JPEG", progress, quality=quality, subsampling=subsampling)


def jpeg_bytes(picture: Picture, quality: int, progress: Progress = silent) -> bytes:
    stream = io.BytesIO()
    write_jpeg(stream, picture, quality, progress)
    return stream.getvalue()


def _save(
    stream: BinaryIO, picture: Picture, name: str, progress: Progress, **settings: int | str
) -> None:
    message = f"Writing {name}"
    image = Image.new(Image.fromarray(picture.rows(0, 1)).mode, picture.shape[::-1])
    stream_in_order(
        lambda band: (Image.fromarray(picture.rows(*band)), (0, band[0])),
        lambda piece: image.paste(*piece),
        bands(picture.shape[0], _BAND_ROWS),
        part(progress, 0, 0.5),
        message,
    )
    exif = as_block(picture.metadata, picture.shape) if picture.metadata else b""
    # The final size is unknown; few photographs need more than two bytes a pixel.
    likely_bytes = 2 * image.width * image.height
    watched = WatchedStream(
        stream, lambda: progress(0.5 + 0.5 * min(stream.tell() / likely_bytes, 1), message)
    )
    image.save(cast(IO[bytes], watched), name, icc_profile=picture.icc, exif=exif, **settings)
