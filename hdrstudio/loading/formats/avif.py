"""AVIF. Pillow reads its metadata, but not its depth or colour codes, and only 8 bits of it."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from pathlib import Path

from PIL.AvifImagePlugin import AvifImageFile

from hdrstudio.loading.formats import exif
from hdrstudio.loading.formats.channels import to_decoded_image, widen
from hdrstudio.loading.formats.icc_profiles import profile_of_codes, with_hdr_curve
from hdrstudio.loading.formats.records import DecodedImage, Description

Box = tuple[bytes, bytes]  # its name and its content


def describe(path: Path) -> Description:
    data = path.read_bytes()
    with AvifImageFile(io.BytesIO(data)) as image:
        # Pillow reports the container's rotation, which is what counts, in the EXIF tag's place.
        (width, height), info = image.size, image.info
    tags, properties = exif.parse_block(info.get("exif")), _main_properties(data)
    icc, hdr_curve = with_hdr_curve(info.get("icc_profile") or None)
    codes = [body[4:8] for name, body in properties if name == b"colr" and body[:4] == b"nclx"]
    if codes and not info.get("icc_profile"):
        icc, hdr_curve = profile_of_codes(*struct.unpack(">HH", codes[0]))
    depth = 4 if hdr_curve else 1 if _bits(properties) <= 8 else 2
    shape, xmp = (height, width), info.get("xmp")
    return Description(shape, depth, tags, tags.orientation, icc, hdr_curve, xmp=xmp)


def decode(path: Path, description: Description) -> DecodedImage:
    import imagecodecs

    data = path.read_bytes()
    samples = widen(imagecodecs.avif_decode(data, 0), _bits(_main_properties(data)))
    return to_decoded_image(samples, "auto", description.icc, hdr_curve=description.hdr_curve)


def preview(path: Path, description: Description, longest_px: int) -> DecodedImage:
    return decode(path, description)


def _bits(properties: list[Box]) -> int:
    named = dict(properties)
    if b"pixi" in named:
        return named[b"pixi"][5]
    flags = named[b"av1C"][2]
    return 8 + 2 * (flags >> 6 & 1) + 2 * (flags >> 5 & 1)


def _main_properties(data: bytes) -> list[Box]:
    """Those of the primary item, and not of its alpha, gain map or thumbnail."""
    meta = dict(_boxes(dict(_boxes(data))[b"meta"][4:]))
    main, holder = int.from_bytes(meta[b"pitm"][4:]), dict(_boxes(meta[b"iprp"]))
    listed, links = list(_boxes(holder[b"ipco"])), io.BytesIO(holder[b"ipma"])
    version, flags, _ = struct.unpack(">BxxBI", links.read(8))
    size = 2 if flags & 1 else 1
    while item := links.read(4 if version else 2):
        numbers = [int.from_bytes(links.read(size)) for _ in range(ord(links.read(1)))]
        if int.from_bytes(item) == main:  # a number's top bit only marks it as essential
            return [listed[n - 1] for number in numbers if (n := number % 2 ** (8 * size - 1))]
    raise ValueError("its main picture is not described")


def _boxes(data: bytes) -> Iterator[Box]:
    at = 0
    while at + 8 <= len(data):
        (length, name), start = struct.unpack_from(">I4s", data, at), at + 8
        if length == 1:
            length, start = int.from_bytes(data[start : start + 8]), start + 8
        end = at + length if length >= 8 else len(data)
        yield name, data[start:end]
        at = end
