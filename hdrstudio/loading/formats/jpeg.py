"""JPEG."""

from __future__ import annotations

import io
import math
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

import numpy as np

from hdrstudio.core.arrays import Array, Shape
from hdrstudio.core.colour import ADOBE_RGB, gamma_profile
from hdrstudio.core.xmp import JPEG_HEADER
from hdrstudio.loading.formats import exif
from hdrstudio.loading.formats.channels import to_decoded_image, widen
from hdrstudio.loading.formats.properties import iptc
from hdrstudio.loading.formats.records import DecodedImage, Description

_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_PROGRESSIVE_MARKERS = {0xC2, 0xC6, 0xCA, 0xCE}
_APP0, _APP1, _APP2, _APP13, _START_OF_SCAN = 0xE0, 0xE1, 0xE2, 0xED, 0xDA
_PHOTOSHOP_HEADER = b"Photoshop 3.0\0"
_PER_INCH = {1: 1.0, 2: 2.54}  # JFIF's units
_FIRST_ARITHMETIC_MARKER = 0xC9
_MOST_PX_PER_BYTE = 8 * 64  # a Huffman code spends at least a bit on each block
_END = b"\xff\xd9"
_ADOBE_RGB_GAMMA = 563 / 256
# libjpeg's words for lost pixels. Its other complaints are about quirks of sound files.
_DAMAGE = re.compile(r"premature end|bad (huffman|arithmetic) code|instead of RST", re.I)


@dataclass(frozen=True)
class _Layout:
    shape: Shape
    bits: int
    channels: int
    progressive: bool
    arithmetic: bool
    exif: bytes | None
    icc: bytes | None
    xmp: bytes | None
    photoshop: bytes  # its resources
    dpi: tuple[float, float]


def describe(path: Path) -> Description:
    with path.open("rb") as file:
        layout = _layout(file)
    tags, icc = exif.parse_block(layout.exif).with_dpi(*layout.dpi), layout.icc
    if icc is None and tags.says_adobe_rgb:
        icc = gamma_profile(ADOBE_RGB, _ADOBE_RGB_GAMMA)
    depth = 1 if layout.bits <= 8 else 2
    older = iptc.parse_records(layout.photoshop)
    return Description(
        layout.shape, depth, tags, tags.orientation, icc, xmp=layout.xmp, older_properties=older
    )


def decode(path: Path, description: Description) -> DecodedImage:
    return decode_bytes(path.read_bytes(), description.icc)


def preview(path: Path, description: Description, longest_px: int) -> DecodedImage:
    return embedded_preview(description.tags.thumbnail, description, longest_px) or decode_bytes(
        path.read_bytes(), description.icc, longest_px
    )


def embedded_preview(
    data: bytes, of: Description, longest_px: int, *, or_smaller: bool = False
) -> DecodedImage | None:
    """A preview, unless it is absent, damaged, too small, or padded to another shape."""
    try:
        shape = _layout(io.BytesIO(data)).shape
        if (or_smaller or max(shape) >= longest_px) and has_shape_of(shape, of):
            return decode_bytes(data, of.icc, longest_px)
    except (ValueError, OSError, SyntaxError, struct.error, ZeroDivisionError):
        pass
    return None


def has_shape_of(shape: tuple[int, ...], of: Description) -> bool:
    return abs(shape[1] * of.stored_shape[0] / (shape[0] * of.stored_shape[1]) - 1) < 0.03


def tags_of(data: bytes) -> exif.Tags:
    """Of a RAW file's preview. LibRaw may have put a few tags of its own before the camera's."""
    bodies = [body for marker, body in _segments(io.BytesIO(data)) if marker == _APP1]
    return exif.parse_block(next((b for b in bodies[::-1] if b.startswith(b"Exif\0")), None))


def decode_bytes(data: bytes, icc: bytes | None, longest_px: int = 0) -> DecodedImage:
    """Decode at full size, or at the smallest of libjpeg's sizes that reaches `longest_px`."""
    layout = _layout(io.BytesIO(data))
    if not layout.arithmetic and math.prod(layout.shape) > _MOST_PX_PER_BYTE * len(data):
        raise ValueError("it is too short for its size in pixels")  # before gigabytes are filled
    notices: tuple[str, ...] = ()
    if layout.bits != 8:
        samples = _decode_deep(data, layout)
    else:
        try:
            samples = _decode_strictly(data, layout, longest_px)
        except ValueError as complaint:
            if _DAMAGE.search(str(complaint)):
                raise
            samples = _decode_leniently(data)
            if "extraneous" in str(complaint):
                notices = ("has stray bytes in it; check that it looks right",)
    picture = to_decoded_image(samples, "cmyk" if layout.channels == 4 else "auto", icc)
    return replace(picture, notices=picture.notices + notices)


def _decode_strictly(data: bytes, layout: _Layout, longest_px: int) -> Array:
    try:
        import simplejpeg
    except ModuleNotFoundError:  # it has no package for Python 3.15
        return _decode_leniently(data)
    space = {1: "GRAY", 4: "CMYK"}.get(layout.channels, "RGB")
    side = "min_height" if layout.shape[0] > layout.shape[1] else "min_width"
    size = {side: min(longest_px, max(layout.shape))}
    try:
        samples = simplejpeg.decode_jpeg(data, space, **size)
    except ValueError as complaint:
        # A lost end marker loses no pixel, but in a progressive file whole scans may be missing.
        if layout.progressive or "end of JPEG file" not in str(complaint):
            raise
        try:
            samples = simplejpeg.decode_jpeg(data + _END, space, **size)
        except ValueError:
            raise complaint from None
    return ~samples if space == "CMYK" else samples  # JPEG stores ink inverted


def _decode_leniently(data: bytes) -> Array:
    """Pillow passes over quirks, and still refuses a file that is cut short."""
    from PIL.JpegImagePlugin import JpegImageFile  # `Image.open` refuses very large photographs

    with JpegImageFile(io.BytesIO(data)) as image:
        return np.asarray(image)


def _decode_deep(data: bytes, layout: _Layout) -> Array:
    import imagecodecs

    if data.rfind(_END) < data.rfind(b"\xff\xda"):
        raise ValueError("premature end of JPEG file")
    return widen(imagecodecs.jpeg8_decode(data), layout.bits)


def _layout(file: IO[bytes]) -> _Layout:
    """Not Pillow's header reader, which refuses 12-bit files and some damaged metadata."""
    frame, block, xmp, profile_parts = None, None, None, {}
    photoshop, dpi = [], (0.0, 0.0)
    for marker, body in _segments(file):
        if marker in _FRAME_MARKERS:
            frame = (marker, *struct.unpack_from(">BHHB", body))
        elif marker == _APP1 and body.startswith(b"Exif\0"):
            block = block or body
        elif marker == _APP1 and body.startswith(JPEG_HEADER):
            xmp = xmp or body[len(JPEG_HEADER) :]
        elif marker == _APP13 and body.startswith(_PHOTOSHOP_HEADER):
            photoshop.append(body.removeprefix(_PHOTOSHOP_HEADER))
        elif marker == _APP0 and body.startswith(b"JFIF\0") and len(body) >= 12:
            unit, across, down = struct.unpack_from(">BHH", body, 7)
            dpi = across * _PER_INCH.get(unit, 0), down * _PER_INCH.get(unit, 0)
        elif marker == _APP2 and body.startswith(b"ICC_PROFILE\0"):
            profile_parts[body[12:13]] = body[14:]
    if frame is None:
        raise ValueError("it has no image header")
    marker, bits, rows, columns, channels = frame
    icc = b"".join(part for _, part in sorted(profile_parts.items())) or None
    coding = marker in _PROGRESSIVE_MARKERS, marker >= _FIRST_ARITHMETIC_MARKER
    return _Layout(
        (rows, columns), bits, channels, *coding, block, icc, xmp, b"".join(photoshop), dpi
    )


def _segments(file: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    file.seek(2)
    previous = b""
    while byte := file.read(1):
        if previous == b"\xff" and byte not in b"\0\xff":
            if byte[0] == _START_OF_SCAN:
                return
            yield byte[0], file.read(max(0, int.from_bytes(file.read(2)) - 2))
        previous = byte
    raise ValueError("it ends before its first pixel")
