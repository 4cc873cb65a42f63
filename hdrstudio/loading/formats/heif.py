"""HEIC, through libheif."""

from __future__ import annotations

import io
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pi_heif

from hdrstudio.loading.formats import exif
from hdrstudio.loading.formats.channels import to_decoded_image, widen
from hdrstudio.loading.formats.icc_profiles import profile_of_codes, with_hdr_curve
from hdrstudio.loading.formats.records import DecodedImage, Description


def describe(path: Path) -> Description:
    return _described(path.read_bytes())


def decode_bytes(data: bytes) -> DecodedImage:
    """The main image of a HEIC file."""
    container = _open(data)
    return _picture(container[container.primary_index], _described(data))


def _described(data: bytes) -> Description:
    container = _open(data)
    info, size, orientation = container.info, container.size, 1  # libheif turns it upright
    icc, hdr_curve = with_hdr_curve(info.get("icc_profile") or None)
    if codes := info.get("nclx_profile"):
        primaries, transfer = codes["color_primaries"], codes["transfer_characteristics"]
        icc, hdr_curve = profile_of_codes(primaries, transfer)
    depth = 4 if hdr_curve else 1 if info["bit_depth"] <= 8 else 2
    tags, xmp = exif.parse_block(info["exif"]), info.get("xmp")
    return Description((size[1], size[0]), depth, tags, orientation, icc, hdr_curve, xmp=xmp)


def decode(path: Path, description: Description) -> DecodedImage:
    container = _open(path.read_bytes())
    return _picture(container[container.primary_index], description)


def preview(path: Path, description: Description, longest_px: int) -> DecodedImage:
    # pi-heif decodes only top-level images, and a thumbnail becomes one when its link is renamed.
    with suppress(ValueError, EOFError, RuntimeError, SyntaxError):
        data = path.read_bytes()
        sizes = [size for size in _open(data).info["thumbnails"] if size >= longest_px]
        for image in _open(data.replace(b"thmb", b"none", 1)) if sizes else ():
            upright = (image.size[0] > image.size[1]) == (
                description.stored_shape[1] > description.stored_shape[0]
            )
            if max(image.size) == min(sizes) and upright:
                return _picture(image, description)
    return decode(path, description)


def _picture(image: Any, description: Description) -> DecodedImage:
    samples = np.asarray(image)[:, : image.size[0]].copy()  # libheif frees its own with `image`
    samples = widen(samples, image.info["bit_depth"])
    return to_decoded_image(
        samples, "auto", description.icc,
        premultiplied=image.premultiplied_alpha, hdr_curve=description.hdr_curve,
    )  # fmt: skip


def _open(data: bytes) -> Any:
    _check_item_names(data)
    # pi-heif's own widening only shifts, which leaves clipped values short of full scale.
    return pi_heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)


def _check_item_names(data: bytes) -> None:
    """pi-heif crashes the process on an item whose type or name is not valid UTF-8."""
    start = data.find(b"iinf")
    items = data[start : start + int.from_bytes(data[max(0, start - 4) : max(0, start)])]
    for entry in re.finditer(rb"(.{4})infe(.)", items, re.S):
        type_at = entry.start() + (18 if entry[2] == b"\3" else 16)
        text = items[type_at : entry.start() + int.from_bytes(entry[1])]
        if "\ufffd" in text.decode(errors="replace"):
            raise ValueError("its list of contents is garbled")
