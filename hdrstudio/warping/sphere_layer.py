"""A frame of a panorama, turned to the reference."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hdrstudio.core.alignment.field import DisplacementField
from hdrstudio.core.alignment.result import FramePlacement
from hdrstudio.core.alignment.sphere_field import SphereField
from hdrstudio.core.arrays import Matrix
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import Rect
from hdrstudio.core.layers import Band
from hdrstudio.core.panorama.sphere import Sphere
from hdrstudio.warping.layer import WarpedLayer
from hdrstudio.warping.resample import CLOSED, OPEN, RING, resample_by_offsets
from hdrstudio.warping.sphere_map import sphere_offsets


def layer_of(
    frame: Frame, placement: FramePlacement, area: Rect, sphere: Sphere | None
) -> WarpedLayer:
    if not (sphere and sphere.turns):
        return WarpedLayer(frame, placement.matrix, area, placement.field)
    field = placement.field
    rotation = field.rotation if isinstance(field, SphereField) else np.eye(3)
    developed = replace(frame) if frame.raw else frame
    return SphereLayer(developed, rotation, area, placement.local_field, sphere=sphere)


@dataclass(frozen=True, eq=False, kw_only=True)
class SphereLayer(WarpedLayer):
    """Its `matrix` is a rotation of the sphere, and its area may reach beyond the join."""

    sphere: Sphere

    def rows(self, top: int, bottom: int, columns: range | None = None) -> Band:
        wanted = self._part(top, bottom, columns)
        return turned_band(self.frame, self.sphere, self.matrix, wanted, self.field)


def turned_band(
    frame: Frame,
    sphere: Sphere,
    rotation: Matrix,
    area: Rect,
    local: DisplacementField | None = None,
) -> Band:
    """`area` of the reference, to which `rotation` and then `local` take the frame."""
    if local or not np.array_equal(rotation, np.eye(3)):
        offsets = sphere_offsets(sphere, rotation, local, area)
        edges = CLOSED if sphere.whole else RING if sphere.wraps else OPEN
        return resample_by_offsets(frame, offsets, area, edges)
    rows, columns = np.s_[area.top : area.top + area.height], np.arange(area.width) + area.left
    opaque = None if frame.opaque is None else frame.opaque[rows].take(columns, 1, mode="wrap")
    return Band(frame.pixels[rows].take(columns, 1, mode="wrap"), opaque)
