"""DNG 1.7 with JPEG XL compression, which LibRaw reads only when it is built with Adobe's SDK."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from hdrstudio.core.arrays import Array
from hdrstudio.core.runtime.threads import parallel_map
from hdrstudio.loading.raw.container import sensor_page

COMPRESSION = 52546
_ROW_INTERLEAVE, _COLUMN_INTERLEAVE, _BLACK_LEVEL, _WHITE_LEVEL = 50975, 52547, 50714, 50717


def uncompressed(path: Path) -> io.BytesIO:
    """The same DNG with its main image in one plain piece, for LibRaw to read like any other."""
    stream = io.BytesIO(path.read_bytes())
    with tifffile.TiffFile(stream) as file:
        page = sensor_page(file)
        values, tags = _decode(page, stream.getvalue()), page.tags
        changes: dict[int | str, Any] = {"Compression": 1}
        if values.dtype.kind == "f":
            white = np.max(tags.valueof(_WHITE_LEVEL, 1))
            values = np.rint(np.nan_to_num(values / np.float32(white)).clip(0, 1) * 65535)
            if np.any(np.ravel(tags.valueof(_BLACK_LEVEL, 0))[::2]):
                raise ValueError("its floating-point values have a black level")
            changes |= {"SampleFormat": 1, _WHITE_LEVEL: 65535}
        elif page.bitspersample < 16 and _WHITE_LEVEL not in tags and 50712 not in tags:
            values = values * (65535 / (2**page.bitspersample - 1)) + 0.5  # the default white moves
        data = values.astype(f"{file.byteorder}u2", copy=False).reshape(-1).view(np.uint8)
        start = stream.seek(0, io.SEEK_END)
        stream.write(data.data)
        rows, columns = values.shape[:2]
        changes |= {"BitsPerSample": 16, _ROW_INTERLEAVE: 1, _COLUMN_INTERLEAVE: 1}
        for name, value in changes.items():
            if name in tags:
                tags[name].overwrite((value,) * tags[name].count, dtype="H")
        layout = {"TileWidth": columns, "TileLength": rows, "RowsPerStrip": rows}
        for piece in "Tile", "Strip":
            layout |= {f"{piece}Offsets": start, f"{piece}ByteCounts": len(data)}
        for name, value in layout.items():
            if name in tags:
                tags[name].overwrite(value, dtype="I")
    stream.seek(0)
    return stream


def _decode(page: Any, data: bytes) -> Array:
    import imagecodecs

    rows, columns, samples = page.imagelength, page.imagewidth, page.samplesperpixel
    height, width = (page.tilelength, page.tilewidth) if page.is_tiled else page.chunks[:2]
    corners = [(y, x) for y in range(0, rows, height) for x in range(0, columns, width)]
    is_float = page.sampleformat == tifffile.SAMPLEFORMAT.IEEEFP
    values: Array = np.empty((rows, columns, samples), np.float32 if is_float else np.uint16)

    def place(job: tuple[tuple[int, int], int, int]) -> None:
        (y, x), start, size = job
        target = values[y : y + height, x : x + width]
        piece = np.atleast_3d(imagecodecs.jpegxl_decode(data[start : start + size], numthreads=1))
        target[...] = piece[: target.shape[0], : target.shape[1]]

    parallel_map(place, zip(corners, page.dataoffsets, page.databytecounts, strict=True))
    if not is_float and int(values.max()) >> page.bitspersample:  # stored at full scale
        values = np.rint(values * np.float32((2**page.bitspersample - 1) / 65535))
    # A mosaic is stored as one picture for each place in its pattern.
    for axis, tag in enumerate((_ROW_INTERLEAVE, _COLUMN_INTERLEAVE)):
        if (factor := page.tags.valueof(tag, 1)) > 1:
            stored = np.argsort(np.arange(values.shape[axis]) % factor, kind="stable")
            values = values.take(np.argsort(stored), axis)
    return values
