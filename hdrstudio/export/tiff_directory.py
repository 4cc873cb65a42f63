"""TIFF directories, which TIFF, DNG, EXIF and a JPEG's multi-picture index all use."""

from __future__ import annotations

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from typing import TypeAlias


class Kind(IntEnum):
    BYTE = 1
    ASCII = 2
    SHORT = 3
    LONG = 4
    RATIONAL = 5
    UNDEFINED = 7
    SIGNED_SHORT = 8
    SIGNED_LONG = 9
    SIGNED_RATIONAL = 10
    FLOAT = 11
    DOUBLE = 12
    LONG8 = 16


_STRUCT_CODES = dict(zip(Kind, "BBHIIBhiifdQ", strict=True))
_RATIONALS = Kind.RATIONAL, Kind.SIGNED_RATIONAL


@dataclass(frozen=True)
class Field:
    kind: Kind
    count: int
    data: bytes  # little-endian


Directory: TypeAlias = "dict[int, Field | Directory]"


def numbers(kind: Kind, *values: float) -> Field:
    """Rationals are given as numerator, denominator, numerator and so on."""
    data = struct.pack(f"<{len(values)}{_STRUCT_CODES[kind]}", *values)
    return Field(kind, len(values) // (2 if kind in _RATIONALS else 1), data)


def shorts(*values: int) -> Field:
    return numbers(Kind.SHORT, *values)


def fractions(kind: Kind, values: Iterable[float]) -> Field:
    ratios = (Fraction(value).limit_denominator(1_000_000).as_integer_ratio() for value in values)
    return numbers(kind, *(part for ratio in ratios for part in ratio))


def text(value: str) -> Field:
    return raw(value.encode() + b"\0", Kind.ASCII)


def raw(data: bytes, kind: Kind = Kind.UNDEFINED) -> Field:
    return Field(kind, len(data), data)


def header(first_directory: int, *, big: bool = False) -> bytes:
    if big:
        return b"II" + struct.pack("<HHHQ", 43, 8, 0, first_directory)
    return b"II" + struct.pack("<HI", 42, first_directory)


def packed(directory: Directory, offset: int, *, big: bool = False) -> bytes:
    """The directory, its values and its subdirectories, to be stored at an even `offset`."""
    word, word_bytes = ("Q", 8) if big else ("I", 4)
    table = struct.pack("<Q" if big else "<H", len(directory))
    values_at = offset + len(table) + len(directory) * (4 + 2 * word_bytes) + word_bytes
    values = b""
    for tag, field in sorted(directory.items()):
        place = values_at + len(values)
        if isinstance(field, dict):
            values += packed(field, place, big=big)
            field = numbers(Kind.LONG8 if big else Kind.LONG, place)
        table += struct.pack(f"<HH{word}", tag, field.kind, field.count)
        if len(field.data) <= word_bytes:
            table += field.data.ljust(word_bytes, b"\0")
        else:
            table += struct.pack(f"<{word}", place)
            values += field.data + bytes(len(field.data) % 2)
    return table + bytes(word_bytes) + values


def standalone(directory: Directory) -> bytes:
    """A header and one directory: the form of an EXIF block."""
    return header(8) + packed(directory, 8)
