"""What a photograph says of itself, read without decoding it."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from hdrstudio.core.arrays import Shape
from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Exposure
from hdrstudio.loading.faults import reading
from hdrstudio.loading.formats.records import Source
from hdrstudio.loading.formats.signatures import Format
from hdrstudio.loading.readers import identify, reader_for

MOST_MEGAPIXELS = 500


@dataclass(frozen=True)
class Header:
    path: Path
    format: Format
    shape: Shape  # upright
    bytes_per_sample: int  # once loaded
    exposure: Exposure
    captured: datetime | None  # by the camera's clock, without a time zone
    exposure_bias_ev: float | None
    camera: str | None


def read_header(path: Path) -> Header:
    """Raises `InputError` for anything but a photograph within the size limit."""
    source = open_source(path)
    found, tags = source.description, source.description.tags
    return Header(
        path,
        source.format,
        found.upright_shape,
        found.bytes_per_sample,
        tags.exposure,
        tags.captured,
        tags.exposure_bias_ev,
        tags.camera,
    )


def open_source(path: Path) -> Source:
    with reading(path):
        name = identify(path)
        description = reader_for(name).describe(path)
        rows, columns = description.upright_shape
        if min(rows, columns) < 1:
            raise ValueError("it has no pixels")
    if rows * columns > MOST_MEGAPIXELS * 1e6:
        raise InputError(
            f"it is {columns}×{rows} pixels, beyond the limit of {MOST_MEGAPIXELS} megapixels",
            file=path,
            remedy="Scale it down or split it.",
        )
    return Source(path, name, description)
