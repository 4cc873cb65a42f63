"""Develops at once what is not a plain Bayer mosaic: X-Trans, linear, four-colour and others."""

from __future__ import annotations

import numpy as np
import rawpy

from hdrstudio.core.arrays import F32, Array, Flags, Pixels
from hdrstudio.core.geometry import Rect
from hdrstudio.core.raw.shading import Shading
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.loading.formats.channels import map_bands
from hdrstudio.loading.raw.demosaic.highlights import Rendering, mend, render
from hdrstudio.loading.raw.demosaic.mosaic import CLIPPED, PEDESTAL, Mosaic, encode
from hdrstudio.loading.raw.dng.corrections import LensShading
from hdrstudio.loading.raw.sensor import LINEAR, Sensor

_FOUR_COLOUR_REACH_PX = 2


def mosaic_of(sensor: Sensor, area: Rect, span: float) -> Mosaic:
    """`area` of the visible photosites, which clip at `span` above black."""
    assert sensor.filters is not None and sensor.pattern is not None
    filters, pattern = (
        np.roll(tile, (-area.top, -area.left), axis=(0, 1))
        for tile in (sensor.filters, sensor.pattern)
    )
    sizes, codes = sensor.handle.sizes, np.empty(area.shape, np.uint16)
    top, left = sizes.top_margin + area.top, sizes.left_margin + area.left
    encode(sensor.handle.raw_image, top, left, sensor.blacks[filters], span, codes)
    return Mosaic(codes, pattern)


def developed(
    sensor: Sensor, area: Rect, span: float, rendering: Rendering, lens: LensShading | None
) -> tuple[Pixels, Shading | None]:
    """The pixels of `area`, as they are stored, and the shading that they have yet to be given."""
    handle, mosaic, shading = sensor.handle, None, None
    visible = handle.sizes.height, handle.sizes.width
    if sensor.filters is not None and handle.raw_image_visible.shape == visible:
        mosaic = mosaic_of(sensor, area, span)  # first, since it repairs stuck photosites
    camera, scales = _camera_values(sensor, span, rendering.gains)
    if camera.shape[:2] == visible:
        camera = np.ascontiguousarray(camera[area.top :, area.left :][: area.height, : area.width])
    else:  # LibRaw has stretched or turned it
        mosaic, lens = None, None
    if sensor.colours == 4:
        return _of_four_colours(camera, scales, rendering, mosaic), None
    limits = rendering.gains / scales
    if lens:
        shading, most = lens.split(None)
        np.putmask(camera, camera >= limits, CLIPPED)
        lens.even_colours(camera, None, shading, 1 / most, 0)
        scales, limits = scales * most, np.full(3, CLIPPED)
    render(camera, scales, limits, rendering)
    if mosaic is not None:
        if lens and shading:
            lens.even_colours(mosaic.codes, mosaic.pattern, shading, 1 / most, PEDESTAL)
            mosaic = Mosaic(mosaic.codes, mosaic.pattern, mosaic.unit / most)
        over_bands(lambda top, end: mend(camera[top:end], 0, top, mosaic, rendering), len(camera))
    return camera, shading


def _camera_values(sensor: Sensor, span: float, gains: Array) -> tuple[Array, Array]:
    """Every colour at every pixel, and what each is multiplied by to give balanced light."""
    handle, count = sensor.handle, sensor.colours
    if handle.raw_image.ndim == 3 and handle.num_colors == 3 and handle.sizes.pixel_aspect == 1:
        # Not through LibRaw, which divides by the camera's gains if those are already applied.
        blacks = sensor.blacks[:3].astype(np.uint16)
        values = handle.raw_image_visible[..., :3]
        return map_bands(values, lambda band: np.maximum(band, blacks) - blacks), gains / span
    is_x_trans = sensor.filters is not None and len(sensor.filters) == 6
    algorithms = rawpy.DemosaicAlgorithm
    camera = handle.postprocess(
        demosaic_algorithm=algorithms.PPG if is_x_trans else algorithms.AHD,  # PPG means one pass
        user_wb=[*map(float, gains), float(gains[1])][:4],
        **LINEAR,
    )
    if camera.shape[2] == 1:
        camera = camera.repeat(3, axis=2)
    elif camera.shape[2] > count:  # the two greens of a pixel-shift file
        camera[..., 1] = (camera[..., 1] + camera[..., 3].astype(np.uint32) + 1) // 2
        camera = np.ascontiguousarray(camera[..., :3])
    # LibRaw's full scale is white less the lowest of four blacks, even if the fourth is unused.
    unit = float(gains.max() * (sensor.white - sensor.blacks.min())) / (65535 * span)
    return camera, np.full(count, unit)


def _of_four_colours(
    camera: Array, scales: Array, rendering: Rendering, mosaic: Mosaic | None
) -> Pixels:
    """With cyan, magenta and yellow filters, one clipped photosite leaves no hue: it is white."""
    matrix = (rendering.matrix * scales * 65535).T.astype(F32)
    pixels = map_bands(camera, lambda band: (band @ matrix + 0.5).clip(0, 65535).astype(np.uint16))
    blown = np.any(camera >= rendering.gains / scales, axis=2)
    if mosaic is not None:
        blown |= _dilated(mosaic.codes == CLIPPED, _FOUR_COLOUR_REACH_PX)
    pixels[blown] = 65535
    return pixels


def _dilated(mask: Flags, radius: int) -> Flags:
    for _ in range(2 * radius):
        grown = mask.copy()
        grown[1:] |= mask[:-1]
        grown[:-1] |= mask[1:]
        mask = grown.T
    return mask
