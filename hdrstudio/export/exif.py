"""The camera data that an output inherits from a photograph."""

from __future__ import annotations

import io
import struct
import warnings
from contextlib import suppress
from typing import Any

from PIL.ExifTags import IFD
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from hdrstudio.core.arrays import Shape
from hdrstudio.core.exif_filter import lasting_main_tags, lasting_photo_tags
from hdrstudio.export.description import lasting_description, units_per_cm
from hdrstudio.export.resolution import dpi_of, resolution_tags
from hdrstudio.export.tiff_directory import (
    Directory,
    Field,
    Kind,
    numbers,
    raw,
    shorts,
    standalone,
    text,
)

SOFTWARE = "HDR Studio"
_DEFAULT_DPI = 300, 300

# Programs that rewrite EXIF, Pillow among them, guess these fields' types from their values.
_STANDARD_KINDS: dict[int, Kind] = {
    Tag.ShutterSpeedValue: Kind.SIGNED_RATIONAL,
    Tag.BrightnessValue: Kind.SIGNED_RATIONAL,
    Tag.ExposureBiasValue: Kind.SIGNED_RATIONAL,
    Tag.RecommendedExposureIndex: Kind.LONG,
    Tag.UserComment: Kind.UNDEFINED,
    Tag.FileSource: Kind.UNDEFINED,
    Tag.SceneType: Kind.UNDEFINED,
}
_LONGEST_FIELD_BYTES = 4096  # a JPEG has 64 kB for all of them
_SRGB, _UNCALIBRATED = 1, 0xFFFF
_DAMAGE = (
    OSError, SyntaxError, ValueError, TypeError, AttributeError, LookupError, OverflowError,
    struct.error,
)  # fmt: skip


def inherited(exif: bytes | None, *, srgb: bool, keep_location: bool) -> Directory:
    """The main directory of an upright image. Damaged fields are left out."""
    block = (exif or b"").removeprefix(b"Exif\0\0")
    main = _read(block)
    result: Directory = {**lasting_main_tags(main)}
    stated = main[Tag.ImageDescription].data if Tag.ImageDescription in main else b""
    result.pop(Tag.ImageDescription, None)
    if description := lasting_description(stated):
        result[Tag.ImageDescription] = raw(description + b"\0", Kind.ASCII)
    if dpi_of(result) is None:
        result |= resolution_tags(*dpi_of(result, units_per_cm(stated)) or _DEFAULT_DPI)
    result.setdefault(Tag.ResolutionUnit, shorts(2))  # inches
    result |= {Tag.Orientation: shorts(1), Tag.Software: text(SOFTWARE)}
    if shot := _subdirectory(block, main, IFD.Exif):
        result[IFD.Exif] = {
            Tag.ExifVersion: raw(b"0232"),
            Tag.FlashPixVersion: raw(b"0100"),
            **lasting_photo_tags(shot),
            Tag.ColorSpace: shorts(_SRGB if srgb else _UNCALIBRATED),
        }
    if keep_location and (place := _subdirectory(block, main, IFD.GPSInfo)):
        result[IFD.GPSInfo] = {**place}
    return result


def as_block(directory: Directory, shape: Shape) -> bytes:
    """For a JPEG or a PNG, where EXIF must also describe the pixels."""
    directory = directory | {Tag.YCbCrPositioning: shorts(1)}
    if isinstance(shot := directory.get(IFD.Exif), dict):
        directory[IFD.Exif] = shot | {
            Tag.ComponentsConfiguration: raw(bytes([1, 2, 3, 0])),
            Tag.ExifImageWidth: numbers(Kind.LONG, shape[1]),
            Tag.ExifImageHeight: numbers(Kind.LONG, shape[0]),
        }
    return b"Exif\0\0" + standalone(directory)


def _subdirectory(block: bytes, main: dict[int, Field], tag: int) -> dict[int, Field]:
    return _read(block, int.from_bytes(main[tag].data, "little")) if tag in main else {}


def _read(block: bytes, offset: int | None = None) -> dict[int, Field]:
    fields = {}
    with suppress(*_DAMAGE), warnings.catch_warnings(action="ignore"):
        source, stream = ImageFileDirectory_v2(block[:8]), io.BytesIO(block)
        stream.seek(source.next if offset is None else offset)
        source.load(stream)
        for tag in list(source):
            with suppress(*_DAMAGE):
                field = _field(_STANDARD_KINDS.get(tag, source.tagtype[tag]), source[tag])
                if 0 < len(field.data) <= _LONGEST_FIELD_BYTES:
                    fields[tag] = field
    return fields


def _field(stored_as: int, value: Any) -> Field:
    kind = Kind.LONG if stored_as in (13, Kind.LONG8) else Kind(stored_as)  # 13 is an offset
    values = value if isinstance(value, tuple) else (value,)
    if isinstance(values[0], str | bytes) and kind not in (Kind.BYTE, Kind.ASCII, Kind.UNDEFINED):
        raise TypeError("text where numbers belong")
    if isinstance(values[0], str):
        return raw(values[0].encode("latin-1") + b"\0", kind)  # as Pillow decoded it
    if isinstance(values[0], bytes):
        return raw(values[0], kind)
    if kind in (Kind.RATIONAL, Kind.SIGNED_RATIONAL):
        values = tuple(part for each in values for part in (each.numerator, each.denominator))
    return numbers(kind, *values)
