"""A frame seen from the reference's position."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdrstudio.core.alignment.field import DisplacementField
from hdrstudio.core.arrays import Array, Flags, Floats, Matrix, Shape
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import Rect, whole_pixel_shift
from hdrstudio.core.layers import Band, Overview
from hdrstudio.warping.overview import extremes, overview
from hdrstudio.warping.raw_frames import RawResampler
from hdrstudio.warping.resample import resample


@dataclass(frozen=True, eq=False)
class WarpedLayer:
    """The `Layer` of `frame`, taken to the reference by `matrix` and `field`, and cut to `area`."""

    frame: Frame
    matrix: Matrix
    area: Rect
    field: DisplacementField | None = None

    @property
    def shape(self) -> Shape:
        return self.area.shape

    def rows(self, top: int, bottom: int, columns: range | None = None) -> Band:
        wanted = self._part(top, bottom, columns)
        if self._shift is None and self._raw_resampler:
            return self._raw_resampler.resample(wanted)
        if self._shift is None:
            return resample(self.frame, self._to_frame, self.field, wanted)
        dx, dy = self._shift
        return _copied(self.frame, wanted.left - dx, wanted.top - dy, wanted.shape)

    def occluded(self, xs: Array, ys: Array) -> Flags | None:
        if self.field is None:
            return None
        return self.field.occluded_at(xs + self.area.left, ys + self.area.top)

    def overview(self, xs: Array, ys: Array) -> Overview:
        frame, xs, ys = self.frame, xs + self.area.left, ys + self.area.top
        assert frame.raw is not None
        return overview(frame.raw, frame.overview_level, self._to_frame, self.field, xs, ys)

    def extremes(self, xs: Array, ys: Array) -> Floats:
        frame, xs, ys = self.frame, xs + self.area.left, ys + self.area.top
        assert frame.raw is not None
        return extremes(frame.raw, frame.overview_level, self._to_frame, self.field, xs, ys)

    def _part(self, top: int, bottom: int, columns: range | None) -> Rect:
        columns = columns or range(self.area.width)
        return Rect(self.area.left + columns.start, self.area.top + top, len(columns), bottom - top)

    @cached_property
    def _raw_resampler(self) -> RawResampler | None:
        raw = self.frame.raw
        return None if raw is None else RawResampler(raw, self._to_frame, self.field)

    @cached_property
    def _shift(self) -> tuple[int, int] | None:
        distorted = self.frame.raw and self.frame.raw.distortion
        return None if self.field or distorted else whole_pixel_shift(self.matrix)

    @cached_property
    def _to_frame(self) -> Matrix:
        inverse = np.linalg.inv(self.matrix)
        return np.ascontiguousarray(inverse / inverse[2, 2])


def _copied(frame: Frame, left: int, top: int, shape: Shape) -> Band:
    rows = slice(*np.clip([top, top + shape[0]], 0, frame.shape[0]).tolist())
    columns = slice(*np.clip([left, left + shape[1]], 0, frame.shape[1]).tolist())
    size = columns.stop - columns.start, rows.stop - rows.start
    found = frame.region(Rect(columns.start, rows.start, *size))
    opaque = None if frame.opaque is None else np.ascontiguousarray(frame.opaque[rows, columns])
    if found.shape[:2] == shape:
        return Band(np.ascontiguousarray(found), opaque)
    pixels, covered = np.zeros((*shape, 3), found.dtype), np.zeros(shape, bool)
    if found.size:
        place = np.s_[
            rows.start - top : rows.stop - top, columns.start - left : columns.stop - left
        ]
        pixels[place] = found
        covered[place] = True if opaque is None else opaque
    return Band(pixels, covered)
