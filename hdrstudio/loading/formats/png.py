"""PNG, at its full depth."""

from __future__ import annotations

import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import imagecodecs

from hdrstudio.core.colour import SRGB, gamma_profile
from hdrstudio.core.xmp import PNG_KEYWORD
from hdrstudio.loading.formats import exif
from hdrstudio.loading.formats.channels import to_decoded_image
from hdrstudio.loading.formats.icc_profiles import profile_of_codes, with_hdr_curve
from hdrstudio.loading.formats.records import DecodedImage, Description

_WANTED = {b"IHDR", b"eXIf", b"iCCP", b"cICP", b"sRGB", b"gAMA", b"tEXt", b"zTXt", b"iTXt"}
_EXIF_AS_TEXT = (b"Raw profile type exif", b"Raw profile type APP1")  # ImageMagick's convention
_LARGEST_METADATA_BYTES = 1 << 24


def describe(path: Path) -> Description:
    chunks: dict[bytes, bytes] = {}
    xmp = None
    for name, body in _chunks(path):
        if name == b"iTXt":
            xmp = xmp or _xmp(body)
        elif name not in (b"tEXt", b"zTXt"):
            chunks.setdefault(name, body)
        elif body.startswith(_EXIF_AS_TEXT):
            with suppress(ValueError, IndexError, zlib.error):
                text = _inflate(body) if name == b"zTXt" else body.partition(b"\0")[2]
                chunks.setdefault(b"eXIf", bytes.fromhex(text.split(maxsplit=2)[2].decode()))
    if b"IHDR" not in chunks:
        raise ValueError("it has no image header")
    columns, rows, bits = struct.unpack_from(">IIB", chunks[b"IHDR"])
    tags = exif.parse_block(chunks.get(b"eXIf"))
    icc, hdr_curve = _colour(chunks)
    depth = 4 if hdr_curve else 2 if bits == 16 else 1
    return Description((rows, columns), depth, tags, tags.orientation, icc, hdr_curve, xmp=xmp)


def decode(path: Path, description: Description) -> DecodedImage:
    samples = imagecodecs.png_decode(path.read_bytes())
    return to_decoded_image(samples, "auto", description.icc, hdr_curve=description.hdr_curve)


def preview(path: Path, description: Description, longest_px: int) -> DecodedImage:
    return decode(path, description)


def _colour(chunks: dict[bytes, bytes]) -> tuple[bytes | None, int | None]:
    """The profile and any HDR curve, from the chunks in their order of precedence."""
    with suppress(KeyError, IndexError):
        return profile_of_codes(chunks[b"cICP"][0], chunks[b"cICP"][1])
    with suppress(KeyError, zlib.error):
        return with_hdr_curve(_inflate(chunks[b"iCCP"]))
    exponent = int.from_bytes(chunks.get(b"gAMA", b"")[:4]) / 100_000
    # Writers put 1/2.2 on sRGB pixels as a matter of course.
    if b"sRGB" not in chunks and 0.2 < exponent < 2 and abs(exponent - 1 / 2.2) > 0.02:
        return gamma_profile(SRGB, 1 / exponent), None
    return None, None


def _xmp(body: bytes) -> bytes | None:
    keyword, _, rest = body.partition(b"\0")
    with suppress(IndexError, zlib.error):
        if keyword == PNG_KEYWORD.encode():
            text = rest[2:].split(b"\0", 2)[2]  # after the language and the translated keyword
            return _inflate(b"\0\0" + text) if rest[0] else text
    return None


def _inflate(body: bytes) -> bytes:
    """The data after a chunk's keyword and compression method."""
    return zlib.decompressobj().decompress(body.partition(b"\0")[2][1:], _LARGEST_METADATA_BYTES)


def _chunks(path: Path) -> Iterator[tuple[bytes, bytes]]:
    """EXIF may follow the pixels, where Pillow finds it only by decoding them."""
    with path.open("rb") as file:
        file.seek(8)
        while len(start := file.read(8)) == 8:
            length, name = struct.unpack(">I4s", start)
            if name == b"IEND" or not name.isalpha():
                return
            if name in _WANTED and length <= _LARGEST_METADATA_BYTES:
                yield name, file.read(length)
                length = 0
            file.seek(length + 4, os.SEEK_CUR)
