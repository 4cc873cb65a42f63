"""WebP."""

from __future__ import annotations

from pathlib import Path

from PIL.WebPImagePlugin import WebPImageFile

from hdrstudio.loading.formats import exif
from hdrstudio.loading.formats.bitmaps.through_imageio import decode_with_imageio
from hdrstudio.loading.formats.records import DecodedImage, Description


def describe(path: Path) -> Description:
    with path.open("rb") as stream, WebPImageFile(stream) as image:
        tags, icc = exif.parse_block(image.info.get("exif")), image.info.get("icc_profile")
        shape, xmp = (image.height, image.width), image.info.get("xmp")
        return Description(shape, 1, tags, tags.orientation, icc or None, xmp=xmp)


def decode(path: Path, description: Description) -> DecodedImage:
    return decode_with_imageio(path, description)


def preview(path: Path, description: Description, longest_px: int) -> DecodedImage:
    return decode(path, description)
