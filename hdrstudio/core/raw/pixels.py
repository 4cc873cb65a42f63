"""A RAW frame's pixels, developed only where and when they are asked for."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Protocol

import numpy as np

from hdrstudio.core.arrays import F32, Array, Matrix, Pixels, Shape
from hdrstudio.core.geometry import Rect, centre, project
from hdrstudio.core.raw.distortion import Distortion
from hdrstudio.core.raw.shading import Shading, nodes
from hdrstudio.core.runtime.threads import over_bands

_BAND_ROWS = 192


class SensorImage(Protocol):
    """Upright, 16-bit and linear. All of it is safe to call from several threads."""

    @property
    def shape(self) -> Shape: ...

    def region(self, area: Rect) -> Pixels:
        """C-contiguous, and not to be written to."""

    def luminance(self, area: Rect) -> Array:
        """(rows, columns): quick, and good enough to align on."""

    def binned(self, side: int, top: int, bottom: int, highest: bool) -> Pixels:
        """Rows of the means, or `highest` values, of whole blocks whose `side` is a power of 2."""


@dataclass(frozen=True, eq=False)
class StoredImage:
    """The `SensorImage` of pixels that are at hand."""

    pixels: Pixels

    @property
    def shape(self) -> Shape:
        return self.pixels.shape[0], self.pixels.shape[1]

    def region(self, area: Rect) -> Pixels:
        return np.ascontiguousarray(
            self.pixels[area.top :, area.left :][: area.height, : area.width]
        )

    def luminance(self, area: Rect) -> Array:
        red, green, blue = np.moveaxis(self.region(area), 2, 0)
        return ((green * np.uint32(2) + red + blue + 2) >> 2).astype(np.uint16)

    def binned(self, side: int, top: int, bottom: int, highest: bool) -> Pixels:
        join = np.maximum if highest else np.add
        rows = self.pixels[top * side : bottom * side, : self.shape[1] // side * side]
        lines = join.reduce(rows.reshape(bottom - top, side, -1, side, 3), axis=1, dtype=F32)
        blocks = reduce(join, (lines[:, :, column] for column in range(side)))
        return np.rint(blocks / F32(1 if highest else side**2)).astype(np.uint16)


@dataclass(frozen=True, eq=False)
class RawPixels:
    """What the sensor saw, with the lens's faults corrected."""

    sensor: SensorImage
    shading: Shading | None = None  # over `sensor`
    distortion: Distortion | None = None
    _kept: dict[tuple[int, bool], Pixels] = field(default_factory=dict, init=False, repr=False)

    @property
    def shape(self) -> Shape:
        return self.distortion.shape if self.distortion else self.sensor.shape

    def region(self, area: Rect) -> Pixels:
        seen = self.distortion.sensor_area(area) if self.distortion else area
        return self._corrected(self.sensor.region(seen), seen, area)

    def luminance(self, area: Rect) -> Array:
        seen = self.distortion.sensor_area(area) if self.distortion else area
        return self._corrected(self.sensor.luminance(seen), seen, area)

    def whole(self) -> Pixels:
        pixels = np.empty((*self.shape, 3), np.uint16)

        def develop(top: int, bottom: int) -> None:
            pixels[top:bottom] = self.region(Rect(0, top, self.shape[1], bottom - top))

        over_bands(develop, len(pixels), _BAND_ROWS)
        return pixels

    def reduced(self, level: int) -> Pixels:
        """Level 1 or more of a pyramid of means, without demosaicing. It is kept."""
        return self._binned(1 << level, highest=False)

    def peaks(self, level: int) -> Pixels:
        """As `reduced`, but the highest value of each block."""
        return self._binned(1 << level, highest=True)

    def distorted(self) -> RawPixels:
        """For a resampler that undoes `distortion` along with its own movement."""
        return RawPixels(self.sensor, self.shading)

    def picture_shading(self) -> Shading | None:
        """`shading`, over the corrected picture."""
        if self.shading is None or self.distortion is None:
            return self.shading
        return Shading(self.shading.at(self.distortion.to_sensor(nodes(self.shape))), self.shape)

    def shaded_like(self, reference: RawPixels, to_reference: Matrix) -> RawPixels:
        """Still to be multiplied by the reference's `picture_shading`, once it lies on that.

        Brightened corners pass full scale long before their photosites clip; these do not.
        """
        if reference.shading is None:
            return self
        shape = self.sensor.shape
        points = nodes(shape)
        middle = np.array(centre(self.shape))
        margin = self.distortion.to_sensor(middle) - middle if self.distortion else 0
        moved = project(to_reference, points.reshape(-1, 2) - margin) + margin
        own = self.shading.at(points) if self.shading else F32(1)
        gains = own / reference.shading.at(moved.reshape(points.shape))
        return replace(self, shading=Shading(gains, shape))

    def _binned(self, side: int, *, highest: bool) -> Pixels:
        if (side, highest) in self._kept:
            return self._kept[side, highest]
        seen, area = (
            Rect.covering((rows // side, columns // side))
            for rows, columns in (self.sensor.shape, self.shape)
        )
        blocks = np.empty((*seen.shape, 3), np.uint16)

        def fill(top: int, bottom: int) -> None:
            blocks[top:bottom] = self.sensor.binned(side, top, bottom, highest)

        over_bands(fill, seen.height)
        return self._kept.setdefault((side, highest), self._corrected(blocks, seen, area, side))

    def _corrected(self, pixels: Array, seen: Rect, area: Rect, side: int = 1) -> Array:
        if self.shading:
            pixels = self.shading.applied(pixels, seen.left, seen.top, side)
        return self.distortion.corrected(pixels, seen, area, side) if self.distortion else pixels
