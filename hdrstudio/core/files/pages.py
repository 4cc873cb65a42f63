"""A page of a TIFF has a path of its own, such as scan.tif#2. Pages are counted from 1."""

from __future__ import annotations

import os
import re
from pathlib import Path

_PAGE_NAME = re.compile(r"(.+)#([1-9][0-9]{0,5})", re.S)


def page_path(file: Path, page: int) -> Path:
    return file.with_name(f"{file.name}#{page}")


def split_page(path: Path) -> tuple[Path, int | None]:
    """The file, and the page if one is named. A file that really has such a name is itself."""
    named = _PAGE_NAME.fullmatch(path.name)
    if named is None or named[1] == "." or os.path.lexists(path):
        return path, None
    return path.with_name(named[1]), int(named[2])


def file_of(path: Path) -> Path:
    return split_page(path)[0]


def stem_of(path: Path) -> str:
    """To name outputs by: scan_2 for scan.tif#2."""
    file, page = split_page(path)
    return file.stem if page is None else f"{file.stem}_{page}"
