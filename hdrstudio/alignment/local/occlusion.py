"""The background that the reference shows beside a near thing, which hides it in the frame.

Under the background's displacement such a band would show the near thing's outline a second time,
and under a blend of both a smear. It takes the near thing's displacement instead, and so shows the
frame's own background from just beside the outline.
"""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.local.flow import Flow
from hdrstudio.alignment.local.patch_costs import PATCH_PX, locate, patch_start
from hdrstudio.core.arrays import F32, Flags, Floats
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.core.runtime.simd import load, splat, total

_CLOSING_PX = 2.0  # two sides that close in by less hide nothing that shows
_WIDEST_GAP = 40  # nodes


def mend_occlusions(flow: Flow, vectors: Floats, known: Flags) -> Flags:
    """Change the nodes' `vectors` where they are occluded, and say where that is."""
    occluded = _extend_near_sides(flow.guide, flow.frame, flow.stride, known, vectors)
    _even_out(occluded, known, vectors)
    return occluded


@inline
def _miss(guide: Floats, frame: Floats, stride: int, j: int, i: int, dx: F32, dy: F32) -> F32:
    """The root of a patch's squared differences, its brightness included."""
    left, top = patch_start(i, stride, guide.shape[1]), patch_start(j, stride, guide.shape[0])
    at, _, _ = locate(guide, frame, left, top, np.rint(dx), np.rint(dy))
    if at < 0:
        return F32(np.nan)
    squares = splat(0)
    for row in range(PATCH_PX):
        miss = load(frame, at + row * frame.shape[1]) - load(
            guide, (top + row) * guide.shape[1] + left
        )
        squares += miss * miss
    return np.sqrt(total(squares))


@kernel
def _extend_near_sides(
    guide: Floats, frame: Floats, stride: int, known: Flags, vectors: Floats
) -> Flags:
    """The near side is the one whose displacement suits the gap between the two better."""
    rows, columns = known.shape
    occluded, before = np.zeros((rows, columns), np.bool_), vectors.copy()
    for j, i in np.ndindex(rows, columns):
        if not known[j, i]:
            continue
        for down, across in (0, 1), (1, 0), (0, -1), (-1, 0):
            v, u, gap = j + down, i + across, 0
            while 0 <= v < rows and 0 <= u < columns and not known[v, u] and gap < _WIDEST_GAP:
                v, u, gap = v + down, u + across, gap + 1
            dx, dy, closing = before[0, j, i], before[1, j, i], F32(0)
            if 0 <= v < rows and 0 <= u < columns:
                closing = (dx - before[0, v, u]) * across + (dy - before[1, v, u]) * down
            if (gap - 2) * stride > 2 * max(closing, F32(0)):  # open, as a blown sky is
                v, u = j + 3 * down, i + 3 * across
                closing = (dx - before[0, v, u]) * across + (dy - before[1, v, u]) * down
                gap = min(gap, int(max(closing, F32(0)) / stride + 1.5)) - 1
            if closing < _CLOSING_PX:
                continue
            far_x, far_y = before[0, v, u], before[1, v, u]
            beside, lead = 1 + int(closing / stride), F32(0)
            for ahead, aside in np.ndindex(max(gap, 1), 2 * beside + 1):
                y = min(max(j + (ahead + 1) * down + (aside - beside) * across, 0), rows - 1)
                x = min(max(i + (ahead + 1) * across + (aside - beside) * down, 0), columns - 1)
                lead += _miss(guide, frame, stride, y, x, far_x, far_y)
                lead -= _miss(guide, frame, stride, y, x, dx, dy)
            hidden = max(gap, min(gap + 1, int(closing / stride + 1.5)))
            for ahead in range(1, hidden + 1 if lead > 0 else 0):
                y, x = j + ahead * down, i + ahead * across
                vectors[0, y, x], vectors[1, y, x], occluded[y, x] = dx, dy, True
    return occluded


@kernel
def _even_out(occluded: Flags, known: Flags, vectors: Floats) -> None:
    """A 5×5 median in and round the bands, which were decided line by line."""
    rows, columns = known.shape
    lined, window = vectors.copy(), np.empty(25, F32)
    for j, i in np.ndindex(rows, columns):
        near = False
        for v in range(max(j - 2, 0), 0 if known[j, i] else min(j + 3, rows)):
            for u in range(max(i - 2, 0), min(i + 3, columns)):
                near |= occluded[v, u]
        for axis in range(2 if near else 0):
            for k in range(25):
                v, u = (
                    min(max(j + k // 5 - 2, 0), rows - 1),
                    min(max(i + k % 5 - 2, 0), columns - 1),
                )
                at = k
                while at and window[at - 1] > lined[axis, v, u]:
                    window[at], at = window[at - 1], at - 1
                window[at] = lined[axis, v, u]
            vectors[axis, j, i] = window[12]
