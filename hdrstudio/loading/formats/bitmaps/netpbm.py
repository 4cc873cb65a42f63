"""PBM, PGM, PPM and PFM. Pillow cuts deep colour to 8 bits, and knows no colour PFM."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.loading.formats.bitmaps.through_imageio import decode_with_imageio
from hdrstudio.loading.formats.channels import map_bands, to_decoded_image, widen
from hdrstudio.loading.formats.exif import Tags
from hdrstudio.loading.formats.records import DecodedImage, Description

_LONGEST_HEADER_BYTES = 1 << 16
_FIELD = rb"(?:\s|#[^\r\n]*+)++([-+.\w]{1,40}+)"
_BITMAPS, _AS_TEXT, _FLOATS, _COLOUR = b"14", b"123", b"fF", b"36F"  # by the letter after "P"
_BOTTOM_UP = 4  # as an EXIF orientation


@dataclass(frozen=True)
class _Layout:
    kind: bytes
    shape: tuple[int, int, int]
    white: int  # the highest code
    dtype: np.dtype[np.generic]
    start: int
    from_windows: bool  # the header ends in two bytes, which only the file's length reveals


def describe(path: Path) -> Description:
    layout = _layout(path)
    orientation = _BOTTOM_UP if layout.kind in _FLOATS else 1
    return Description(layout.shape[:2], layout.dtype.itemsize, Tags(), orientation)


def decode(path: Path, description: Description) -> DecodedImage:
    layout = _layout(path)
    plain_bytes = layout.white == 255 and layout.kind not in _AS_TEXT and not layout.from_windows
    if plain_bytes or layout.kind in _BITMAPS:
        return decode_with_imageio(path, description)
    samples = _samples(path, layout)
    if layout.kind in _FLOATS:
        return to_decoded_image(widen(samples, 32), "auto", None)
    if samples.max() > layout.white or samples.min() < 0:
        raise ValueError(f"it has values beyond its stated range, 0 to {layout.white}")
    dtype = layout.dtype.newbyteorder("=")
    table = np.linspace(0, 256**dtype.itemsize - 1, layout.white + 1).round().astype(dtype)
    return to_decoded_image(map_bands(samples, table.take), "auto", None)


def preview(path: Path, description: Description, longest_px: int) -> DecodedImage:
    return decode(path, description)


def _samples(path: Path, layout: _Layout) -> Array:
    count = math.prod(layout.shape)
    with path.open("rb") as file:
        file.seek(layout.start)
        data = file.read()
    if layout.kind in _AS_TEXT:
        samples = np.fromstring(re.sub(rb"#[^\r\n]*", b" ", data), np.int64, sep=" ")
    else:
        samples = np.frombuffer(data, layout.dtype, len(data) // layout.dtype.itemsize)
    if len(samples) < count:
        raise ValueError("it ends before its last pixel")
    return samples[:count].reshape(layout.shape)


def _layout(path: Path) -> _Layout:
    with path.open("rb") as file:
        start = file.read(_LONGEST_HEADER_BYTES)
    kind, size = start[1:2], path.stat().st_size
    header = re.match(b"P." + _FIELD * (2 if kind in _BITMAPS else 3) + rb"\s", start)
    if header is None:
        raise ValueError("its header is garbled")
    columns, rows, last = int(header[1]), int(header[2]), float((*header.groups(), 1)[2])
    dtype: np.dtype[np.generic]
    if kind in _FLOATS:  # the scale's sign gives the byte order; programs disagree on its size
        white, dtype = 0, np.dtype("<f4" if last < 0 else ">f4")
    elif 1 <= last <= 65535:
        white, dtype = int(last), np.dtype("u1" if last < 256 else ">u2")
    else:
        raise ValueError(f"its highest value cannot be {last:g}")
    if rows * columns > 8 * size:
        raise ValueError("it is too short for its size in pixels")
    shape, end = (rows, columns, 3 if kind in _COLOUR else 1), header.end()
    longer = size > end + math.prod(shape) * dtype.itemsize
    from_windows = longer and start[end - 1 : end + 1] == b"\r\n"
    return _Layout(kind, shape, white, dtype, end + from_windows, from_windows)
