"""One frame's displacement field, from end to end."""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.image.pyramid import level_shape, level_within
from hdrstudio.alignment.local.depth_edges import sharpen_depth_edges
from hdrstudio.alignment.local.fill import fill
from hdrstudio.alignment.local.flow import SMALLEST_PX, find_flow, margin_for
from hdrstudio.alignment.local.guide import Placed, guide_and_frame, unshared_plane
from hdrstudio.alignment.local.occlusion import mend_occlusions
from hdrstudio.alignment.local.planes import enlarged
from hdrstudio.alignment.local.polish import SPACING_PX, polish
from hdrstudio.alignment.local.trust import judge_flow
from hdrstudio.core.alignment.field import DisplacementField
from hdrstudio.core.arrays import F32
from hdrstudio.core.geometry import whole_pixel_shift

WORKING_PX = 2600
_UNSEEN_PX = 0.03  # less becomes exactly nothing, so that a tripod's pixels are copied


def find_field(
    reference: Placed, neighbour: Placed, moving: Placed, *, turned: bool = False
) -> DisplacementField | None:
    """None if the transform stands everywhere. `neighbour` may be the reference itself.

    A frame that was `turned` on the sphere beforehand has moved, whatever its matrix says.
    """
    level = level_within(moving.image.shape, WORKING_PX)
    if moving.image.frame.raw:
        # Demosaicing spreads clipping by a pixel, and a blown edge would seem to have moved.
        level = max(level, 1)
    shape = level_shape(moving.image.shape, level)
    if min(shape) < SMALLEST_PX:
        return None
    flow = find_flow(*guide_and_frame(reference, neighbour, moving, level, margin_for(shape)))
    on_tripod = whole_pixel_shift(moving.matrix) == (0, 0) and not turned
    unshared = unshared_plane(neighbour, moving, level + 1)
    if moving.image.frame.raw:
        # A sensor clips abruptly, which shifts the edges of what this frame blows out as well.
        unshared += unshared_plane(moving, neighbour, level + 1)
    trust = judge_flow(flow, unshared, on_tripod=on_tripod)
    if not trust.trusted.any():
        return None
    filled = fill(flow, trust)
    if not filled.trusted.any():
        return None
    nodes = filled.vectors * (np.hypot(*filled.vectors) > _UNSEEN_PX)
    occluded = mend_occlusions(flow, nodes, filled.known)
    size = flow.stride // SPACING_PX, shape[0] // SPACING_PX, shape[1] // SPACING_PX
    vectors = enlarged(nodes, *size)
    sharpen_depth_edges(flow, nodes, filled.known, occluded, vectors)
    polish(flow, vectors, enlarged(filled.freedom[None], *size)[0])
    vectors *= F32(2**level)
    return DisplacementField(
        vectors, SPACING_PX << level, filled.trusted, occluded, flow.stride << level
    )
