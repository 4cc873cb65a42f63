"""Our merged images in the formats that frames can have too, which must not join a bracket."""

from __future__ import annotations

from pathlib import Path

from hdrstudio.loading.formats.signatures import format_of

_HEADER_BYTES = 1 << 16
_MARKS = {
    "OpenEXR": b"hdrstudioScale",
    "Radiance": b"hdrstudioScale",
    "JPEG XL": b"hdrstudio:Merged",
}


def is_own_result(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(_HEADER_BYTES)
    except OSError:
        return False
    mark = _MARKS.get(format_of(start) or "")
    return mark is not None and mark in start
