"""A tone-mapped picture as PNG."""

from __future__ import annotations

from typing import BinaryIO

from PIL.PngImagePlugin import PngInfo

from hdrstudio.core.runtime.progress import Progress, silent
from hdrstudio.core.xmp import PNG_KEYWORD
from hdrstudio.export.formats.pillow_writer import save_with_pillow
from hdrstudio.export.picture import Picture
from hdrstudio.export.xmp import xmp_packet


def write_png(stream: BinaryIO, picture: Picture, progress: Progress = silent) -> None:
    texts = PngInfo()
    if packet := xmp_packet(picture.xmp):
        texts.add_itxt(PNG_KEYWORD, packet)
    save_with_pillow(stream, picture, "PNG", progress, compress_level=2, pnginfo=texts)
