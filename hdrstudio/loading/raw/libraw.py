"""Opens and unpacks files with LibRaw, and says why when it cannot."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rawpy
from PIL.ExifTags import Base as Tag

from hdrstudio.core.errors import InputError
from hdrstudio.core.runtime.threads import parallel_map
from hdrstudio.loading.faults import reading
from hdrstudio.loading.formats.records import Source
from hdrstudio.loading.library_output import without_complaints
from hdrstudio.loading.raw.container import Container, read_container
from hdrstudio.loading.raw.dng import jpeg_xl

_CONVERT = "Convert it to DNG with Adobe DNG Converter"
_JPEG_XS = b"\xff\x10\xff\x50"
_UNDECODABLE = {  # by TIFF compression
    9: ("GoPro's GPR compression (VC-5)", f"{_CONVERT} or GoPro's gpr_tools."),
    32766: (
        "Sony's newer Compressed RAW format",
        f"{_CONVERT}, or set the camera's RAW file type to Lossless Compressed.",
    ),
}
_HIGH_EFFICIENCY = (
    "Nikon's High Efficiency compression",
    f"{_CONVERT}, or set the camera's RAW recording to Lossless compression.",
)


@dataclass(frozen=True, eq=False)
class Unpacked:
    source: Source
    handle: Any  # LibRaw's
    container: Container


def unpack_all(
    sources: Sequence[Source], open_files: ExitStack, step: Callable[[], None]
) -> list[Unpacked]:
    def unpacked(source: Source) -> Unpacked:
        with reading(source.path):
            handle = open_files.enter_context(closing(open_raw(source.path)))
            unpack(handle, source.path, container := read_container(source.path))
        step()
        return Unpacked(source, handle, container)

    return parallel_map(unpacked, sources)


def open_raw(path: Path) -> Any:
    """LibRaw's handle with only the header read. The caller closes it."""
    handle = rawpy.RawPy()
    try:
        try:
            handle.open_file(str(path))
        except UnicodeError:  # a name that is not valid Unicode
            with path.open("rb") as file:
                handle.open_buffer(file)
    except rawpy.LibRawError as error:
        handle.close()
        raise refusal(path, error) from error
    return handle


def unpack(handle: Any, path: Path, container: Container) -> None:
    """Read the sensor's values."""
    # LibRaw makes garbage of these without complaint: the second, if it does not know the camera.
    if container.is_cut_short or container.first_bytes.startswith(_JPEG_XS):
        raise refusal(path, None)
    try:
        with without_complaints():
            if container.tags.get(Tag.Compression) == jpeg_xl.COMPRESSION:
                handle.open_buffer(jpeg_xl.uncompressed(path))
            handle.unpack()
    except rawpy.LibRawError as error:
        raise refusal(path, error) from error


def refusal(path: Path, error: Exception | None) -> InputError:
    container, again = read_container(path), "Copy it from the camera again"
    known = _UNDECODABLE.get(container.tags.get(Tag.Compression, 0))
    if container.first_bytes.startswith(_JPEG_XS):
        known = _HIGH_EFFICIENCY
    if known:
        cause, remedy = f"it uses {known[0]}, which LibRaw cannot decode", known[1]
    elif container.is_cut_short:
        cause, remedy = "this RAW file is cut short", f"{again}, or leave it out."
    elif isinstance(error, rawpy.LibRawFileUnsupportedError):
        cause = (
            "LibRaw does not know this camera or this kind of RAW file, or its header is damaged"
        )
        remedy = f"{_CONVERT}, or to 16-bit TIFF."
    else:
        cause = "this RAW file is damaged, cut short, or of a kind that LibRaw cannot decode"
        remedy = f"{again}, or convert it to DNG or 16-bit TIFF."
    return InputError(cause, file=path, remedy=remedy)
