"""The first bytes of each format."""

from __future__ import annotations

import re
from importlib.util import find_spec
from typing import Literal

Format = Literal[
    "JPEG", "PNG", "TIFF", "HEIC", "AVIF", "RAW", "JPEG XL", "WebP", "BMP", "Netpbm", "OpenEXR",
    "Radiance",
]  # fmt: skip

START_BYTES = 64
# The first match counts. Many RAW formats look like TIFF this far; `identify` looks further.
_SIGNATURES: dict[Format, bytes] = {
    "JPEG": rb"\xff\xd8\xff",
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "RAW": rb"II\*\0.{4}(CR\x02|IIII)|IIR[OS]|MMOR|IIU\0|FUJIFILM|\0MRM|FOVb|.{6}HEAP|.{4}ftypcrx ",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "AVIF": rb".{4}ftyp(avi[fs]|m[is]f1(.{4})+avi[fs])",
    "HEIC": rb".{4}ftyp(hei[cxms]|hev[cx]|m[is]f1)",
    "JPEG XL": rb"\xff\x0a|\0\0\0\x0cJXL \r\n\x87\n",
    "WebP": rb"RIFF.{4}WEBP",
    "BMP": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "Netpbm": rb"P[1-6fF]\s+(#|\d+\s+[#\d])",
    "OpenEXR": rb"v/1\x01",
    "Radiance": rb"#\?(RADIANCE|RGBE)",
}


def format_of(start: bytes) -> Format | None:
    """The format that a file's first `START_BYTES` announce."""
    return next((name for name, mark in _SIGNATURES.items() if re.match(mark, start, re.S)), None)


def has_heic_decoder() -> bool:
    """pi-heif, the one without GPL code, has no package for Python 3.15."""
    return find_spec("pi_heif") is not None
