"""Tells formats apart by their content, and imports only the reader that a file needs."""

from __future__ import annotations

import re
import stat
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import cast

from hdrstudio.core.errors import InputError
from hdrstudio.core.files.pages import split_page
from hdrstudio.loading.faults import unsupported
from hdrstudio.loading.formats.records import Reader
from hdrstudio.loading.formats.signatures import START_BYTES, Format, format_of, has_heic_decoder

_READERS: dict[Format, str] = {
    "JPEG": "formats.jpeg",
    "PNG": "formats.png",
    "TIFF": "formats.tiff",
    "HEIC": "formats.heif",
    "AVIF": "formats.avif",
    "RAW": "raw.reader",
    "JPEG XL": "formats.jpeg_xl",
    "WebP": "formats.bitmaps.webp",
    "BMP": "formats.bitmaps.bmp",
    "Netpbm": "formats.bitmaps.netpbm",
    "OpenEXR": "formats.radiance.exr",
    "Radiance": "formats.radiance.rgbe",
}
_OTHER_FILES = {
    "a video": rb".{4}(ftyp|moov|mdat|wide)|RIFF.{4}AVI |\x1aE\xdf\xa3",
    "a macOS companion file": rb"\0\x05\x16\x07",
    "a GIF image": rb"GIF8[79]a",
    "a Photoshop document": rb"8BPS",
    "a text file": rb"(\xef\xbb\xbf)?[\t\r\n -~]+\Z",
}


def identify(path: Path) -> Format:
    file, page = split_page(path)
    found = _format_of_file(file)
    if page is not None and found != "TIFF":
        raise InputError("only a TIFF has pages", file=path, remedy=f"Name it as {file.name}.")
    if found == "HEIC" and not has_heic_decoder():
        raise InputError(
            "it is a HEIC, and no decoder for those is installed",
            file=path,
            remedy="Install HDR Studio with Python 3.11 to 3.14, or convert it to TIFF or JPEG.",
        )
    return found


def _format_of_file(path: Path) -> Format:
    mode = path.stat().st_mode
    if not stat.S_ISREG(mode):
        raise unsupported(path, "a folder" if stat.S_ISDIR(mode) else "a device or a pipe")
    with path.open("rb") as file:
        start = file.read(START_BYTES)
    if not start:
        raise InputError("it is empty", file=path, remedy="Copy it again, or leave it out.")
    found = format_of(start)
    if found == "TIFF":
        from hdrstudio.loading.formats import tiff

        return "RAW" if tiff.holds_raw(path, partial(_libraw_opens, path)) else "TIFF"
    if found:
        return found
    if _libraw_opens(path, set()):  # some RAW files have no header at all
        return "RAW"
    kinds = (kind for kind, mark in _OTHER_FILES.items() if re.match(mark, start, re.S))
    raise unsupported(path, next(kinds, "a damaged file or one of an unknown kind"))


def reader_for(name: Format) -> Reader:
    return cast(Reader, import_module(f"hdrstudio.loading.{_READERS[name]}"))


def _libraw_opens(path: Path, unless_width_in: set[int]) -> bool:
    from hdrstudio.loading.raw.reader import recognises

    return recognises(path, unless_width_in=unless_width_in)
