"""A tone-mapped picture as PNG."""

from __future__ import annotations

from typing import BinaryIO

from hdrstudio.core.runtime.progress import Progress, silent
from hdrstudio.export.formats.pillow_writer import save_with_pillow
from hdrstudio.export.picture import Picture


def write_png(stream: BinaryIO, picture: Picture, progress: Progress = silent) -> None:
    save_with_pillow(stream, picture, "PNG", progress, compress_level=2)
