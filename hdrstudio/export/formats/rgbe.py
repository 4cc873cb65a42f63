"""Radiance as Ward's RGBE, the .hdr file."""

from __future__ import annotations

from typing import BinaryIO

import imagecodecs
import numpy as np

from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.progress import Progress, silent
from hdrstudio.core.runtime.threads import bands
from hdrstudio.export.exif import SOFTWARE
from hdrstudio.export.picture import stream_in_order
from hdrstudio.export.scale import chromaticities, scale_record

_BAND_ROWS = 64


def write_hdr(stream: BinaryIO, radiance: Radiance, progress: Progress = silent) -> None:
    rows, columns = radiance.shape
    lines = [
        "#?RADIANCE",
        f"SOFTWARE={SOFTWARE}",
        "PRIMARIES=" + " ".join(f"{value:.4f}" for value in chromaticities(radiance)),
        # Not EXPOSURE=, which some readers divide by and others ignore.
        *(f"# hdrstudio{name}={value!r}" for name, value in scale_record(radiance).items()),
        "FORMAT=32-bit_rle_rgbe",
        "",
        f"-Y {rows} +X {columns}\n",
    ]
    stream.write("\n".join(lines).encode())

    def encode(band: tuple[int, int]) -> bytes | bytearray:
        pixels = np.ascontiguousarray(radiance.pixels[slice(*band)])
        # Run-length coding can come out a little longer than the plain four bytes a pixel.
        room = len(pixels) * (5 * columns + 16)
        return imagecodecs.rgbe_encode(pixels, header=False, rle=True, out=room)

    stream_in_order(encode, stream.write, bands(rows, _BAND_ROWS), progress, "Writing Radiance HDR")
