"""Tells formats apart by their content, and imports only the reader that a file needs."""

from __future__ import annotations

import re
import stat
from pathlib import Path
from typing import Literal

from hdrstudio.core.errors import InputError
from hdrstudio.loading.faults import unsupported
from hdrstudio.loading.records import Reader

Format = Literal["JPEG", "PNG", "TIFF", "HEIC", "AVIF", "RAW"]

START_BYTES = 64
# The first match counts. Many RAW formats look like TIFF this far; `identify` looks further.
_SIGNATURES: dict[Format, bytes] = {
    "JPEG": rb"\xff\xd8\xff",
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "RAW": rb"II\*\0.{4}(CR\x02|IIII)|IIR[OS]|MMOR|IIU\0|FUJIFILM|\0MRM|FOVb|.{6}HEAP|.{4}ftypcrx ",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "AVIF": rb".{4}ftyp(avi[fs]|m[is]f1(.{4})+avi[fs])",
    "HEIC": rb".{4}ftyp(hei[cxms]|hev[cx]|m[is]f1)",
}
_OTHER_FILES = {
    "a video": rb".{4}(ftyp|moov|mdat|wide)|RIFF.{4}AVI |\x1aE\xdf\xa3",
    "an already merged HDR image": rb"v/1\x01|#\?(RADIANCE|RGBE)",
    "a macOS companion file": rb"\0\x05\x16\x07",
    "a WebP image": rb"RIFF.{4}WEBP",
    "a GIF image": rb"GIF8[79]a",
    "a JPEG XL image": rb"\xff\x0a|.{4}JXL ",
    "a Photoshop document": rb"8BPS",
    "a text file": rb"(\xef\xbb\xbf)?[\t\r\n -~]+\Z",
}


def format_of(start: bytes) -> Format | None:
    """The format that a file's first `START_BYTES` announce."""
    return next((name for name, mark in _SIGNATURES.items() if re.match(mark, start, re.S)), None)


def identify(path: Path) -> Format:
    mode = path.stat().st_mode
    if not stat.S_ISREG(mode):
        raise unsupported(path, "a folder" if stat.S_ISDIR(mode) else "a device or a pipe")
    with path.open("rb") as file:
        start = file.read(START_BYTES)
    if not start:
        raise InputError("it is empty", file=path, remedy="Copy it again, or leave it out.")
    found = format_of(start)
    if found == "TIFF":
        from hdrstudio.loading import tiff

        return "RAW" if tiff.holds_raw(path) else "TIFF"
    if found:
        return found
    from hdrstudio.loading import raw

    if raw.recognises(path):  # some RAW files have no header at all
        return "RAW"
    kinds = (kind for kind, mark in _OTHER_FILES.items() if re.match(mark, start, re.S))
    raise unsupported(path, next(kinds, "a damaged file or one of an unknown kind"))


def reader_for(name: Format) -> Reader:
    if name == "JPEG":
        from hdrstudio.loading import jpeg

        return jpeg
    if name == "PNG":
        from hdrstudio.loading import png

        return png
    if name == "TIFF":
        from hdrstudio.loading import tiff

        return tiff
    if name == "RAW":
        from hdrstudio.loading import raw

        return raw
    from hdrstudio.loading import heif

    return heif
