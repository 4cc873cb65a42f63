"""What JPEG and PNG share: Pillow encodes them, while progress is reported."""

from __future__ import annotations

from typing import IO, Any, BinaryIO, cast

from PIL import Image

from hdrstudio.core.runtime.progress import Progress, part
from hdrstudio.core.runtime.threads import bands
from hdrstudio.export.exif import as_block
from hdrstudio.export.picture import Picture, WatchedStream, stream_in_order
from hdrstudio.export.resolution import dpi_of

_BAND_ROWS = 128
_MOST_DPI = {"JPEG": 65535, "PNG": 5e7}  # that their own headers can state


def save_with_pillow(
    stream: BinaryIO, picture: Picture, name: str, progress: Progress, **settings: Any
) -> None:
    message = f"Writing {name}"

    def piece_of(top: int, bottom: int) -> Image.Image:
        rows = picture.rows(top, bottom)
        return Image.fromarray(rows[..., 0] if rows.shape[2:] == (1,) else rows)

    if (dpi := dpi_of(picture.metadata)) and 1 <= min(dpi) <= max(dpi) <= _MOST_DPI[name]:
        settings["dpi"] = dpi
    image = Image.new(piece_of(0, 1).mode, picture.shape[::-1])
    stream_in_order(
        lambda band: (piece_of(*band), (0, band[0])),
        lambda piece: image.paste(*piece),
        bands(picture.shape[0], _BAND_ROWS),
        part(progress, 0, 0.5),
        message,
    )
    exif = as_block(picture.metadata, picture.shape) if picture.metadata else b""
    # The final size is unknown; few photographs need more than two bytes a pixel.
    likely_bytes = 2 * image.width * image.height
    watched = WatchedStream(
        stream, lambda: progress(0.5 + 0.5 * min(stream.tell() / likely_bytes, 1), message)
    )
    image.save(cast(IO[bytes], watched), name, icc_profile=picture.icc, exif=exif, **settings)
