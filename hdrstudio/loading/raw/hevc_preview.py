"""The previews of a CR3 that was shot with HDR PQ: HEVC pictures without a HEIF container."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator

from hdrstudio.loading.formats.records import DecodedImage
from hdrstudio.loading.formats.signatures import has_heic_decoder

SEARCHED_BYTES = 1 << 22  # the thumbnail and the preview come before the image data
_PICTURE = re.compile(rb"(?:THMB|PRVW)\x01.{15}(?=.{4}CISZ)", re.S)
_REC2020_PQ = struct.pack(">4sHHHB", b"nclx", 9, 16, 9, 0x80)


def hevc_preview(start: bytes, longest_px: int) -> DecodedImage | None:
    """The smallest that has `longest_px`, or else the largest, from the start of the file."""
    if not has_heic_decoder():
        return None
    from hdrstudio.loading.formats import heif

    pictures = []
    for match in _PICTURE.finditer(start):
        boxes = dict(_boxes(start, match.end()))
        if {b"CISZ", b"hvcC", b"IMGD"} <= set(boxes) and len(boxes[b"CISZ"]) >= 12:
            pictures.append((struct.unpack_from(">II", boxes[b"CISZ"], 4), boxes))
    pictures.sort(key=lambda each: each[0])
    for size, boxes in [each for each in pictures if max(each[0]) >= longest_px] or pictures[-1:]:
        try:
            return heif.decode_bytes(_as_heif(size, boxes))
        except (ValueError, EOFError, RuntimeError, SyntaxError, OSError):
            continue
    return None


def _boxes(data: bytes, at: int) -> Iterator[tuple[bytes, bytes]]:
    while (length := int.from_bytes(data[at : at + 4])) >= 8 and at + length <= len(data):
        name = data[at + 4 : at + 8]
        yield name, data[at + 8 : at + length]
        if name == b"IMGD":
            return
        at += length


def _box(name: bytes, *parts: bytes) -> bytes:
    return struct.pack(">I4s", 8 + sum(map(len, parts)), name) + b"".join(parts)


def _as_heif(size: tuple[int, ...], boxes: dict[bytes, bytes]) -> bytes:
    """A file with this picture as its one item."""
    plain, coded = bytes(4), boxes[b"IMGD"][4:]  # a box's version and flags
    head = _box(b"ftyp", b"heix", plain, b"mif1heix")
    properties = _box(
        b"ipco",
        _box(b"hvcC", boxes[b"hvcC"]),
        _box(b"ispe", plain, struct.pack(">II", *size)),
        _box(b"colr", boxes.get(b"colr", _REC2020_PQ)),
    )

    def meta(data_at: int) -> bytes:
        return _box(
            b"meta",
            plain,
            _box(b"hdlr", plain, plain, b"pict", bytes(13)),
            _box(b"pitm", plain, b"\0\1"),
            _box(b"iinf", plain, b"\0\1", _box(b"infe", b"\2\0\0\0", b"\0\1\0\0hvc1\0")),
            _box(
                b"iloc", plain, struct.pack(">BBHHHHII", 0x44, 0, 1, 1, 0, 1, data_at, len(coded))
            ),
            _box(b"iprp", properties, _box(b"ipma", plain, b"\0\0\0\1\0\1\3\x81\2\3")),
        )

    return head + meta(len(head) + len(meta(0)) + 8) + _box(b"mdat", coded)
