"""Pixels per inch, which give a scan its size on paper."""

from __future__ import annotations

import struct
from fractions import Fraction

from PIL.ExifTags import Base as Tag

from hdrstudio.export.tiff_directory import Directory, Field, Kind, numbers, shorts

CM_PER_INCH = 2.54
_NO_UNIT, _INCHES, _CENTIMETRES = 1, 2, 3
_HIGHEST_NOMINAL_DPI = 350  # cameras write some number up to this, which measures nothing
_MOST_DPI = 1e8


def resolution_tags(across_dpi: float, down_dpi: float) -> Directory:
    def rational(dpi: float) -> Field:
        exact = Fraction(min(dpi, _MOST_DPI)).limit_denominator(1000 if dpi < 1e6 else 1)
        return numbers(Kind.RATIONAL, *exact.as_integer_ratio())

    return {
        Tag.XResolution: rational(across_dpi),
        Tag.YResolution: rational(down_dpi),
        Tag.ResolutionUnit: shorts(_INCHES),
    }


def dpi_of(main: Directory, units_per_cm: float | None = None) -> tuple[float, float] | None:
    """Across and down. `units_per_cm` serves where the directory names no unit."""
    across, down = (_value(main.get(tag)) for tag in (Tag.XResolution, Tag.YResolution))
    unit = _value(main.get(Tag.ResolutionUnit)) or _INCHES
    per_cm = {_NO_UNIT: units_per_cm, _CENTIMETRES: 1}.get(int(unit))
    factor = 1 if unit == _INCHES else per_cm and per_cm * CM_PER_INCH
    if not (across and down and factor and max(across, down) * factor <= _MOST_DPI):
        return None
    return across * factor, down * factor


def rescaled(main: Directory, scale: float) -> Directory:
    """For a picture that was resized: a scan keeps its size on paper."""
    dpi = dpi_of(main)
    if dpi is None or max(dpi) <= _HIGHEST_NOMINAL_DPI:
        return main
    return main | resolution_tags(dpi[0] * scale, dpi[1] * scale)


def _value(field: Field | Directory | None) -> float | None:
    if not isinstance(field, Field):
        return None
    if field.kind == Kind.RATIONAL:
        above, below = struct.unpack_from("<II", field.data)
        return above / below if below else None
    whole = field.kind in (Kind.SHORT, Kind.LONG) and field.count == 1
    return int.from_bytes(field.data, "little") if whole else None
