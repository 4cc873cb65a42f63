"""Which EXIF tags still hold once a photograph has been decoded, turned, cropped or merged."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

from PIL.ExifTags import IFD
from PIL.ExifTags import Base as Tag

Value = TypeVar("Value")

_SUBJECT_AREA, _WINDOWS_PADDING = 0x9214, (0xEA1C, 0xEA1D)
# The rest of a main directory describes how the original's pixels were stored.
MAIN_TAGS = (
    Tag.ImageDescription, Tag.Make, Tag.Model, Tag.Software, Tag.DateTime, Tag.Artist,
    Tag.Copyright, Tag.XResolution, Tag.YResolution, Tag.ResolutionUnit,
)  # fmt: skip
# A maker note breaks when it is moved, and may hide a location. The others describe the
# original's encoding, or point at pixels that have since been turned or cropped.
_STALE_PHOTO_TAGS = (
    Tag.MakerNote, IFD.Interop, Tag.ComponentsConfiguration, Tag.CompressedBitsPerPixel,
    Tag.CFAPattern, Tag.SubjectLocation, _SUBJECT_AREA, Tag.Gamma, Tag.ColorSpace,
    Tag.ExifImageWidth, Tag.ExifImageHeight, *_WINDOWS_PADDING,
)  # fmt: skip


def lasting_main_tags(main: Mapping[int, Value]) -> dict[int, Value]:
    return {tag: value for tag, value in main.items() if tag in MAIN_TAGS}


def lasting_photo_tags(photo: Mapping[int, Value]) -> dict[int, Value]:
    return {tag: value for tag, value in photo.items() if tag not in _STALE_PHOTO_TAGS}


def decoded(text: bytes) -> str:
    """Few files declare their encoding truly, and text that is valid as UTF-8 always is that."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")
