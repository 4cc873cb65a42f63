"""What the user can ask of an export. Light to import, for the command line's help."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from hdrstudio.core.errors import InputError, OutputError

Compression = Literal["none", "lzw", "deflate"]
COMPRESSIONS: tuple[Compression, ...] = get_args(Compression)

DngLayout = Literal["mosaic", "linear"]
DNG_LAYOUTS: tuple[DngLayout, ...] = get_args(DngLayout)

ColourSpace = Literal["srgb", "p3", "adobe", "rec2020", "source"]
COLOUR_SPACES: tuple[ColourSpace, ...] = get_args(ColourSpace)
JPEG_LIMIT_PX = 65500
LONG_EDGE_LIMITS_PX = 16, JPEG_LIMIT_PX

Format = Literal["exr", "hdr", "tiff", "dng", "jpeg", "png", "jxl"]
SUFFIXES: dict[str, Format] = {
    ".exr": "exr",
    ".hdr": "hdr",
    ".tif": "tiff",
    ".tiff": "tiff",
    ".dng": "dng",
    ".jpg": "jpeg",
    ".jpeg": "jpeg",
    ".png": "png",
    ".jxl": "jxl",
}


@dataclass(frozen=True)
class TiffOptions:
    """For aligned frames."""

    crop: bool = True  # to the common area; otherwise full size, with alpha
    bits: Literal[8, 16] | None = None  # None keeps each frame's own depth
    compression: Compression = "none"
    keep_location: bool = True

    def __post_init__(self) -> None:
        if self.bits not in (None, 8, 16):
            raise InputError(f"a TIFF cannot have {self.bits!r} bits", remedy="Choose 8 or 16.")
        _check_compression(self.compression)


@dataclass(frozen=True)
class ImageOptions:
    """For the merged image. Each format ignores what does not concern it."""

    half_float: bool = True  # OpenEXR and DNG: 16-bit rather than 32-bit floats
    tone_mapped_tiff: bool = False  # 16 bits, as on screen, rather than linear float
    compression: Compression = "none"  # TIFF
    jpeg_quality: int = 95  # of JPEG XL too
    ultra_hdr: bool = False  # JPEG: add a gain map for HDR screens
    keep_location: bool = True
    dng_layout: DngLayout = "mosaic"  # one colour a pixel, as from a sensor; or all three
    # These two concern tone-mapped pictures. None is the source, but sRGB for 8-bit Rec. 2020.
    colour_space: ColourSpace | None = None
    long_edge_px: int | None = None  # at most

    def __post_init__(self) -> None:
        if self.colour_space not in (None, *COLOUR_SPACES):
            raise InputError(
                f"there is no colour space {self.colour_space!r}",
                remedy=f"Choose one of {', '.join(COLOUR_SPACES)}.",
            )
        (least, most), edge = LONG_EDGE_LIMITS_PX, self.long_edge_px
        if edge is not None and not (isinstance(edge, int) and least <= edge <= most):
            raise InputError(
                f"the long edge cannot be {edge!r} px",
                remedy=f"Give a whole number from {least} to {most}.",
            )
        if self.dng_layout not in DNG_LAYOUTS:
            raise InputError(
                f"there is no DNG layout {self.dng_layout!r}",
                remedy=f"Choose {' or '.join(DNG_LAYOUTS)}.",
            )
        if not isinstance(self.jpeg_quality, int) or not 1 <= self.jpeg_quality <= 100:
            raise InputError(
                f"JPEG quality cannot be {self.jpeg_quality!r}",
                remedy="Give a whole number from 1 to 100.",
            )
        _check_compression(self.compression)


def format_of(path: Path) -> Format:
    """The format that a merged image's name asks for."""
    if path.suffix.lower() not in SUFFIXES:
        raise OutputError(
            "its name does not end in a format that can be written",
            file=path,
            remedy=f"End it in one of {', '.join(SUFFIXES)}.",
        )
    return SUFFIXES[path.suffix.lower()]


def _check_compression(compression: str) -> None:
    if compression not in COMPRESSIONS:
        raise InputError(
            f"there is no TIFF compression {compression!r}",
            remedy=f"Choose one of {', '.join(COMPRESSIONS)}.",
        )
