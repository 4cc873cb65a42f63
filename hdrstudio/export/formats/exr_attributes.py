"""OpenEXR's standard attributes for owner, date, place, camera and lens."""

from __future__ import annotations

import re
import struct

from PIL.ExifTags import GPS, IFD
from PIL.ExifTags import Base as Tag

from hdrstudio.core.exif_filter import decoded
from hdrstudio.core.files.exr_attributes import MAIN_TEXT, PHOTO_NUMBERS, PHOTO_TEXT
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.xmp import DC, XmpArray
from hdrstudio.export.exif import inherited
from hdrstudio.export.resolution import dpi_of
from hdrstudio.export.tiff_directory import Directory, Field, Kind

_NUMBER_CODES = {Kind.BYTE: "B", Kind.SHORT: "H", Kind.LONG: "I", Kind.DOUBLE: "d"}
_ISO_OVERFLOW = 65535
_LARGEST = 1e30  # within a 32-bit float


def standard_attributes(radiance: Radiance, *, keep_location: bool) -> dict[str, str | float]:
    main = inherited(radiance.exif, srgb=False, keep_location=keep_location)
    photo, place = (
        each if isinstance(each := main.get(at), dict) else {} for at in (IFD.Exif, IFD.GPSInfo)
    )
    found: dict[str, str | float | None] = {}
    for directory, names in (main, MAIN_TEXT), (photo, PHOTO_TEXT):
        found |= {name: _text(directory, tag) for name, tag in names.items()}
    found |= {name: _number(photo, tag) or None for name, tag in PHOTO_NUMBERS.items()}
    if found["isoSpeed"] == _ISO_OVERFLOW:
        found["isoSpeed"] = _number(photo, Tag.RecommendedExposureIndex)

    def described(name: str) -> str | None:
        value = radiance.xmp.get((DC, name))
        return (
            next((text for text, _ in value.items), None) if isinstance(value, XmpArray) else value
        )

    author = _text(main, Tag.Artist) or described("creator")
    found["owner"] = found["owner"] or described("rights") or author
    found["comments"] = found["comments"] or described("description")
    if not re.fullmatch(r"[12]\d{3}(:\d\d){2} \d\d(:\d\d){2}", str(found["capDate"])):
        found["capDate"] = None
    if zone := re.fullmatch(r"([-+])(\d\d):(\d\d)", _text(photo, Tag.OffsetTimeOriginal) or ""):
        seconds = 3600.0 * int(zone[2]) + 60 * int(zone[3])
        found["utcOffset"] = seconds if zone[1] == "-" else 0 - seconds  # UTC less local time
    found["latitude"] = _angle(place, GPS.GPSLatitude, GPS.GPSLatitudeRef)
    found["longitude"] = _angle(place, GPS.GPSLongitude, GPS.GPSLongitudeRef)
    if (height := _number(place, GPS.GPSAltitude)) is not None:
        found["altitude"] = -height if _number(place, GPS.GPSAltitudeRef) == 1 else height
    found["xDensity"] = (dpi := dpi_of(main)) and dpi[0]
    return {name: value for name, value in found.items() if value not in (None, "")}


def _text(directory: Directory, tag: int) -> str | None:
    field = directory.get(tag)
    if not isinstance(field, Field) or field.kind not in (Kind.ASCII, Kind.BYTE, Kind.UNDEFINED):
        return None
    return decoded(field.data).replace("\0", " ").strip()


def _numbers(directory: Directory, tag: int) -> list[float]:
    field = directory.get(tag)
    if not isinstance(field, Field):
        return []
    if field.kind in (Kind.RATIONAL, Kind.SIGNED_RATIONAL):
        pairs = list(
            struct.iter_unpack("<II" if field.kind == Kind.RATIONAL else "<ii", field.data)
        )
        return [above / below for above, below in pairs] if all(b for _, b in pairs) else []
    if field.kind not in _NUMBER_CODES:
        return []
    values = [
        float(each) for (each,) in struct.iter_unpack(f"<{_NUMBER_CODES[field.kind]}", field.data)
    ]
    return values if all(abs(each) < _LARGEST for each in values) else []


def _number(directory: Directory, tag: int) -> float | None:
    return next(iter(_numbers(directory, tag)), None)


def _angle(place: Directory, tag: int, side_tag: int) -> float | None:
    if not (parts := _numbers(place, tag)):
        return None
    degrees = sum(part / 60**at for at, part in enumerate(parts[:3]))
    return -degrees if _text(place, side_tag) in ("S", "W") else degrees
