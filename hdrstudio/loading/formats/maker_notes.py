"""What some makers record only in their own notes: the lens's name, and the bracketing."""

from __future__ import annotations

import math
import struct
from contextlib import suppress
from typing import IO, Any

from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import IFDRational

_NIKON_LENS, _OLYMPUS_EQUIPMENT, _OLYMPUS_LENS, _PANASONIC_LENS = 0x84, 0x2010, 0x203, 0x51
_OLYMPUS_HEADERS = {b"OLYMPUS\0": 8, b"OM SYSTEM\0": 12}  # and where each has its byte order
_LONGEST_NAME = 128
_CANON_SHOT, _CANON_BRACKET_AT, _NIKON_BRACKET = 0x4, 17, 0x19
_CANON_THIRDS = {12: 32 / 3, 20: 64 / 3}  # it counts in 32nds of a stop, and writes thirds so
_MOST_STOPS = 20


def lens_tags(note: Any, maker: str, file: IO[bytes]) -> dict[int, Any]:
    """EXIF's lens tags from a maker note in the TIFF structure `file`; none if it has none."""
    if not isinstance(note, bytes):
        return {}
    with suppress(struct.error, KeyError, ValueError, ZeroDivisionError, OSError):
        if note.startswith(b"Nikon\0\2"):
            inner, order = note[10:], _order(note[10:])
            (first,) = struct.unpack_from(f"{order}I", inner, 4)
            place = _entries(inner, first, order)[_NIKON_LENS][1]
            return _nikon(struct.unpack_from(f"{order}8I", inner, place))
        for header, at in _OLYMPUS_HEADERS.items():
            if note.startswith(header):
                order = _order(note[at:])
                equipment = _entries(note, at + 4, order)[_OLYMPUS_EQUIPMENT][1]
                count, place = _entries(note, equipment, order)[_OLYMPUS_LENS]
                return _named(note[place : place + count]) if count > 4 else {}
        if note.startswith(b"Panasonic\0"):
            file.seek(0)
            count, place = _entries(note, 12, _order(file.read(2)))[_PANASONIC_LENS]
            file.seek(place)
            return _named(file.read(min(count, _LONGEST_NAME))) if count > 4 else {}
        if maker == "nikon":  # the earliest have no header
            file.seek(0)
            order = _order(file.read(2))
            file.seek(_entries(note, 0, order)[_NIKON_LENS][1])
            return _nikon(struct.unpack(f"{order}8I", file.read(32)))
    return {}


def bracket_stops(note: Any, maker: str, file: IO[bytes]) -> float | None:
    """This frame's step in automatic bracketing, which in manual mode is not in EXIF's bias."""
    stops = None
    with suppress(struct.error, KeyError, ValueError, ZeroDivisionError, OSError):
        if isinstance(note, bytes) and note.startswith(b"Nikon\0\2"):
            inner, order = note[10:], _order(note[10:])
            (first,) = struct.unpack_from(f"{order}I", inner, 4)
            place = _entries(inner, first, order)[_NIKON_BRACKET][1]
            above, below = struct.unpack_from(f"{order}2i", inner, place)
            stops = above / below
        elif isinstance(note, bytes) and maker == "canon":
            stops = _canon_bracket(note, file)
    return stops if stops is not None and abs(stops) <= _MOST_STOPS else None


def _canon_bracket(note: bytes, file: IO[bytes]) -> float | None:
    order = "<" if note[1:2] == b"\0" else ">"  # an editor may have turned the rest of the file
    count, place = _entries(note, 0, order)[_CANON_SHOT]
    file.seek(place)
    values = struct.unpack(f"{order}{_CANON_BRACKET_AT + 1}h", file.read(2 * _CANON_BRACKET_AT + 2))
    if values[0] != 2 * count or count <= _CANON_BRACKET_AT:  # the note was moved: this is not it
        return None
    whole, part = divmod(abs(values[-1]), 32)
    return math.copysign(whole + _CANON_THIRDS.get(part, part) / 32, values[-1]) + 0.0


def _order(data: bytes) -> str:
    return {b"II": "<", b"MM": ">"}[data[:2]]


def _entries(data: bytes, at: int, order: str) -> dict[int, tuple[int, int]]:
    """Each tag's count, and the place of its value."""
    (count,) = struct.unpack_from(f"{order}H", data, at)
    entries = (struct.unpack_from(f"{order}HHII", data, at + 2 + 12 * n) for n in range(count))
    return {tag: (size, place) for tag, _, size, place in entries}


def _named(text: bytes) -> dict[int, Any]:
    name = text[:_LONGEST_NAME].split(b"\0")[0].decode("latin-1").strip()
    return {Tag.LensModel: name} if name.isprintable() and name not in ("", "NO-LENS") else {}


def _nikon(numbers: tuple[int, ...]) -> dict[int, Any]:
    """F-mount lenses have no name but their ranges, here written as Adobe's profiles list them."""
    ranges = tuple(map(IFDRational, numbers[::2], numbers[1::2]))
    shortest, longest, widest, narrowest = map(float, ranges)
    if not (shortest > 0 and widest > 0):  # a lens without contacts
        return {}
    lengths, apertures = (
        "-".join(dict.fromkeys(f"{value:.1f}" for value in pair))
        for pair in ((shortest, longest), (widest, narrowest))
    )
    return {Tag.LensModel: f"{lengths} mm f/{apertures}", Tag.LensSpecification: ranges}
