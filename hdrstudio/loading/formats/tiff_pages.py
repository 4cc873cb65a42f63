"""The pages of a TIFF that may be frames, and each one's own tags."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any

import tifffile

from hdrstudio.core.errors import InputError
from hdrstudio.core.xmp import Xmp
from hdrstudio.loading.formats import exif
from hdrstudio.loading.formats.properties import iptc

_IPTC_TAGS = 33723, 34377  # its own, and Photoshop's resources
_LARGEST_IPTC_BYTES = 1 << 20
_MOST_PAGES = 1000  # far beyond a bracket's frames with a thumbnail each


def like(main: Any, file: tifffile.TiffFile) -> list[Any]:
    """The pages of `main`'s size and kind: no thumbnail, pyramid level, mask or infrared scan."""
    pages = (file.pages[at].aspage() for at in range(min(len(file.pages), _MOST_PAGES)))
    return [page for page in pages if _kind(page) == _kind(main)]


def check_all_listed(file: tifffile.TiffFile) -> None:
    """tifffile ends its list of pages without a word where the file was cut short."""
    form, stream = file.tiff, file.filehandle
    stream.seek(file.pages.next_page_offset or 0)
    if any(struct.unpack(form.offsetformat, stream.read(form.offsetsize))):
        raise ValueError(f"the pages after its first {len(file.pages)} are missing")


def numbered(number: int, file: tifffile.TiffFile, path: Path) -> Any:
    if number > len(file.pages):
        remedy = f"Name a page from 1 to {len(file.pages)}."
        raise InputError("its file has no such page", file=path, remedy=remedy)
    return file.pages[number - 1].aspage()


def tags_of(page: Any, file: tifffile.TiffFile) -> exif.Tags:
    with Path(file.filehandle.path).open("rb") as stream:
        return exif.parse_file(stream, (file.pages.first if page.is_subifd else page).offset)


def iptc_of(file: tifffile.TiffFile) -> Xmp:
    """Read as bytes, since writers give the tag any type."""
    for code in _IPTC_TAGS:
        if (tag := file.pages.first.tags.get(code)) is not None:
            file.filehandle.seek(tag.valueoffset)
            size = min(tag.valuebytecount, _LARGEST_IPTC_BYTES)
            if found := iptc.parse_records(file.filehandle.read(size)):
                return found
    return {}


def _kind(page: Any) -> tuple[object, ...]:
    colours = page.samplesperpixel - len(page.extrasamples)
    return page.imagelength, page.imagewidth, colours, page.is_reduced, page.is_mask
