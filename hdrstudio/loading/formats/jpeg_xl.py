"""JPEG XL."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ctypes import byref, c_size_t, c_void_p
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np

from hdrstudio.core import colour
from hdrstudio.core.arrays import Array
from hdrstudio.core.files import libjxl
from hdrstudio.loading.faults import unsupported
from hdrstudio.loading.formats import exif
from hdrstudio.loading.formats.channels import to_decoded_image, widen
from hdrstudio.loading.formats.icc_profiles import (
    ProfileKind,
    is_linear,
    kind_of,
    profile_of_chromaticities,
    with_hdr_curve,
)
from hdrstudio.loading.formats.records import DecodedImage, Description

_NEEDS_INPUT, _NEEDS_BUFFER, _BASIC_INFO, _COLOUR, _FULL_IMAGE = 2, 5, 0x40, 0x100, 0x1000
_AS_STORED, _AS_DECODED = 0, 1
_TYPES = {1: np.uint8, 2: np.uint16, 4: np.float32}
_LARGEST_METADATA_BYTES = 1 << 24
_COLOUR_UNKNOWN = "has a colour space that cannot be read on this system; its primaries are taken \
as sRGB's, and a PQ or HLG curve is not undone"


def describe(path: Path) -> Description:
    data = path.read_bytes()
    boxes = _metadata_boxes(data)
    block, xmp = boxes.get(b"Exif", b""), boxes.get(b"xml ")
    tags = exif.parse_block(block[4 + int.from_bytes(block[:4]) :])
    if (jxl := libjxl.library()) is None:
        samples = _without_colour(data)
        return Description((len(samples), samples.shape[1]), samples.itemsize, tags, 1, xmp=xmp)
    with _past_header(jxl, data) as (decoder, info):
        icc, hdr_curve = _colour(jxl, decoder, info)
    if kind_of(icc) is ProfileKind.CMYK:
        raise unsupported(path, "a JPEG XL image in CMYK")
    depth = 4 if hdr_curve else _stored_bytes(info)
    # The codestream's orientation counts, not the EXIF tag.
    return Description(
        (info.ysize, info.xsize), depth, tags, info.orientation, icc, hdr_curve, xmp=xmp
    )


def decode(path: Path, description: Description) -> DecodedImage:
    data, icc, hdr_curve = path.read_bytes(), description.icc, description.hdr_curve
    if (jxl := libjxl.library()) is None:
        picture = to_decoded_image(_without_colour(data), "auto", None)
        return replace(picture, notices=(_COLOUR_UNKNOWN,))
    with _past_header(jxl, data) as (decoder, info):
        _colour(jxl, decoder, info)
        shape = info.ysize, info.xsize, info.num_color_channels + bool(info.alpha_bits)
        samples: Array = np.empty(shape, _TYPES[2 if hdr_curve else _stored_bytes(info)])
        _advance(jxl, decoder, _NEEDS_BUFFER)
        jxl.JxlDecoderSetImageOutBuffer(decoder, *libjxl.buffer_arguments(samples))
        _advance(jxl, decoder, _FULL_IMAGE)
    return to_decoded_image(
        samples, "auto", icc, premultiplied=bool(info.alpha_premultiplied), hdr_curve=hdr_curve
    )


def preview(path: Path, description: Description, longest_px: int) -> DecodedImage:
    return decode(path, description)


def _stored_bytes(info: libjxl.BasicInfo) -> int:
    return 4 if info.exponent_bits_per_sample else 1 if info.bits_per_sample <= 8 else 2


@contextmanager
def _past_header(jxl: ctypes.CDLL, data: bytes) -> Iterator[tuple[c_void_p, libjxl.BasicInfo]]:
    with libjxl.created(jxl, "Decoder") as decoder:
        jxl.JxlDecoderSubscribeEvents(decoder, _BASIC_INFO | _COLOUR | _FULL_IMAGE)
        jxl.JxlDecoderSetKeepOrientation(decoder, True)
        jxl.JxlDecoderSetInput(decoder, data, c_size_t(len(data)))
        _advance(jxl, decoder, _BASIC_INFO)
        jxl.JxlDecoderGetBasicInfo(decoder, byref(info := libjxl.BasicInfo()))
        _advance(jxl, decoder, _COLOUR)
        yield decoder, info


def _advance(jxl: ctypes.CDLL, decoder: c_void_p, expected: int) -> None:
    if (status := jxl.JxlDecoderProcessInput(decoder)) != expected:
        short = status == _NEEDS_INPUT
        raise ValueError("it ends before its last pixel" if short else "libjxl cannot decode it")


def _colour(
    jxl: ctypes.CDLL, decoder: c_void_p, info: libjxl.BasicInfo
) -> tuple[bytes | None, int | None]:
    """Settles what the pixels are decoded to; returns its profile and any HDR curve."""
    coded, grey = libjxl.ColourEncoding(), info.num_color_channels == 1
    if jxl.JxlDecoderGetColorAsEncodedProfile(decoder, _AS_STORED, byref(coded)):  # it has none
        icc, hdr_curve = with_hdr_curve(_profile(jxl, decoder, _AS_STORED))
        if info.uses_original_profile or kind_of(icc) is ProfileKind.CMYK:
            return icc, hdr_curve
        # Lossy pixels would come as linear sRGB, which loses 8-bit shadows and a wide gamut.
        kind = kind_of(icc)
        linear = kind is ProfileKind.MATRIX and is_linear(icc)
        space = colour.REC2020 if kind is ProfileKind.TABLE else colour.primaries_of(icc)
        curve = hdr_curve or (libjxl.LINEAR if linear else libjxl.SRGB_CURVE)
        wanted = libjxl.custom_encoding(space, curve, grey=grey)
        jxl.JxlDecoderSetPreferredColorProfile(decoder, byref(wanted))
    jxl.JxlDecoderGetColorAsEncodedProfile(decoder, _AS_DECODED, byref(coded))
    points = [*coded.red, *coded.green, *coded.blue, *coded.white]
    space = colour.primaries_of(None if grey else profile_of_chromaticities(points))
    if (curve := coded.transfer_function) in (libjxl.LINEAR, libjxl.PQ, libjxl.HLG):
        return colour.linear_profile(space), None if curve == libjxl.LINEAR else curve
    if curve == libjxl.SRGB_CURVE:
        untagged = space == colour.SRGB and not info.exponent_bits_per_sample
        return None if untagged else colour.display_profile(space), None
    return _profile(jxl, decoder, _AS_DECODED), None


def _profile(jxl: ctypes.CDLL, decoder: c_void_p, target: int) -> bytes:
    jxl.JxlDecoderGetICCProfileSize(decoder, target, byref(size := c_size_t()))
    profile = ctypes.create_string_buffer(size.value)
    jxl.JxlDecoderGetColorAsICCProfile(decoder, target, profile, size)
    return profile.raw


def _without_colour(data: bytes) -> Array:
    """Upright samples. imagecodecs leaves 10 or 12 bits unscaled, and does not say which."""
    samples = imagecodecs.jpegxl_decode(data, 0)
    return widen(samples, 8 * samples.itemsize)


def _metadata_boxes(data: bytes) -> dict[bytes, bytes]:
    """The first EXIF and XMP boxes. A bare codestream has none."""
    found: dict[bytes, bytes] = {}
    at = 0
    while data[4:8] == b"JXL " and at + 8 <= len(data):
        size, name, start = int.from_bytes(data[at : at + 4]), data[at + 4 : at + 8], at + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8]), start + 8
        at += max(size, 8) if size else len(data)  # a size of 0 reaches to the end
        if compressed := name == b"brob":
            name, start = data[start : start + 4], start + 4
        if name in (b"Exif", b"xml ") and name not in found:
            found[name] = b"" if compressed else data[start:at]
            with suppress(RuntimeError, ValueError):
                if compressed:
                    body = imagecodecs.brotli_decode(data[start:at], out=_LARGEST_METADATA_BYTES)
                    found[name] = bytes(body)
    return found
