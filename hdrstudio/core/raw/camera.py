"""The way back from a developed picture's colours to those of its sensor."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from hdrstudio.core.arrays import Array, Bytes, Matrix

TiffField = tuple[int, int, bytes]  # TIFF's type and count, and the values, little-endian


@dataclass(frozen=True, eq=False)
class CameraColour:
    to_sensor: Matrix  # from the picture's RGB; white goes to the sensor's neutral
    from_xyz: Matrix  # to the sensor, under D65
    pattern: Bytes | None = None  # a Bayer mosaic's tile at the picture's corner: 0 red, 2 blue
    profile: dict[int, TiffField] = field(default_factory=dict)  # a DNG's own colour tags
    orientation: int = 1  # the EXIF code that turned the sensor's picture upright

    @property
    def neutral(self) -> Array:
        """What the sensor records for white light, with its strongest colour at 1."""
        return self.to_sensor.sum(axis=1)

    def cropped(self, left: int, top: int) -> CameraColour:
        if self.pattern is None:
            return self
        return replace(self, pattern=np.roll(self.pattern, (-top, -left), axis=(0, 1)))
