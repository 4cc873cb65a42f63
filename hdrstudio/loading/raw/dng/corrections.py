"""Carries out a DNG's opcodes.

The lens's shading is split in two. Its colour is corrected here, on the sensor's values. Its
falloff, which would take unclipped corners beyond full scale, is left to the frame as a `Shading`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import F32, Array, Bytes, Floats, Matrix, Shape
from hdrstudio.core.geometry import Rect, translation
from hdrstudio.core.orientation import to_upright, upright_shape
from hdrstudio.core.raw.distortion import Distortion
from hdrstudio.core.raw.shading import Shading, nodes
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.loading.raw.dng.opcodes import Curve, GainMap, RadialGain, Warp, optical_centre

_BETWEEN_NODES = 1.1  # room for gains that peak between the places where they were measured


def apply_curves(values: Array, curves: Sequence[Curve], black: float, white: float) -> None:
    """In place, on the active area."""
    levels = ((np.arange(65536) - black) / (white - black)).clip(0, 1)
    planes = np.atleast_3d(values)
    for curve in curves:
        mapped = np.polyval(curve.terms[::-1], levels).clip(0, 1)
        table = np.rint(black + mapped * (white - black)).astype(np.uint16)
        rows = _as_slice(curve.area.rows(np.arange(planes.shape[0])))
        columns = _as_slice(curve.area.columns(np.arange(planes.shape[1])))
        for plane in filter(curve.area.has_plane, range(planes.shape[2])):
            planes[rows, columns, plane] = table[planes[rows, columns, plane]]


def _as_slice(chosen: Array) -> slice:
    at = np.flatnonzero(chosen)
    return slice(at[0], at[-1] + 1, at[1] - at[0] if len(at) > 1 else 1) if len(at) else slice(0)


@dataclass(frozen=True, eq=False)
class LensShading:
    """The gains for `area` of a DNG's active area, which has the size `shape`."""

    gains: Sequence[GainMap | RadialGain]
    shape: Shape
    area: Rect

    def split(self, pattern: Bytes | None) -> tuple[Shading, float]:
        """The gain that all colours share, and the most that any colour needs beyond that."""
        points = nodes(self.area.shape)
        side = 1 if pattern is None else len(pattern)
        ys, xs = (
            np.minimum(np.rint(places).astype(int), max(size - side, 0)) // side * side
            for places, size in zip(
                (points[:, 0, 1], points[0, :, 0]), self.area.shape, strict=True
            )
        )
        each = [self._over(ys + y, xs + x, channel) for y, x, channel in _sites(pattern)]
        common = np.min(each, axis=0)
        return Shading(common, self.area.shape), _BETWEEN_NODES * float(np.max(each / common))

    def even_colours(
        self, values: Array, pattern: Bytes | None, common: Shading, scale: float, black: int
    ) -> None:
        """Apply the gains beyond `common`, times `scale`, in place. Only 65535 gives 65535."""
        side = 1 if pattern is None else len(pattern)

        def work(top: int, bottom: int) -> None:
            for y, x, channel in _sites(pattern):
                ys, xs = np.arange(top + y, bottom, side), np.arange(x, self.area.width, side)
                part = values[top + y : bottom : side, x::side]
                part = part[..., channel] if pattern is None else part
                gains = self._over(ys, xs, channel) / common.over(ys, xs) * F32(scale)
                evened = ((part - F32(black)) * gains + F32(black + 0.5)).clip(0, 65534)
                np.copyto(part, evened, "unsafe", where=part != 65535)

        over_bands(work, len(values), 48 * side)

    def _over(self, ys: Array, xs: Array, channel: int) -> Floats:
        total = np.ones((len(ys), len(xs)), F32)
        for gain in self.gains:
            found = gain.over(ys + self.area.top, xs + self.area.left, channel, self.shape)
            if found is not None:
                total *= found
        return total


def _sites(pattern: Bytes | None) -> list[tuple[int, int, int]]:
    """The row, column and colour of each sample in the repeating tile."""
    if pattern is None:
        return [(0, 0, channel) for channel in range(3)]
    return [(y, x, int(channel)) for (y, x), channel in np.ndenumerate(pattern)]


def distortion_of(
    warp: Warp, shape: Shape, crop: Rect, orientation: int, to_output: Matrix
) -> Distortion:
    """From the upright `crop` to the upright active area, which has the stored size `shape`.

    Each channel of the output is a mix of the sensor's colours, so its edges lie at the same mix
    of their places.
    """
    x, y, radius = optical_centre(warp.centre, shape)
    from_unit = translation(x, y) @ np.diag([radius, radius, 1])
    from_picture = translation(crop.left, crop.top) @ np.linalg.inv(
        to_upright(crop.shape, orientation)
    )
    return Distortion(
        upright_shape(crop.shape, orientation),
        upright_shape(shape, orientation),
        np.linalg.inv(from_unit) @ from_picture,
        to_upright(shape, orientation) @ from_unit,
        (to_output / to_output.sum(axis=1, keepdims=True)) @ warp.terms,
    )
