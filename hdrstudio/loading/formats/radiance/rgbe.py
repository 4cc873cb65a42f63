"""Radiance pictures (.hdr, .pic), in RGBE or XYZE."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path

import imagecodecs
import numpy as np
from PIL.ExifTags import Base as Tag

from hdrstudio.core import colour
from hdrstudio.core.arrays import Shape
from hdrstudio.loading.formats.channels import map_bands, to_decoded_image
from hdrstudio.loading.formats.exif import Tags
from hdrstudio.loading.formats.icc_profiles import UNUSABLE_PRIMARIES, profile_of_chromaticities
from hdrstudio.loading.formats.records import DecodedImage, Description

_LONGEST_HEADER_BYTES = 1 << 20
_SIZE_LINE = re.compile(rb"\n\r?\n([-+][XY]) +(\d{1,9}) +([-+][XY]) +(\d{1,9}) *\r?\n")
# The order of the scan lines and of the pixels in each, as an EXIF orientation. Y points up.
_ORIENTATIONS = {
    b"-Y+X": 1, b"-Y-X": 2, b"+Y-X": 3, b"+Y+X": 4, b"+X-Y": 5, b"-X-Y": 6, b"-X+Y": 7, b"+X+Y": 8,
}  # fmt: skip
_MOST_PX_PER_BYTE = 16  # a run of 127 pixels takes two bytes in each of four channels


@dataclass(frozen=True)
class _Layout:
    fields: dict[str, str]
    shape: Shape
    orientation: int
    start: int

    @property
    def is_xyz(self) -> bool:
        return self.fields.get("FORMAT") == "32-bit_rle_xyze"


def describe(path: Path) -> Description:
    layout = _layout(path)
    fields, icc = layout.fields, None
    if layout.is_xyz:
        icc = colour.linear_profile(colour.REC2020)
    elif "PRIMARIES" in fields:
        icc = profile_of_chromaticities(fields["PRIMARIES"].split())
    tags = Tags(
        {Tag.Copyright: fields["OWNER"]} if "OWNER" in fields else {},
        {Tag.DateTimeOriginal: fields["CAPDATE"]} if "CAPDATE" in fields else {},
    )
    return Description(layout.shape, 4, tags, layout.orientation, icc)


def decode(path: Path, description: Description) -> DecodedImage:
    """The stored values. EXPOSURE= is not undone, for it is what makes a frame darker."""
    layout = _layout(path)
    samples = np.empty((*layout.shape, 3), np.float32)
    data = path.read_bytes()[layout.start :]
    imagecodecs.rgbe_decode(data, header=False, rle=True, out=samples)
    if layout.is_xyz:
        matrix = np.linalg.inv(colour.rgb_to_xyz(colour.REC2020)).T.astype(np.float32)
        samples = map_bands(samples, lambda band: band @ matrix)
    picture = to_decoded_image(samples, "auto", description.icc)
    unusable = "PRIMARIES" in layout.fields and description.icc is None
    return replace(picture, notices=(UNUSABLE_PRIMARIES,)) if unusable else picture


def preview(path: Path, description: Description, longest_px: int) -> DecodedImage:
    return decode(path, description)


def _layout(path: Path) -> _Layout:
    with path.open("rb") as file:
        start = file.read(_LONGEST_HEADER_BYTES)
    size = _SIZE_LINE.search(start)
    if size is None or size[1] + size[3] not in _ORIENTATIONS:
        raise ValueError("its header gives no size")
    rows, columns = int(size[2]), int(size[4])
    if rows * columns > _MOST_PX_PER_BYTE * path.stat().st_size:
        raise ValueError("it is too short for its size in pixels")
    lines = (line.partition("=") for line in start[: size.start()].decode("latin-1").split("\n"))
    fields = {name: value.strip(" \t\r") for name, _, value in lines}
    if not fields.get("PRIMARIES", "").strip("0. "):  # ImageMagick writes zeros for none
        fields.pop("PRIMARIES", None)
    return _Layout(fields, (rows, columns), _ORIENTATIONS[size[1] + size[3]], size.end())
