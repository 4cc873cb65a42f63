"""The planes that a frame's field is found between: the frame itself, and its guide.

The guide lies in the reference's position. It is the reference in the tones that this shows well,
so that errors do not pile up along a bracket. In the others, as in a blown window, it is the
neighbouring exposure as already aligned, so that the dark frames agree with each other.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.image.grey import EVERYWHERE
from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.image.tone_matching import common_tones, overlap_histograms
from hdrstudio.alignment.local.planes import toned_plane, warped_plane
from hdrstudio.alignment.local.tone_scale import has_sharp_colour, tone_scale
from hdrstudio.core.alignment.field import DisplacementField
from hdrstudio.core.arrays import F32, U64, Floats, Matrix
from hdrstudio.core.runtime.jit import kernel

_SHARED_STEP = 0.2  # common tones per level of the frame; in flatter stretches it alone sees detail


@dataclass(frozen=True, eq=False)
class Placed:
    image: SearchImage
    matrix: Matrix  # to the reference
    field: DisplacementField | None = None


def guide_and_frame(
    reference: Placed, neighbour: Placed, moving: Placed, level: int, margin: int
) -> tuple[Floats, Floats]:
    """Both on one scale of tones. The frame has its transform applied, and a `margin` all round."""
    by_channel = has_sharp_colour(reference.image.frame)
    direct = tone_scale(reference.image, moving.image, moving.matrix, level, by_channel=by_channel)
    guide, own = direct.planes()
    if neighbour is not reference:
        between = np.linalg.inv(neighbour.matrix) @ moving.matrix
        rest = tone_scale(neighbour.image, moving.image, between, level, by_channel=by_channel)
        rest = rest.beyond(direct)
        near, also = rest.planes()
        # Where the neighbour is absent, the reference is taken to show all that there is.
        darker = moving.image.frame.brightness < reference.image.frame.brightness
        absent = F32(rest.tones[0][0 if darker else -1])
        near = warped_plane(near, level, neighbour.matrix, neighbour.field)
        _add(near, absent, guide)
        own += also
    return guide, warped_plane(own, level, moving.matrix, None, margin)


def unshared_plane(neighbour: Placed, moving: Placed, level: int) -> Floats:
    """The frame, under its transform, in just those tones that its neighbour clips or drowns."""
    between = np.linalg.inv(neighbour.matrix) @ moving.matrix
    common = common_tones(*overlap_histograms(neighbour.image, moving.image, between, level))[1]
    steps = np.convolve(np.diff(common, prepend=common[0]), np.ones(5) / 5, "same")
    tones = np.cumsum((1 - steps / _SHARED_STEP).clip(0)).astype(F32)
    plane = toned_plane(moving.image.grey(level), tones, EVERYWHERE)
    return warped_plane(plane, level, moving.matrix, None)


@kernel
def _add(plane: Floats, absent: F32, total: Floats) -> None:
    values, out = plane.reshape(-1), total.reshape(-1)
    for i in range(U64(len(out))):
        out[i] += values[i] if values[i] == values[i] else absent
