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
from hdrstudio.core.exif_filter import decoded
from hdrstudio.core.xmp import DC, PNG_KEYWORD, Xmp, property_of
from hdrstudio.loading.formats import exif
from hdrstudio.loading.formats.channels import to_decoded_image
from hdrstudio.loading.formats.icc_profiles import profile_of_codes, with_hdr_curve
from hdrstudio.loading.formats.properties import iptc
from hdrstudio.loading.formats.records import DecodedImage, Description

_TEXTS = b"tEXt", b"zTXt", b"iTXt"
_WANTED = {b"IHDR", b"eXIf", b"iCCP", b"cICP", b"sRGB", b"gAMA", b"pHYs", *_TEXTS}
_DESCRIBING = {
    "Title": "title",
    "Author": "creator",
    "Description": "description",
    "Copyright": "rights",
}
_METRES_PER_INCH = 0.0254
_LARGEST_METADATA_BYTES, _MOST_TEXTS = 1 << 24, 1000


def describe(path: Path) -> Description:
    chunks: dict[bytes, bytes] = {}
    texts: dict[str, bytes] = {}
    for name, body in _chunks(path):
        if name not in _TEXTS:
            chunks.setdefault(name, body)
        elif sum(map(len, texts.values())) < _LARGEST_METADATA_BYTES and len(texts) < _MOST_TEXTS:
            texts.setdefault(body.partition(b"\0")[0].decode("latin-1"), _text(name, body))
    if b"IHDR" not in chunks:
        raise ValueError("it has no image header")
    columns, rows, bits = struct.unpack_from(">IIB", chunks[b"IHDR"])
    block = chunks.get(b"eXIf") or _raw_profile(texts, "exif") or _raw_profile(texts, "APP1")
    tags, xmp = exif.parse_block(block), texts.get(PNG_KEYWORD) or _raw_profile(texts, "xmp")
    if chunks.get(b"pHYs", b"")[8:] == b"\1":  # per metre
        across, down = struct.unpack_from(">II", chunks[b"pHYs"])
        tags = tags.with_dpi(across * _METRES_PER_INCH, down * _METRES_PER_INCH)
    icc, hdr_curve = _colour(chunks)
    depth = 4 if hdr_curve else 2 if bits == 16 else 1
    return Description(
        (rows, columns), depth, tags, tags.orientation, icc, hdr_curve,
        xmp=xmp, older_properties=_older_properties(texts),
    )  # fmt: skip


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


def _text(name: bytes, body: bytes) -> bytes:
    rest = body.partition(b"\0")[2]
    with suppress(IndexError, zlib.error):
        if name != b"iTXt":
            return _inflate(body) if name == b"zTXt" else rest
        text = rest[2:].split(b"\0", 2)[2]  # after the language and the translated keyword
        return _inflate(b"\0\0" + text) if rest[0] else text
    return b""


def _raw_profile(texts: dict[str, bytes], kind: str) -> bytes | None:
    """ImageMagick's convention: a name, a length and hexadecimal digits."""
    with suppress(KeyError, IndexError, ValueError):
        return bytes.fromhex(texts[f"Raw profile type {kind}"].split(maxsplit=2)[2].decode())
    return None


def _older_properties(texts: dict[str, bytes]) -> Xmp:
    found = {
        (DC, name): value
        for keyword, name in _DESCRIBING.items()
        if (value := property_of((DC, name), [decoded(texts.get(keyword, b""))]))
    }
    return {
        **found,
        **iptc.parse_records(_raw_profile(texts, "iptc") or _raw_profile(texts, "8bim")),
    }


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
