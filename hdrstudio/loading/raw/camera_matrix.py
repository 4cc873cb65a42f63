"""The matrix from a sensor's balanced colours to linear sRGB."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import rawpy

from hdrstudio.core import colour
from hdrstudio.core.arrays import Array, Matrix
from hdrstudio.core.raw.camera import CameraColour
from hdrstudio.core.runtime.threads import parallel_map
from hdrstudio.loading.raw import preview_fit, reader
from hdrstudio.loading.raw.sensor import LINEAR, Sensor

_MOST_FITTED_FRAMES = 3
_PREVIEW_PX = 480
_REMEDY = "For exact colours, convert the files to DNG with Adobe DNG Converter."


def known_matrix(sensor: Sensor) -> Matrix | None:
    """From the file, or from LibRaw's table of cameras. Every row sums to 1."""
    handle, count = sensor.handle, sensor.colours
    if handle.num_colors == 1:
        return np.eye(3)
    embedded, from_xyz = np.array(handle.color_matrix, float), _tabulated(sensor)
    if count == 3:
        embedded[:, 1] += embedded[:, 3]
    is_set = embedded[0, 0] > 0.125 or (count == 4 and embedded.any())
    if is_set and (sensor.container.is_dng or from_xyz is None):
        return embedded[:, :count] / embedded[:, :count].sum(axis=1, keepdims=True)
    if from_xyz is None:
        return None
    from_srgb = from_xyz @ colour.rgb_to_xyz(colour.SRGB)
    return np.linalg.pinv(from_srgb / from_srgb.sum(axis=1, keepdims=True))


def estimated_matrix(sensors: Sequence[Sensor], clip: float) -> tuple[Matrix, list[str]]:
    """For frames that have no `known_matrix`; with the notice that says how it was found."""
    first = sensors[0]
    if (hidden := _hidden_matrix(first)) is not None:
        return hidden, []
    camera = first.source.description.tags.camera or f"the camera of {first.source.path.name}"
    unknown = f"LibRaw has no colour matrix for {camera}"
    if first.colours == 4:
        return np.eye(4)[:3], [f"{unknown}, so its colours are wrong. {_REMEDY}"]
    spread = sensors[:: -(-len(sensors) // _MOST_FITTED_FRAMES)]
    pairs = [pair for pair in parallel_map(lambda s: _beside_preview(s, clip), spread) if pair]
    if (fitted := preview_fit.fit_matrix(pairs)) is not None:
        return fitted, [f"{unknown}, so one was fitted to the embedded previews. {_REMEDY}"]
    return preview_fit.TYPICAL, [
        f"{unknown}, and none could be fitted to the embedded previews, so a typical camera's is "
        f"used and colours may be off. {_REMEDY}"
    ]


def camera_colour(sensor: Sensor, to_srgb: Matrix, balance: Array, space: Matrix) -> CameraColour:
    """`space` takes linear sRGB to the developed picture's colours."""
    neutral = balance.min() / balance
    from_xyz = _tabulated(sensor)
    if from_xyz is None or sensor.container.is_dng:
        # Nothing says how the sensor sees daylight, so the light of the shot stands in for it.
        from_xyz = neutral[:, None] * np.linalg.inv(colour.rgb_to_xyz(colour.SRGB) @ to_srgb)
    profile = sensor.container.profile
    return CameraColour(neutral[:, None] * np.linalg.inv(space @ to_srgb), from_xyz, None, profile)


def _tabulated(sensor: Sensor) -> Matrix | None:
    from_xyz = np.array(sensor.handle.rgb_xyz_matrix[: sensor.colours], float)
    return from_xyz if np.linalg.matrix_rank(from_xyz, tol=1e-3) == 3 else None


def _half_size(sensor: Sensor, **settings: object) -> Array:
    return sensor.handle.postprocess(**(LINEAR | settings), half_size=True, use_camera_wb=True)


def _hidden_matrix(sensor: Sensor) -> Matrix | None:
    """For some early cameras LibRaw has a matrix that it applies but does not give out."""
    own, shown = (
        _half_size(sensor, output_color=space)[::4, ::4]
        for space in (rawpy.ColorSpace.raw, rawpy.ColorSpace.sRGB)
    )
    if np.array_equal(own[..., :3], shown[..., :3]):
        return None
    uncut = np.all((shown > 0) & (shown < 65535), axis=2)
    found = np.linalg.lstsq(own[uncut][:, : sensor.colours], shown[uncut][:, :3], rcond=None)[0].T
    return found / found.sum(axis=1, keepdims=True) if found.sum(axis=1).min() > 0.5 else None


def _beside_preview(sensor: Sensor, clip: float) -> tuple[Array, Array] | None:
    """The crop in balanced light, where 1 is clipped grey, and the camera's own picture of it."""
    with suppress(rawpy.LibRawError):
        picture = reader.embedded_preview(
            sensor.handle, sensor.source.path, sensor.source.description, _PREVIEW_PX
        )
        if picture is None or picture.pixels.dtype != np.uint8:
            return None
        light, sizes, crop = _half_size(sensor)[..., :3], sensor.handle.sizes, sensor.crop
        down, across = light.shape[0] / sizes.height, light.shape[1] / sizes.width
        light = light[round(crop.top * down) :, round(crop.left * across) :]
        light = light[: round(crop.height * down), : round(crop.width * across)]
        step = max(1, max(light.shape) // (2 * _PREVIEW_PX))
        light, gains = light[step // 2 :: step, step // 2 :: step], sensor.balance / sensor.applied
        return light * np.float32(gains.max() / gains.min() / (65535 * clip)), picture.pixels
    return None
