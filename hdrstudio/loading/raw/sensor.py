"""One RAW file, unpacked and measured."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import rawpy
from PIL.ExifTags import Base as Tag

from hdrstudio.core.arrays import U64, Array, Bytes, Floats
from hdrstudio.core.geometry import Rect
from hdrstudio.core.runtime.jit import kernel
from hdrstudio.loading.formats.records import Source
from hdrstudio.loading.raw.container import Container
from hdrstudio.loading.raw.default_crop import default_crop
from hdrstudio.loading.raw.dng.corrections import apply_curves
from hdrstudio.loading.raw.dng.opcodes import Opcodes, read_opcodes
from hdrstudio.loading.raw.libraw import Unpacked
from hdrstudio.loading.raw.saturation import saturation

_LOSSY_JPEG = 34892
_FOURTH_IS_GREEN = np.array([0, 1, 2, 1], np.uint8)
# LibRaw's settings for values that stay proportional to light, in the sensor's own colours.
LINEAR = {
    "output_color": rawpy.ColorSpace.raw,
    "output_bps": 16,
    "gamma": (1, 1),
    "no_auto_bright": True,
    "adjust_maximum_thr": 0,
    "user_flip": 0,
    "highlight_mode": rawpy.HighlightMode.Ignore,  # scales by the largest gain, so nothing is cut
}


@dataclass(frozen=True, eq=False)
class Sensor:
    source: Source
    handle: Any  # LibRaw's, unpacked
    container: Container
    opcodes: Opcodes
    crop: Rect  # of the visible area
    filters: Bytes | None  # the mosaic's tile at the visible corner, in LibRaw's four codes
    blacks: Floats  # for each of those codes
    white: float
    histograms: Array  # for each code
    balance: Array  # the gains as shot, one for each colour, with the second at 1
    applied: Array  # the gains that the camera has already multiplied the values by

    @property
    def colours(self) -> int:
        return len(self.balance)

    @property
    def pattern(self) -> Bytes | None:
        """`filters` as colours."""
        if self.filters is None or self.colours == 4:
            return self.filters
        return _FOURTH_IS_GREEN[self.filters]

    @property
    def black(self) -> float:
        return float(self.blacks[:3].min())


def survey(file: Unpacked) -> Sensor:
    source, handle, container = file.source, file.handle, file.container
    values, filters, sizes = handle.raw_image_visible, None, handle.sizes
    if values.ndim == 2 and handle.num_colors > 1:
        places = range(8 if len(handle.raw_pattern) == 4 else len(handle.raw_pattern))
        top, left = sizes.top_margin, sizes.left_margin
        tile = [[handle.raw_color(top + y, left + x) for x in places] for y in places]
        filters = np.array(tile, np.uint8)
    blacks, white = np.array(handle.black_level_per_channel, np.float32), handle.white_level
    if white <= blacks.max():
        raise ValueError("its white level is not above black")
    opcodes = read_opcodes(container.tags, is_mosaic=values.ndim == 2)
    if container.tags.get(Tag.Compression) != _LOSSY_JPEG:  # where LibRaw has done it
        apply_curves(values, opcodes.curves, float(blacks[:3].min()), white)
    if source.description.tags.maker == "panasonic" and values.ndim == 2:
        _fill_dead(values)
    crop = default_crop(sizes, container)
    balance = _as_shot(handle)
    applied = balance / balance.min() if _is_balanced(handle, container) else np.ones(len(balance))
    histograms = _histograms(handle, crop, filters)
    return Sensor(
        source, handle, container, opcodes, crop, filters, blacks, white, histograms, balance,
        applied,
    )  # fmt: skip


def clipping_fraction(sensors: Sequence[Sensor]) -> float:
    """The lowest fraction of its declared range at which any frame clips."""
    groups: dict[tuple[float | None, float], list[Sensor]] = {}
    for sensor in sensors:
        iso = sensor.source.description.tags.exposure.iso
        groups.setdefault((iso, sensor.white), []).append(sensor)
    fractions = []
    for group in groups.values():
        black, white = group[0].black, group[0].white
        counts = np.sum([sensor.histograms for sensor in group], axis=0)
        if group[0].colours == 3:
            counts = np.array([counts[0], counts[1] + counts[3], counts[2]])
        fractions.append(saturation(counts, black, white))
        # Some makers record where their sensor stops being linear.
        linear_to = min(group[0].handle.camera_white_level_per_channel or [white])
        if (fraction := (linear_to - black) / (white - black)) > 0.7:
            fractions.append(fraction)
    return min(fractions)


def _as_shot(handle: Any) -> Array:
    count = 4 if handle.num_colors == 4 and handle.color_desc != b"RGBG" else 3
    for gains in (handle.camera_whitebalance[:count], handle.daylight_whitebalance[:count]):
        if handle.num_colors > 1 and min(gains) > 0 and max(gains) < 50 * min(gains):
            return np.array(gains) / gains[1]
    return np.ones(count)


def _is_balanced(handle: Any, container: Container) -> bool:
    """Whether the white balance is in the values, as in Sony's and Nikon's small RAWs.

    LibRaw knows, but shows it only by the gains that it uses when asked for the camera's. It takes
    the balance out of Canon's small RAWs itself.
    """
    if container.is_dng or handle.raw_image.ndim == 2 or min(handle.camera_whitebalance[:3]) <= 0:
        return False
    handle.dcraw_process(use_camera_wb=True, **LINEAR)
    return bool(np.ptp(handle.auto_whitebalance[:3]) == 0)


def _fill_dead(values: Array) -> None:
    """Panasonic stores a dead photosite as zero."""
    ys, xs = np.nonzero(values == 0)
    values[ys, xs] = values[ys, np.where(xs >= 2, xs - 2, xs + 2)]


def _histograms(handle: Any, crop: Rect, filters: Bytes | None) -> Array:
    """Of the crop only: the padding round it may hold anything."""
    values, sizes = np.atleast_3d(handle.raw_image), handle.sizes
    depth, counts = values.shape[2], np.zeros((4, 65536), np.uint32)
    if filters is None:  # a fourth plane is mostly unused
        codes = np.array([[0, 1, 2, 3 if handle.num_colors == 4 else 4][:depth]], np.uint8)
    else:
        codes = np.roll(filters, (-crop.top, -crop.left), axis=(0, 1))
    rows = values.reshape(len(values), -1)[sizes.top_margin + crop.top :][: crop.height]
    start = depth * (sizes.left_margin + crop.left)
    _count(rows, start, min(start + depth * crop.width, rows.shape[1]), codes, counts)
    return counts.astype(np.int64)


@kernel
def _count(rows: Array, start: int, stop: int, codes: Bytes, counts: Array) -> None:
    period = codes.shape[1]
    for y in range(len(rows)):
        for phase in range(period):
            code = codes[y % len(codes), phase]
            if code < len(counts):
                row, tally = rows[y], counts[code]
                for x in range(start + phase, stop, period):
                    tally[row[U64(x)]] += 1
