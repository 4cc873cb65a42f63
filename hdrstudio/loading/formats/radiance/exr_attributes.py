"""OpenEXR's standard attributes as EXIF tags."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from PIL.ExifTags import GPS
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import IFDRational

from hdrstudio.core.files.exr_attributes import MAIN_TEXT, PHOTO_NUMBERS, PHOTO_TEXT
from hdrstudio.loading.formats.exif import Directory, Tags

_LARGEST = 1e7
_INCHES = 2


def tags_of(header: dict[str, Any]) -> Tags:
    main, photo = _texts(header, MAIN_TEXT), _texts(header, PHOTO_TEXT)
    for name, tag in PHOTO_NUMBERS.items():
        # OpenImageIO's programs keep some under their EXIF names.
        spellings = name, Tag(tag).name, f"Exif:{Tag(tag).name}"
        if value := next(filter(None, (_number(header, each) for each in spellings)), None):
            photo[tag] = round(abs(value)) if tag == Tag.ISOSpeedRatings else _rational(value)
    if (behind_s := _number(header, "utcOffset")) is not None:
        hours, minutes = divmod(round(abs(behind_s) / 60), 60)
        photo[Tag.OffsetTimeOriginal] = f"{'-' if behind_s > 0 else '+'}{hours:02}:{minutes:02}"
    if density := _number(header, "xDensity"):
        main |= dict.fromkeys((Tag.XResolution, Tag.YResolution), _rational(density))
        main[Tag.ResolutionUnit] = _INCHES
    return Tags(main, photo, _place(header))


def _place(header: dict[str, Any]) -> Directory:
    north, east, up = (_number(header, name) for name in ("latitude", "longitude", "altitude"))
    if north is None or east is None:
        return {}
    place: Directory = {
        GPS.GPSVersionID: bytes([2, 3, 0, 0]),
        GPS.GPSLatitudeRef: "S" if north < 0 else "N",
        GPS.GPSLatitude: _sexagesimal(north),
        GPS.GPSLongitudeRef: "W" if east < 0 else "E",
        GPS.GPSLongitude: _sexagesimal(east),
    }
    if up is not None:
        place |= {GPS.GPSAltitudeRef: bytes([up < 0]), GPS.GPSAltitude: _rational(up)}
    return place


def _texts(header: dict[str, Any], names: dict[str, int]) -> Directory:
    """EXIF text is held as Pillow reads it, with a character for each byte."""
    found = ((tag, header.get(name)) for name, tag in names.items())
    return {tag: text.encode().decode("latin-1") for tag, text in found if isinstance(text, str)}


def _number(header: dict[str, Any], name: str) -> float | None:
    value = header.get(name)
    return float(value) if isinstance(value, int | float) and abs(value) < _LARGEST else None


def _rational(value: float) -> IFDRational:
    """The simplest fraction that a 32-bit float may have stood for, such as 1/250."""
    fraction = Fraction(abs(value)).limit_denominator(int(1e6 / max(1, abs(value))) + 1)
    return IFDRational(fraction.numerator, fraction.denominator)


def _sexagesimal(angle: float) -> tuple[IFDRational, ...]:
    minutes, seconds = divmod(abs(angle) * 3600, 60)
    return tuple(map(_rational, (*divmod(minutes, 60), seconds)))
