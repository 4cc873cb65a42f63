"""Windows bitmaps."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import IO

from PIL.BmpImagePlugin import BmpImageFile

from hdrstudio.loading.faults import unsupported
from hdrstudio.loading.formats.bitmaps.through_imageio import decode_with_imageio
from hdrstudio.loading.formats.exif import Tags
from hdrstudio.loading.formats.records import DecodedImage, Description

_FILE_HEADER_BYTES, _VERSION_5_BYTES = 14, 124
_LARGEST_PROFILE_BYTES = 1 << 24
_MOST_PX_PER_BYTE = 128  # of run-length coding


def describe(path: Path) -> Description:
    with path.open("rb") as stream:
        try:
            image = BmpImageFile(stream)
        except OSError as error:
            if "Unsupported" not in str(error):
                raise
            raise unsupported(path, "a BMP with an unusual kind of pixel") from error
        if image.width * image.height > _MOST_PX_PER_BYTE * path.stat().st_size:
            raise ValueError("it is too short for its size in pixels")
        tags = Tags().with_dpi(*image.info.get("dpi", (0, 0)))
        return Description((image.height, image.width), 1, tags, 1, _profile(stream))


def decode(path: Path, description: Description) -> DecodedImage:
    return decode_with_imageio(path, description)


def preview(path: Path, description: Description, longest_px: int) -> DecodedImage:
    return decode(path, description)


def _profile(stream: IO[bytes]) -> bytes | None:
    """The one that a version 5 header embeds, which Pillow passes over."""
    stream.seek(_FILE_HEADER_BYTES)
    header = stream.read(_VERSION_5_BYTES).ljust(_VERSION_5_BYTES, b"\0")
    size, space, start, length = struct.unpack_from("<I52x4s52xII", header)
    if size < _VERSION_5_BYTES or space != b"DEBM":
        return None
    stream.seek(_FILE_HEADER_BYTES + start)
    return stream.read(min(length, _LARGEST_PROFILE_BYTES)) or None
