"""A surveyed sensor to a `Frame`: cropped, upright, and with its lens corrected."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from PIL.ExifTags import Base as Tag

from hdrstudio.core import colour
from hdrstudio.core.arrays import F32, Array, Bytes, Matrix
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import Rect
from hdrstudio.core.orientation import turned_pattern, upright, upright_shape
from hdrstudio.core.raw.pixels import RawPixels, SensorImage, StoredImage
from hdrstudio.core.raw.shading import Shading
from hdrstudio.loading.raw.camera_matrix import camera_colour
from hdrstudio.loading.raw.demosaic.bayer import BayerImage, is_bayer
from hdrstudio.loading.raw.demosaic.highlights import Rendering
from hdrstudio.loading.raw.demosaic.mosaic import PEDESTAL, UNIT, Mosaic
from hdrstudio.loading.raw.dng.corrections import LensShading, distortion_of
from hdrstudio.loading.raw.other_sensors import developed, mosaic_of
from hdrstudio.loading.raw.sensor import Sensor

SPACE = colour.REC2020


def raw_frame(sensor: Sensor, balance: Array, to_srgb: Matrix, clip: float) -> Frame:
    """Full scale is the level at which grey first clips a colour of the sensor."""
    handle, found, warp = sensor.handle, sensor.source.description, sensor.opcodes.warp
    space = colour.conversion_matrix(colour.SRGB, SPACE)
    gains = balance / balance.min() / sensor.applied
    rendering = Rendering(gains.astype(F32), (space @ to_srgb).astype(F32, "C"))
    visible = handle.sizes.height, handle.sizes.width
    area = Rect.covering(visible) if warp else sensor.crop  # a warp looks beyond the crop
    lens = LensShading(sensor.opcodes.gains, visible, area) if sensor.opcodes.gains else None
    span = clip * (sensor.white - sensor.black)
    image: SensorImage
    if _is_plain_bayer(sensor):
        image, shading = _bayer_image(sensor, area, span, rendering, lens)
    else:
        pixels, shading = developed(sensor, area, span, rendering, lens)
        image = StoredImage(upright(pixels, found.orientation))
    if shading:
        shading = Shading(upright(shading.gains, found.orientation), image.shape)
    distortion = None
    if warp and image.shape == upright_shape(visible, found.orientation):
        mix = rendering.matrix if sensor.colours == 3 else np.eye(3)
        distortion = distortion_of(warp, visible, sensor.crop, found.orientation, mix)
    camera = None
    if handle.num_colors > 1 and sensor.colours == 3:
        camera = replace(
            camera_colour(sensor, to_srgb, balance, space),
            pattern=_upright_bayer(sensor),
            orientation=found.orientation,
        )
    tags = found.tags
    if not tags.lens and (name := handle.lens.model.strip()):
        tags = replace(tags, photo=tags.photo | {Tag.LensModel: name})
    grey = handle.num_colors == 1
    handle.close()
    as_it_is = isinstance(image, StoredImage) and not (shading or distortion)
    return Frame(
        image.region(Rect.covering(image.shape))
        if as_it_is
        else RawPixels(image, shading, distortion),
        sensor.source.path.name,
        sensor.source.path,
        tags.exposure,
        linear=True,
        icc=colour.linear_profile(SPACE),
        exif=tags.clean_block(),
        camera=camera,
        xmp=sensor.source.properties,
        grey=grey,
    )


def _upright_bayer(sensor: Sensor) -> Bytes | None:
    pattern, crop = sensor.pattern, sensor.crop
    if pattern is None or not is_bayer(pattern):
        return None
    pattern = np.roll(pattern, (-crop.top, -crop.left), axis=(0, 1))
    return turned_pattern(pattern, crop.shape, sensor.source.description.orientation)


def _is_plain_bayer(sensor: Sensor) -> bool:
    """Oblong or diagonal photosites are not, nor Phase One's, which LibRaw corrects later."""
    sizes, pattern = sensor.handle.sizes, sensor.pattern
    return (
        pattern is not None
        and sensor.colours == 3
        and is_bayer(pattern)
        and sizes.pixel_aspect == 1
        and sensor.handle.raw_image_visible.shape == (sizes.height, sizes.width)
        and not sensor.container.is_phase_one
    )


def _bayer_image(
    sensor: Sensor, area: Rect, span: float, rendering: Rendering, lens: LensShading | None
) -> tuple[BayerImage, Shading | None]:
    mosaic, shading, unit = mosaic_of(sensor, area, span), None, float(UNIT)
    if lens:
        shading, most = lens.split(mosaic.pattern)
        lens.even_colours(mosaic.codes, mosaic.pattern, shading, 1 / most, PEDESTAL)
        unit /= most
    orientation = sensor.source.description.orientation
    pattern = turned_pattern(mosaic.pattern, area.shape, orientation)
    return BayerImage(Mosaic(upright(mosaic.codes, orientation), pattern, unit), rendering), shading
