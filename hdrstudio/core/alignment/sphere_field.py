"""What a rotation of the sphere adds to a frame's flat transform."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from hdrstudio.core.alignment.field import DisplacementField, displaced
from hdrstudio.core.arrays import F32, Floats, Matrix, Points
from hdrstudio.core.geometry import project
from hdrstudio.core.panorama.sphere import Sphere

_SAMPLES_ACROSS, _QUICK_SAMPLES_ACROSS = 1500, 500  # at most


class SphereField(DisplacementField):
    """Lets whatever draws a matrix and a field draw a turned sphere.

    `at` is exact. `vectors` serve the screen, and are made when first needed; exports resample by
    `rotation` and `local`.
    """

    def __init__(
        self,
        sphere: Sphere,
        matrix: Matrix,
        local: DisplacementField | None,
        *,
        quick: bool = False,
    ) -> None:
        self.sphere, self.matrix, self.local = sphere, matrix, local
        self.rotation = sphere.rotation_of(matrix)  # takes the frame to the reference
        across = _QUICK_SAMPLES_ACROSS if quick else _SAMPLES_ACROSS
        nowhere = np.zeros((1, 1), bool)
        vars(self).update(
            spacing_px=2 << (sphere.shape[1] // (2 * across)).bit_length(),
            trusted=local.trusted if local else nowhere,
            occluded=local.occluded if local else nowhere,
            node_px=local.node_px if local else max(sphere.shape),
        )

    def __repr__(self) -> str:
        return f"SphereField({self.sphere}, {self.rotation.tolist()})"

    def sources(self, points: Points) -> Points:
        """The frame's own points that points of the reference show."""
        return self.sphere.turned(self.rotation.T, displaced(points, self.local))

    def at(self, points: Points) -> Points:
        return project(self.matrix, self.sources(points)) - points

    def undone(self, points: Points) -> Points:
        turned = self.sphere.turned(self.rotation, project(np.linalg.inv(self.matrix), points))
        return self.local.undone(turned) if self.local else turned

    @cached_property
    def vectors(self) -> Floats:
        step = self.spacing_px
        ys, xs = ((np.arange(-(-side // step)) + 0.5) * step - 0.5 for side in self.sphere.shape)
        found = self.at(np.dstack(np.meshgrid(xs, ys)).reshape(-1, 2))
        return found.T.astype(F32, "C").reshape(2, len(ys), len(xs))


@lru_cache(maxsize=4)
def rotation_alone(sphere: Sphere, matrix: tuple[float, ...]) -> SphereField:
    """Quick enough to follow a drag, and the same object while the flattened `matrix` rests."""
    return SphereField(sphere, np.reshape(matrix, (3, 3)), None, quick=True)
