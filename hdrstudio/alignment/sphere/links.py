"""One panorama searched for in another, and checked."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.links import Link
from hdrstudio.alignment.sphere.search import SpherePair
from hdrstudio.alignment.sphere.turned import Turntable
from hdrstudio.alignment.verify.check import Checked, check
from hdrstudio.core.alignment.result import PairResult
from hdrstudio.core.alignment.traces import AutoTrace, PatchField
from hdrstudio.core.arrays import Matrix
from hdrstudio.core.options.align import LIMITS, AlignOptions
from hdrstudio.core.panorama.sphere import Sphere

# The search reaches everywhere, so no verdict may blame its reach.
_UNLIMITED = AlignOptions(shift_bits=LIMITS["shift_bits"][1])


def link_spheres(
    images: list[SearchImage], fixed: int, moving: int, options: AlignOptions, turntable: Turntable
) -> Link:
    """Its matrix is a rotation."""
    found = SpherePair(images[fixed], images[moving], turntable).search()
    checked = check_rotation(images[fixed], images[moving], found.matrix, turntable)
    return Link(fixed, moving, options, found, checked)


def check_rotation(
    fixed: SearchImage, moving: SearchImage, rotation: Matrix, turntable: Turntable
) -> Checked:
    """Once it is turned, a frame should need no transform at all."""
    pair = turntable.turned(fixed, np.eye(3), masked=True), turntable.turned(moving, rotation)
    return replace(check(*pair, np.eye(3), _UNLIMITED), best=None)


def flattened(pair: PairResult, sphere: Sphere) -> PairResult:
    """A link's result in the terms of the picture."""
    assert isinstance(pair.trace, AutoTrace)
    trace = replace(pair.trace, patches=within(pair.trace.patches, sphere))
    matrix, checked = sphere.matrix_of(pair.matrix), within(pair.check, sphere)
    return replace(pair, matrix=matrix, trace=trace, check=checked)


def within(patches: PatchField, sphere: Sphere) -> PatchField:
    """Without those that lie beyond the join."""
    kept = patches.centres[:, 0] < sphere.shape[1]
    return PatchField(
        patches.centres[kept], patches.size_px, patches.residuals_px[kept], patches.matched[kept],
        patches.agrees[kept],
    )  # fmt: skip
