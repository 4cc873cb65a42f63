"""Develops the RAW frames of a bracket to linear Rec. 2020, all in the same way."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import rawpy
from PIL.ExifTags import Base as Tag

from hdrstudio.core import colour
from hdrstudio.core.arrays import Array, Matrix
from hdrstudio.core.runtime.threads import parallel_map
from hdrstudio.loading.faults import reading, unsupported
from hdrstudio.loading.formats.records import DecodedImage, Source
from hdrstudio.loading.raw import highlights
from hdrstudio.loading.raw.reader import open_raw, unpack
from hdrstudio.loading.raw.saturation import saturation

SPACE = colour.REC2020
_HEADROOM = 0.99  # of the clipping level: sensors bend and scatter just below it
_SAME_BALANCE = 1.02
# How far from a photosite LibRaw's demosaicing carries its value.
_BAYER_REACH_PX, _OTHER_REACH_PX = 3, 6


@dataclass(frozen=True, eq=False)
class _Sensor:
    source: Source
    handle: Any  # LibRaw's, unpacked
    pattern: Array | None  # the mosaic's repeating tile: 0 red, 1 and 3 green, 2 blue
    blacks: Array  # for each code of the pattern
    white: float
    histograms: Array
    balance: Array  # red, green and blue gains as shot, with green at 1


def prepare_development(
    sources: Sequence[Source],
    open_files: ExitStack,
    step: Callable[[], None],
    balance: Array | None = None,
) -> tuple[dict[Source, Callable[[], DecodedImage]], Array, float, list[str]]:
    """Survey every sensor, for `balance` if one is given.

    Returns a function that develops each frame, the white balance, the share of the sensor's
    range that becomes full scale, and any notices.
    """

    def survey(source: Source) -> _Sensor:
        with reading(source.path):
            sensor = _survey(source, open_files.enter_context(closing(open_raw(source.path))))
        step()
        return sensor

    sensors = parallel_map(survey, sources)
    balances = np.array([sensor.balance for sensor in sensors])
    notices = []
    if balance is None:
        balance = np.median(balances, axis=0)
        if np.any(balances.max(axis=0) > balances.min(axis=0) * _SAME_BALANCE):
            notices.append("The RAW frames differ in white balance; their median is used for all.")
    clip = _HEADROOM * _clipping_fraction(sensors)
    developers: dict[Source, Callable[[], DecodedImage]] = {
        each.source: partial(_develop, each, balance, clip) for each in sensors
    }
    return developers, balance, clip, notices


def _survey(source: Source, handle: Any) -> _Sensor:
    unpack(handle, source.path)
    if handle.num_colors not in (1, 3):
        raise unsupported(source.path, "a RAW file from a four-colour sensor")
    values, pattern = handle.raw_image_visible, None
    if values.ndim == 2 and handle.num_colors == 3:
        sizes, side = handle.sizes, len(handle.raw_pattern)
        top, left = sizes.top_margin, sizes.left_margin
        tile = [[handle.raw_color(top + y, left + x) for x in range(side)] for y in range(side)]
        pattern = np.array(tile, np.uint8)
    blacks = np.array(handle.black_level_per_channel, np.float32)
    if handle.white_level <= blacks.max():
        raise ValueError("its white level is not above black")
    histograms = _histograms(values, pattern)
    return _Sensor(
        source, handle, pattern, blacks, handle.white_level, histograms, _as_shot(handle)
    )


def _histograms(values: Array, pattern: Array | None) -> Array:
    if pattern is None:
        planes = list(enumerate(np.moveaxis(np.atleast_3d(values), 2, 0)[:3]))
    else:
        side = len(pattern)
        planes = [
            (highlights.CHANNEL_OF_CODE[code], values[y::side, x::side])
            for (y, x), code in np.ndenumerate(pattern)
        ]
    histograms = np.zeros((3, 65536), np.int64)
    for channel, plane in planes:
        histograms[channel] += np.bincount(plane.ravel(), minlength=65536)
    return histograms


def _as_shot(handle: Any) -> Array:
    for gains in (handle.camera_whitebalance[:3], handle.daylight_whitebalance[:3]):
        if handle.num_colors == 3 and min(gains) > 0 and max(gains) < 50 * min(gains):
            return np.array(gains) / gains[1]
    return np.ones(3)


def _clipping_fraction(sensors: Sequence[_Sensor]) -> float:
    """The lowest fraction of its declared range at which any frame clips."""
    groups: dict[tuple[float | None, float], list[_Sensor]] = {}
    for sensor in sensors:
        iso = sensor.source.description.tags.exposure.iso
        groups.setdefault((iso, sensor.white), []).append(sensor)
    fractions = []
    for group in groups.values():
        black, white = float(group[0].blacks[:3].min()), group[0].white
        fractions.append(saturation(np.sum([s.histograms for s in group], axis=0), black, white))
        # Some makers record where their sensor stops being linear.
        linear_to = min(group[0].handle.camera_white_level_per_channel or [white])
        if (fraction := (linear_to - black) / (white - black)) > 0.7:
            fractions.append(fraction)
    return min(fractions)


def _camera_to_srgb(sensor: _Sensor) -> Matrix | None:
    """For balanced values: every row sums to 1."""
    embedded = np.array(sensor.handle.color_matrix[:, :3], float)
    from_xyz = np.array(sensor.handle.rgb_xyz_matrix[:3], float)
    tabulated = abs(np.linalg.det(from_xyz)) > 1e-6
    is_dng = Tag.DNGVersion in sensor.source.description.tags.main
    if embedded[0, 0] > 0.125 and (is_dng or not tabulated):
        return embedded / embedded.sum(axis=1, keepdims=True)
    if not tabulated:
        return None
    from_srgb = from_xyz @ colour.rgb_to_xyz(colour.SRGB)
    return np.linalg.inv(from_srgb / from_srgb.sum(axis=1, keepdims=True))


def _develop(sensor: _Sensor, balance: Array, clip: float) -> DecodedImage:
    """Full scale is the level at which grey first clips a colour of the sensor."""
    handle, pattern = sensor.handle, sensor.pattern
    gains = (balance / balance.min()).astype(np.float32)
    matrix = colour.conversion_matrix(colour.SRGB, SPACE)
    # For some early cameras LibRaw has a matrix that it applies but does not give out.
    if (to_srgb := _camera_to_srgb(sensor)) is not None:
        matrix = matrix @ to_srgb
    span = clip * (sensor.white - float(sensor.blacks[:3].min()))
    is_bayer = pattern is None or len(pattern) == 2
    mosaic = None
    if pattern is not None:
        mosaic = highlights.Mosaic(
            handle.raw_image,
            (handle.sizes.top_margin, handle.sizes.left_margin),
            handle.raw_image_visible.shape,
            pattern,
            sensor.blacks,
            span,
            reach_px=_BAYER_REACH_PX if is_bayer else _OTHER_REACH_PX,
        )
        clipped = highlights.find_clipped(mosaic)
    algorithms = rawpy.DemosaicAlgorithm
    camera = handle.postprocess(
        demosaic_algorithm=algorithms.AHD if is_bayer else algorithms.PPG,  # one pass for X-Trans
        user_wb=[*map(float, gains), float(gains[1])],
        highlight_mode=rawpy.HighlightMode.Ignore,  # scales by the largest gain, so nothing is cut
        output_color=rawpy.ColorSpace.sRGB if to_srgb is None else rawpy.ColorSpace.raw,
        output_bps=16,
        gamma=(1, 1),
        no_auto_bright=True,
        adjust_maximum_thr=0,
        user_flip=0,
    )
    if camera.shape[2] == 1:
        camera = camera.repeat(3, axis=2)
    # LibRaw's full scale is white less the lowest of four blacks, even if the fourth is unused.
    unit = float(gains.max() * (sensor.white - sensor.blacks.min())) / (65535 * span)
    rendering = highlights.Rendering(gains, unit, matrix.astype(np.float32))
    highlights.render(camera, rendering)
    if mosaic is not None and mosaic.shape == camera.shape[:2]:
        highlights.mend(camera, rendering, mosaic, clipped)
    handle.close()
    return DecodedImage(camera, colour.linear_profile(SPACE))
