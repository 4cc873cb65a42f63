"""Ultra HDR: an ordinary JPEG, followed by a gain map that HDR screens multiply it by.

The map is described twice, in XMP (Ultra HDR 1.0) and after ISO 21496-1, since readers know one
or the other. libultrahdr's encoder is not used: through imagecodecs it does its own tone mapping.
"""

from __future__ import annotations

import struct
from typing import BinaryIO

from hdrstudio.core.xmp import JPEG_HEADER, Xmp
from hdrstudio.export.tiff_directory import Directory, Kind, numbers, raw, standalone
from hdrstudio.export.xmp import xmp_packet

_APP0, _APP1, _APP2 = 0xE0, 0xE1, 0xE2
_ISO = b"urn:iso:std:iso:ts:21496:-1\0" + bytes(4)  # with reader and writer versions of 0
_GAIN_MAP = 'xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"'
_CONTAINER = (
    'xmlns:Container="http://ns.google.com/photos/1.0/container/" '
    'xmlns:Item="http://ns.google.com/photos/1.0/container/item/"'
)
_IN_BASE_COLOUR_SPACE = 0x40
_PRIMARY_IMAGE = 0x030000
_MPF_VERSION, _MPF_COUNT, _MPF_ENTRIES = 0xB000, 0xB001, 0xB002


def write_ultra_hdr(
    stream: BinaryIO, base: bytes, gain_map: bytes, headroom_stops: float, xmp: Xmp | None = None
) -> None:
    """Join two JPEGs. The grey levels of `gain_map` run from no gain to `headroom_stops`.

    A JPEG has one packet, so `base` must have none: its properties go in `xmp`.
    """
    at = _after_exif(gain_map)
    gain_map = gain_map[:at] + _gain_map_segments(headroom_stops) + gain_map[at:]
    at = _after_exif(base)
    packet = _container(len(gain_map), xmp or {})
    head = base[:at] + _segment(_APP1, JPEG_HEADER + packet) + _segment(_APP2, _ISO)
    base_bytes = len(head) + len(_index(0, 0, 0)) + len(base) - at
    index_origin = len(head) + 8  # offsets count from after the marker, the length and "MPF\0"
    stream.write(head + _index(base_bytes, len(gain_map), base_bytes - index_origin))
    stream.write(memoryview(base)[at:])
    stream.write(gain_map)


def _gain_map_segments(headroom_stops: float) -> bytes:
    fields = {
        "GainMapMin": 0, "GainMapMax": headroom_stops, "Gamma": 1, "OffsetSDR": 0, "OffsetHDR": 0,
        "HDRCapacityMin": 0, "HDRCapacityMax": headroom_stops, "BaseRenditionIsHDR": False,
    }  # fmt: skip
    attributes = " ".join(f'hdrgm:{name}="{value}"' for name, value in fields.items())
    # The two headrooms, the least and greatest gain, the gamma and the two offsets.
    values = 0, headroom_stops, 0, headroom_stops, 1, 0, 0
    ratios = b"".join(struct.pack(">II", round(1000 * value), 1000) for value in values)
    return _segment(_APP1, JPEG_HEADER + xmp_packet({}, f"{_GAIN_MAP} {attributes}")) + _segment(
        _APP2, _ISO + bytes([_IN_BASE_COLOUR_SPACE]) + ratios
    )


def _container(gain_map_bytes: int, xmp: Xmp) -> bytes:
    items = "".join(
        f'<rdf:li rdf:parseType="Resource"><Container:Item {item} Item:Mime="image/jpeg"/></rdf:li>'
        for item in (
            'Item:Semantic="Primary"',
            f'Item:Semantic="GainMap" Item:Length="{gain_map_bytes}"',
        )
    )
    listing = f"<Container:Directory><rdf:Seq>{items}</rdf:Seq></Container:Directory>"
    return xmp_packet(xmp, f"{_CONTAINER} {_GAIN_MAP}", listing)


def _index(base_bytes: int, gain_map_bytes: int, gain_map_offset: int) -> bytes:
    """The Multi-Picture Format segment (CIPA DC-007)."""
    entries = _PRIMARY_IMAGE, base_bytes, 0, 0, 0, gain_map_bytes, gain_map_offset, 0
    directory: Directory = {
        _MPF_VERSION: raw(b"0100"),
        _MPF_COUNT: numbers(Kind.LONG, 2),
        _MPF_ENTRIES: raw(struct.pack("<8I", *entries)),
    }
    return _segment(_APP2, b"MPF\0" + standalone(directory))


def _segment(marker: int, data: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(data) + 2) + data


def _after_exif(jpeg: bytes) -> int:
    """Where further segments can go: JFIF and EXIF must stay first."""
    at = 2
    while jpeg[at + 1] in (_APP0, _APP1):
        at += 2 + int.from_bytes(jpeg[at + 2 : at + 4])
    return at
