"""Resampling a RAW frame: only what is needed is developed, and the lens is undone on the way."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hdrstudio.core.alignment.field import DisplacementField, displaced, kernel_arguments
from hdrstudio.core.arrays import F32, Array, Floats, Matrix
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import Rect, project, translation
from hdrstudio.core.layers import Band
from hdrstudio.core.raw.distortion import GREEN, Distortion
from hdrstudio.core.raw.pixels import RawPixels
from hdrstudio.core.runtime.jit import kernel
from hdrstudio.warping.resample import resample

_TAPS_PX = 4  # that resampling reads on either side of a point
_SLOPE_ROWS = 12  # a band is cut into parts that climb no more than this, or it would develop twice
_PART_PX, _PART_MARGIN_PX = 296, 16  # with its margin, a part fills whole tiles of the demosaic
_LENS_SAMPLES = 200  # along a side, at least; a distortion is all but straight between them


@dataclass(frozen=True, eq=False)
class _Route:
    to_sensor: Matrix
    field: DisplacementField | None


class RawResampler:
    """Takes the reference into a RAW frame by `field`, then `to_frame`, then its distortion."""

    def __init__(self, raw: RawPixels, to_frame: Matrix, field: DisplacementField | None) -> None:
        self._sensor, self._offset_px = raw.distorted(), 0
        self._routes = [_Route(to_frame, field)]
        if lens := raw.distortion:
            spacing_px = 1 << max((max(raw.shape) // _LENS_SAMPLES).bit_length() - 1, 1)
            self._offset_px = min(field.spacing_px, spacing_px) if field else spacing_px
            self._routes = [
                _Route(np.eye(3), _through_lens(lens, channel, to_frame, field, self._offset_px))
                for channel in (range(3) if lens.has_fringes else [GREEN])
            ]

    def resample(self, area: Rect) -> Band:
        area = Rect(area.left + self._offset_px, area.top + self._offset_px, *area.shape[::-1])
        climb = self._seen(area).height - area.height - 2 * _TAPS_PX
        count = max(1, math.ceil(climb / _SLOPE_ROWS))
        width = max(round(area.width / count / _PART_PX), 2) * _PART_PX - _PART_MARGIN_PX
        if count == 1 or width >= area.width:
            return self._part(area)
        pixels, covered = np.empty((*area.shape, 3), np.uint16), np.empty(area.shape, bool)
        for left in range(0, area.width, width):
            right = min(left + width, area.width)
            part = self._part(Rect(area.left + left, area.top, right - left, area.height))
            pixels[:, left:right] = part.pixels
            covered[:, left:right] = True if part.covered is None else part.covered
        return Band(pixels, None if covered.all() else covered)

    def _part(self, area: Rect) -> Band:
        seen = self._seen(area)
        developed, shift = Frame(self._sensor.region(seen)), translation(-seen.left, -seen.top)
        first, *others = (
            resample(developed, shift @ route.to_sensor, route.field, area)
            for route in self._routes
        )
        for channel, band in enumerate(others, 1):  # each colour has its own place
            first.pixels[..., channel] = band.pixels[..., channel]
        masks = [band.covered for band in (first, *others) if band.covered is not None]
        return Band(first.pixels, np.logical_and.reduce(masks) if masks else None)

    def _seen(self, area: Rect) -> Rect:
        """The part of the sensor that `area` draws on; never empty."""
        (rows, columns), ends = self._sensor.shape, []
        for route in self._routes:
            vectors, spacing_px = kernel_arguments(route.field)
            ends.append(
                _bounds(route.to_sensor, vectors, spacing_px, area.left, area.top, *area.shape)
            )
        left, top = (math.floor(min(each[axis] for each in ends)) - _TAPS_PX + 1 for axis in (0, 1))
        right, bottom = (math.floor(max(each[at] for each in ends)) + _TAPS_PX + 1 for at in (2, 3))
        left, top = min(max(left, 0), columns - 1), min(max(top, 0), rows - 1)
        return Rect(left, top, max(min(right, columns) - left, 1), max(min(bottom, rows) - top, 1))


@kernel
def _bounds(
    m: Matrix, vectors: Floats, spacing_px: int, left: int, top: int, height: int, width: int
) -> tuple[float, float, float, float]:
    """The least x and y, and the greatest, to which a field and then `m` can take an area."""
    xs, ys = np.array([left, left + width - 1.0]), np.array([top, top + height - 1.0])
    if vectors.size:
        row = min(max(top // spacing_px - 1, 0), vectors.shape[1] - 1)
        column = min(max(left // spacing_px - 1, 0), vectors.shape[2] - 1)
        near = vectors[:, row : (top + height) // spacing_px + 2]
        near = near[:, :, column : (left + width) // spacing_px + 2]
        xs[0], xs[1] = xs[0] + near[0].min(), xs[1] + near[0].max()
        ys[0], ys[1] = ys[0] + near[1].min(), ys[1] + near[1].max()
    least_x, least_y, most_x, most_y = 1e9, 1e9, -1e9, -1e9
    for x in xs:
        for y in ys:
            w = max(m[2, 0] * x + m[2, 1] * y + m[2, 2], 1e-6)
            u, v = (
                (m[0, 0] * x + m[0, 1] * y + m[0, 2]) / w,
                (m[1, 0] * x + m[1, 1] * y + m[1, 2]) / w,
            )
            least_x, least_y = min(least_x, u), min(least_y, v)
            most_x, most_y = max(most_x, u), max(most_y, v)
    return least_x, least_y, most_x, most_y


def _through_lens(
    lens: Distortion, channel: int, to_frame: Matrix, field: DisplacementField | None, spacing: int
) -> DisplacementField:
    """The whole way as one field, over a picture with one more sample on every side.

    A field is level beyond its outer samples, and a distortion is steepest there.
    """
    rows, columns = (-(-side // spacing) + 2 for side in lens.shape)
    places = ((np.arange(count) + 0.5) * spacing - 0.5 for count in (columns, rows))
    samples = np.dstack(np.meshgrid(*places)).reshape(-1, 2)
    points: Array = samples - spacing
    points = project(to_frame, displaced(points, field))
    vectors = (lens.to_sensor(points, channel) - samples).T.reshape(2, rows, columns)
    nothing = np.zeros((1, 1), bool)
    return DisplacementField(vectors.astype(F32, "C"), spacing, nothing, nothing, spacing)
