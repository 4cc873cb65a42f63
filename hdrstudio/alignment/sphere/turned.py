"""A frame turned on the sphere, as a flat picture that the patches and the checks can read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.image.grey import EVERYWHERE
from hdrstudio.alignment.image.pyramid import level_shape, level_within
from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.core.arrays import Array, Bytes, Flags, Matrix, Shape
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import Rect
from hdrstudio.core.layers import Band
from hdrstudio.core.panorama.join import with_overlap
from hdrstudio.core.panorama.sphere import Sphere
from hdrstudio.core.runtime.threads import over_bands

Warp = Callable[[Frame, Sphere, Matrix, Rect], Band]  # the resampling that exports use

FINEST_PX = 3000  # neither the checks nor the fields read a larger level


@dataclass(frozen=True, eq=False)
class Turntable:
    sphere: Sphere
    warp: Warp

    def turned(
        self,
        image: SearchImage,
        rotation: Matrix,
        longest_px: int = FINEST_PX,
        *,
        masked: bool = False,
    ) -> SearchImage:
        """It runs on beyond the join. If `masked`, the mask lies on it and does not turn."""
        shape, level = with_overlap(self.sphere).shape, level_within(image.shape, longest_px)
        (rows, columns), sphere = level_shape(shape, level), self.sphere.at_level(level)
        opaque = image.opaque(level)
        source = Frame(image.colour(level), opaque=opaque if opaque.size else None)
        pixels, covered = np.empty((rows, columns, 3), np.uint8), np.ones((rows, columns), bool)

        def turn(top: int, bottom: int) -> None:
            band = self.warp(source, sphere, rotation, Rect(0, top, columns, bottom - top))
            pixels[top:bottom] = band.pixels
            if band.covered is not None:
                covered[top:bottom] = band.covered

        over_bands(turn, rows)
        if masked and (unmasked := image.unmasked(level)).size:
            covered &= unmasked.take(np.arange(columns), 1, mode="wrap")
        reduced = SearchImage(Frame(pixels, opaque=None if covered.all() else covered))
        return _TurnedImage(image.frame, shape, reduced, level)


class _TurnedImage(SearchImage):
    """Counts levels and pixels as the full-size frame does, but holds only a reduced copy."""

    def __init__(self, frame: Frame, shape: Shape, reduced: SearchImage, level: int) -> None:
        super().__init__(frame)
        self.shape, self._reduced, self._level = shape, reduced, level
        self._enlarged: dict[tuple[str, int], Array] = {}

    def grey(self, level: int) -> Bytes:
        return self._read(self._reduced.grey, level)

    def colour(self, level: int) -> Bytes:
        return self._read(self._reduced.colour, level)

    def voting(self, level: int) -> Flags:
        if self._reduced.frame.opaque is None:
            return EVERYWHERE
        return self._read(self._reduced.voting, level)

    def histogram(self, level: int) -> Array:
        return self._reduced.histogram(max(level - self._level, 0))

    def _read(self, plane: Callable[[int], Array], level: int) -> Array:
        if level >= self._level:
            return plane(level - self._level)
        # Only the search for the cause of a failure asks for these.
        if (key := (plane.__name__, level)) not in self._enlarged:
            values = plane(0)
            for axis, side in enumerate(level_shape(self.shape, level)):
                values = values.take(np.arange(side) >> self._level - level, axis, mode="clip")
            self._enlarged[key] = values
        return self._enlarged[key]
