"""Radiance as OpenEXR."""

from __future__ import annotations

from typing import BinaryIO

import numpy as np

from hdrstudio.core.arrays import F32
from hdrstudio.core.options.export import ImageOptions
from hdrstudio.core.panorama.gpano import tagged_sphere
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.half_floats import to_halves
from hdrstudio.core.runtime.progress import Progress, counter, part, silent
from hdrstudio.core.runtime.threads import CORES, bands, over_bands
from hdrstudio.export.exif import SOFTWARE
from hdrstudio.export.formats.exr_attributes import standard_attributes
from hdrstudio.export.picture import WatchedStream
from hdrstudio.export.scale import chromaticities, half_float_scale, scale_record
from hdrstudio.export.xmp import xmp_packet

_BAND_ROWS = 64
_PIZ_BLOCK_ROWS = 32
_WRITES_PER_BLOCK = 3  # its row, its size and its data


def write_exr(
    stream: BinaryIO, radiance: Radiance, options: ImageOptions, progress: Progress = silent
) -> None:
    import OpenEXR

    pixels, alpha, message = (
        np.ascontiguousarray(radiance.pixels),
        radiance.alpha,
        "Writing OpenEXR",
    )
    scale, names = half_float_scale(radiance) if options.half_float else 1.0, "RGB"
    ready = scale == 1 and pixels.dtype == (np.float16 if options.half_float else F32)
    if not ready or alpha is not None:
        names = "RGB" if alpha is None else "RGBA"
        pixels = np.empty((*radiance.shape, len(names)), np.float16 if options.half_float else F32)
        count = counter(part(progress, 0, 0.3), len(bands(len(pixels), _BAND_ROWS)), message)

        def convert(top: int, bottom: int) -> None:
            light = radiance.pixels[top:bottom]
            if alpha is None:
                to_halves(light, scale, pixels[top:bottom])
            else:  # OpenEXR's colours are multiplied by it
                pixels[top:bottom, :, 3:] = share = alpha[top:bottom, :, None] / F32(255)
                light = np.multiply(light, share, dtype=F32)
                pixels[top:bottom, :, :3] = to_halves(light, scale) if options.half_float else light
            count()

        over_bands(convert, len(pixels), _BAND_ROWS)
    header = {
        "type": OpenEXR.scanlineimage,
        "compression": OpenEXR.PIZ_COMPRESSION,  # lossless, and the quickest on photographs
        "chromaticities": chromaticities(radiance),
        "software": SOFTWARE,
        **standard_attributes(radiance, keep_location=options.keep_location),
        **{f"hdrstudio{name}": value for name, value in scale_record(radiance, scale).items()},
    }
    if (sphere := tagged_sphere(radiance.xmp, radiance.shape)) and sphere.whole:
        header["envmap"] = OpenEXR.ENVMAP_LATLONG
    if packet := xmp_packet(radiance.xmp):
        header["xmp"] = packet.decode()
    writes = _WRITES_PER_BLOCK * len(bands(len(pixels), _PIZ_BLOCK_ROWS))
    watched = WatchedStream(stream, counter(part(progress, 0.3, 1), writes, message))
    if OpenEXR.global_thread_count() < CORES:
        OpenEXR.set_global_thread_count(CORES)
    with watched:
        OpenEXR.File(header, {names: pixels}).write(watched)
