"""Small pictures for browsing and for comparing scenes."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path

import numpy as np
from PIL import Image

from hdrstudio.core.arrays import Bytes
from hdrstudio.core.colour import SRGB, linear_profile
from hdrstudio.core.orientation import upright
from hdrstudio.loading.faults import reading
from hdrstudio.loading.formats.records import DecodedImage, Source
from hdrstudio.loading.harmonise import convert
from hdrstudio.loading.header import open_source
from hdrstudio.loading.readers import reader_for

_OVERSAMPLING = 4  # this many samples along each side of a thumbnail's pixel hide aliasing


def read_thumbnail(path: Path, longest_px: int) -> Bytes:
    """Upright (rows, columns, 3) sRGB with `longest_px` on its longer side; never enlarged."""
    source = open_source(path)
    with reading(path):
        picture = reader_for(source.format).preview(path, source.description, longest_px)
        return _for_the_screen(picture, source, longest_px)


def read_camera_preview(path: Path, longest_px: int) -> Bytes | None:
    """As `read_thumbnail`, but only the picture that a RAW file embeds, which takes no time."""
    source = open_source(path)
    if source.format != "RAW":
        return None
    from hdrstudio.loading.raw.libraw import open_raw
    from hdrstudio.loading.raw.reader import embedded_preview

    with reading(path), closing(open_raw(path)) as handle:
        picture = embedded_preview(handle, path, source.description, longest_px)
        return None if picture is None else _for_the_screen(picture, source, longest_px)


def _for_the_screen(picture: DecodedImage, source: Source, longest_px: int) -> Bytes:
    rows, columns = picture.pixels.shape[:2]
    stride = max(1, max(rows, columns) // (_OVERSAMPLING * longest_px))
    pixels = picture.pixels[::stride, ::stride]
    profile = picture.icc or (linear_profile(SRGB) if pixels.dtype.kind == "f" else None)
    if profile or pixels.dtype != np.uint8:
        pixels = convert(pixels, profile, None, np.dtype(np.uint8))
    scale = min(1.0, longest_px / max(rows, columns))
    size = max(1, round(columns * scale)), max(1, round(rows * scale))
    small = Image.fromarray(pixels).resize(size, Image.Resampling.HAMMING)
    return upright(np.array(small), source.description.orientation)
