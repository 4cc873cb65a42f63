"""A stack's finished picture, small enough to keep in a project."""

from __future__ import annotations

from dataclasses import replace

from hdrstudio.core.arrays import F32
from hdrstudio.core.options.export import ImageOptions
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.progress import silent
from hdrstudio.export.delivery import over_black
from hdrstudio.export.formats.jpeg import jpeg_bytes
from hdrstudio.export.picture import Picture
from hdrstudio.pipeline.export_toned import toned_picture
from hdrstudio.tonemap.mapping import analyse
from hdrstudio.tonemap.metering import Metering
from hdrstudio.tonemap.survey import reduced_radiance

_LONG_EDGE_PX, _QUALITY = 128, 80
_SAMPLES_PX = 1024  # along the longer side; reading every pixel would slow a batch


def finished_thumbnail(
    radiance: Radiance, tone: ToneOptions, shared: Metering | None = None
) -> bytes:
    """An sRGB JPEG without metadata."""
    step = max(max(radiance.shape) // _SAMPLES_PX, 1)
    alpha = None if radiance.alpha is None else radiance.alpha[::step, ::step]
    sampled = replace(radiance, pixels=radiance.pixels[::step, ::step].astype(F32), alpha=alpha)
    small = reduced_radiance(sampled, 2 * _LONG_EDGE_PX)
    options = ImageOptions(colour_space="srgb", long_edge_px=_LONG_EDGE_PX)
    picture = over_black(toned_picture(small, analyse(small, tone, shared=shared), options, 8))
    return jpeg_bytes(Picture(picture.shape, picture.dtype, picture.rows), _QUALITY, silent)
