"""Floating-point frames with a raised black, which no table can take off."""

from __future__ import annotations

from dataclasses import dataclass

from hdrstudio.core.arrays import Array, Flags, Floats, Shape
from hdrstudio.core.frames import Frame
from hdrstudio.core.layers import Band, Layer, Overview


@dataclass(frozen=True, eq=False)
class LayerAboveBlack:
    layer: Layer
    black: Floats  # per channel

    @property
    def frame(self) -> Frame:
        return self.layer.frame

    @property
    def shape(self) -> Shape:
        return self.layer.shape

    def rows(self, top: int, bottom: int, columns: range | None = None) -> Band:
        band = self.layer.rows(top, bottom, columns)
        return Band(band.pixels - self.black, band.covered)

    def occluded(self, xs: Array, ys: Array) -> Flags | None:
        return self.layer.occluded(xs, ys)

    def overview(self, xs: Array, ys: Array) -> Overview:
        return self.layer.overview(xs, ys)

    def extremes(self, xs: Array, ys: Array) -> Floats:
        return self.layer.extremes(xs, ys)
