"""Where near meets far, each few pixels take one side's displacement instead of a blend of both."""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.local.flow import Flow
from hdrstudio.alignment.local.patch_costs import PATCH_PX, PER_PIXEL, locate, row_at
from hdrstudio.alignment.local.polish import SPACING_PX
from hdrstudio.core.arrays import F32, Flags, Floats
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.core.runtime.simd import least, load, ramp, splat, total

_WINDOW_ROWS = 6
_MOST_SIDES = 4
_JUMP_PX = 1.5  # between nodes a patch apart
_BETTER = 0.3  # of the blend's cost; less of a gain would shred things that match neither way


def sharpen_depth_edges(
    flow: Flow, nodes: Floats, known: Flags, kept: Flags, vectors: Floats
) -> None:
    """`vectors` are `nodes` enlarged. `known` nodes offer theirs, and `kept` ones take none."""
    _choose_sides(flow.guide, flow.frame, flow.stride, nodes, known, kept, flow.noise, vectors)


@inline
def _window_cost(guide: Floats, frame: Floats, left: int, top: int, dx: F32, dy: F32) -> F32:
    """The mean squared miss under a tent."""
    at, across, down = locate(guide, frame, left, top, dx, dy)
    if at < 0:
        return F32(np.nan)
    own, upper, squares = top * guide.shape[1] + left, row_at(frame, at, across), splat(0)
    for j in range(_WINDOW_ROWS):
        lower = row_at(frame, at + (j + 1) * frame.shape[1], across)
        miss = upper + (lower - upper) * down - load(guide, own + j * guide.shape[1])
        squares, upper = squares + miss * miss * (min(j, _WINDOW_ROWS - 1 - j) + 0.5), lower
    return total(squares * least(ramp(0.5), PATCH_PX - ramp(0.5))) * F32(1 / 144)


@inline
def _apart(nodes: Floats, j: int, i: int, x: F32, y: F32) -> F32:
    j, i = min(max(j, 0), nodes.shape[1] - 1), min(max(i, 0), nodes.shape[2] - 1)
    return abs(nodes[0, j, i] - x) + abs(nodes[1, j, i] - y)


@inline
def _gather_sides(
    nodes: Floats, known: Flags, j: int, i: int, reach: int, distinct: F32, sides: Floats
) -> int:
    """The distinct displacements round a node, nearest first; returns their number."""
    count = 0
    for ring in range(reach + 1):
        for v in range(max(j - ring, 0), min(j + ring + 1, known.shape[0])):
            for u in range(max(i - ring, 0), min(i + ring + 1, known.shape[1])):
                fresh = known[v, u] and max(abs(v - j), abs(u - i)) == ring and count < _MOST_SIDES
                for k in range(count if fresh else 0):
                    fresh &= _apart(nodes, v, u, sides[k, 0], sides[k, 1]) > distinct
                if fresh:
                    sides[count, 0], sides[count, 1], count = (
                        nodes[0, v, u],
                        nodes[1, v, u],
                        count + 1,
                    )
    return count


@kernel
def _choose_sides(
    guide: Floats, frame: Floats, stride: int, nodes: Floats, known: Flags, kept: Flags,
    noise: F32, vectors: Floats,
) -> None:  # fmt: skip
    zoom, reach, sides = stride // SPACING_PX, PATCH_PX // stride, np.empty((_MOST_SIDES, 2), F32)
    for j, i in np.ndindex(known.shape):
        jump = F32(0)
        for down, across in (reach, 0), (-reach, 0), (0, reach), (0, -reach):
            jump = max(jump, _apart(nodes, j + down, i + across, nodes[0, j, i], nodes[1, j, i]))
        if jump < _JUMP_PX or kept[j, i]:
            continue
        count = _gather_sides(nodes, known, j, i, reach, max(F32(_JUMP_PX), jump / F32(4)), sides)
        for y in range(j * zoom, min(j * zoom + zoom, vectors.shape[1])):
            top = min(max(SPACING_PX * y + 1 - _WINDOW_ROWS // 2, 0), len(guide) - PATCH_PX)
            for x in range(i * zoom, min(i * zoom + zoom, vectors.shape[2])):
                left = min(max(SPACING_PX * x + 1 - PATCH_PX // 2, 0), guide.shape[1] - PATCH_PX)
                cost = _window_cost(guide, frame, left, top, vectors[0, y, x], vectors[1, y, x])
                best = F32(_BETTER) * cost - F32(2) * noise * PER_PIXEL
                for k in range(count if best > 0 else 0):
                    cost = _window_cost(guide, frame, left, top, sides[k, 0], sides[k, 1])
                    if cost < best:
                        best, vectors[0, y, x], vectors[1, y, x] = cost, sides[k, 0], sides[k, 1]
