"""What passes between the reader of one format and the rest of the stage."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from PIL.ExifTags import Base as Tag

from hdrstudio.core.arrays import Array, Bytes, Flags, Matrix, Pixels, Shape
from hdrstudio.core.xmp import Xmp
from hdrstudio.loading.formats.exif import Tags
from hdrstudio.loading.formats.properties.xmp import parse_packet, parse_sidecar
from hdrstudio.loading.formats.signatures import Format


@dataclass(frozen=True, eq=False)
class Description:
    """What a file says of itself."""

    stored_shape: Shape
    bytes_per_sample: int  # once loaded
    tags: Tags
    orientation: int  # what remains to be applied to the decoded pixels, as an EXIF code
    icc: bytes | None = None
    hdr_curve: int | None = None  # PQ or HLG, which decoding undoes; `icc` describes the result
    is_bayer: bool = False  # as far as the header shows; it then stays a mosaic in memory
    xmp: bytes | None = None  # a packet, unless `tags` holds it
    older_properties: Xmp = field(default_factory=dict)  # from IPTC records or a PNG's texts

    @property
    def properties(self) -> Xmp:
        return {
            **self.older_properties,
            **parse_packet(self.xmp or self.tags.main.get(Tag.XMLPacket)),
        }

    @property
    def upright_shape(self) -> Shape:
        rows, columns = self.stored_shape
        return (columns, rows) if self.orientation > 4 else (rows, columns)


@dataclass(frozen=True, eq=False)
class Source:
    """A file that is ready to be decoded."""

    path: Path
    format: Format
    description: Description

    @property
    def properties(self) -> Xmp:
        return {**self.description.properties, **parse_sidecar(self.path)}


@dataclass(frozen=True, eq=False)
class DecodedImage:
    """Decoded RGB, not yet upright."""

    pixels: Pixels
    icc: bytes | None = None  # None, or a sound RGB matrix profile
    opaque: Flags | None = None
    notices: tuple[str, ...] = ()  # each continues a sentence that starts with the file's name
    alpha: Bytes | None = None  # only if some pixels are partly transparent
    grey: bool = False


@dataclass(frozen=True, eq=False)
class RawSettings:
    """What was chosen for a bracket of RAW files, for others that must match it."""

    balance: Array
    estimated_matrix: Matrix | None  # for a camera that has no known one


class Reader(Protocol):
    """A module that reads one format. It may raise anything: `faults.reading` words the error."""

    def describe(self, path: Path) -> Description:
        """Read the header only."""

    def decode(self, path: Path, description: Description) -> DecodedImage:
        """The main image. RAW frames of a bracket come from `raw.development` instead."""

    def preview(self, path: Path, description: Description, longest_px: int) -> DecodedImage:
        """The cheapest picture whose longer side has `longest_px`, if the photograph's has."""
