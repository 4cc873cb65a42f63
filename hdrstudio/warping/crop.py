"""The largest rectangle of the reference that every frame covers."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from hdrstudio.core.alignment.field import DisplacementField
from hdrstudio.core.alignment.result import FramePlacement
from hdrstudio.core.alignment.sphere_field import SphereField
from hdrstudio.core.arrays import Array, Matrix, Shape
from hdrstudio.core.errors import InputError
from hdrstudio.core.geometry import Rect, project

_SLACK_PX = 1e-6
_OVERHANG_PX = 0.1  # a pixel covers half a pixel beyond its centre
_COARSE_ROWS = 256  # tops and bottoms tried before the best pair is settled row by row


def covered_area(placements: Sequence[FramePlacement], shape: Shape) -> Rect:
    """The `common_area` of their transforms, less where a field reaches beyond its frame."""
    if turned := [each.field for each in placements if isinstance(each.field, SphereField)]:
        return _covered_on_sphere(turned)
    area = common_area([each.matrix for each in placements], shape)
    for each in placements:
        if each.field is not None:
            area = _within_field(area, each.field, np.linalg.inv(each.matrix), shape)
    return area


def _covered_on_sphere(fields: Sequence[SphereField]) -> Rect:
    """A panorama that goes all round keeps its width, and a whole one its height too."""
    sphere, size = fields[0].sphere, np.array(fields[0].sphere.shape[::-1])
    if sphere.whole:
        return Rect.covering(sphere.shape)
    xs, ys = (np.unique(np.linspace(0, side - 1, _COARSE_ROWS * 2).astype(int)) for side in size)
    points, axes = np.dstack(np.meshgrid(xs, ys)).reshape(-1, 2), np.s_[int(sphere.wraps) :]
    beyond = [np.abs(field.sources(points) - (size - 1) / 2) - (size - 1) / 2 for field in fields]
    bare = (np.max(beyond, axis=0)[:, axes] > _OVERHANG_PX).any(axis=1).reshape(len(ys), -1)
    while bare.any():
        # The barest side moves in, so that a bare corner costs both of its sides a little.
        shares = [bare[0].mean(), bare[-1].mean(), bare[:, 0].mean(), bare[:, -1].mean()]
        side = int(np.argmax(shares[: 2 if sphere.wraps else 4]))
        kept = np.s_[:-1] if side % 2 else np.s_[1:]
        bare, xs, ys = (bare[kept], xs, ys[kept]) if side < 2 else (bare[:, kept], xs[kept], ys)
    if not bare.size:
        raise _nothing_in_common()
    return Rect(int(xs[0]), int(ys[0]), int(xs[-1] - xs[0]) + 1, int(ys[-1] - ys[0]) + 1)


def _nothing_in_common() -> InputError:
    return InputError(
        "the aligned frames have no area in common",
        remedy="Leave out the frame that lies furthest off, or do not crop.",
    )


def _within_field(area: Rect, field: DisplacementField, to_frame: Matrix, shape: Shape) -> Rect:
    """Move each side in until all of it is covered."""
    low, high = [area.left, area.top], [area.left + area.width - 1, area.top + area.height - 1]
    step, depth = field.spacing_px, math.ceil(1.5 * field.reach_px) + 1
    for axis, inwards in (0, 1), (0, -1), (1, 1), (1, -1):
        side, last = (low, 0) if inwards > 0 else (high, shape[1 - axis] - 1)
        along = np.append(np.arange(low[1 - axis], high[1 - axis], step // 2), high[1 - axis])
        room = min(depth, (high[axis] - low[axis]) // 4)
        inset = 0
        while inset < room:
            points = np.empty((len(along), 2))
            points[:, axis], points[:, 1 - axis] = side[axis] + inwards * inset, along
            beyond = (
                inwards * (last - project(to_frame, points + field.at(points))[:, axis])
            ).max()
            if beyond <= _OVERHANG_PX:
                break
            inset += math.ceil(beyond / 2)
        side[axis] += inwards * inset
    return Rect(low[0], low[1], high[0] - low[0] + 1, high[1] - low[1] + 1)


def common_area(matrices: Sequence[Matrix], shape: Shape) -> Rect:
    """`matrices` take frames of size `shape` to the reference."""
    left, right = _covered_columns(matrices, shape)
    rows = np.flatnonzero(left <= right)
    if not len(rows):
        raise _nothing_in_common()

    def best(tops: Array, bottoms: Array) -> Rect:
        # The area is convex, so a rectangle fits if its top and bottom rows do.
        lefts = np.maximum.outer(left[tops], left[bottoms])
        widths = (np.minimum.outer(right[tops], right[bottoms]) - lefts + 1).clip(0)
        heights = (bottoms - tops[:, None] + 1).clip(0)
        at = np.unravel_index((widths * heights).argmax(), widths.shape)
        return Rect(int(lefts[at]), int(tops[at[0]]), int(widths[at]), int(heights[at]))

    step = max(1, len(rows) // _COARSE_ROWS)
    tried = np.append(rows[::step], rows[-1])
    rough = best(tried, tried)
    ends = rough.top, rough.top + rough.height - 1
    return best(*(rows[np.abs(rows - end) <= 4 * step] for end in ends))


def _covered_columns(matrices: Sequence[Matrix], shape: Shape) -> tuple[Array, Array]:
    """The first and last column that all frames cover, for each row of the reference."""
    y = np.arange(shape[0])
    left, right = np.zeros(shape[0]), np.full(shape[0], shape[1] - 1.0)
    for matrix in matrices:
        inverse = np.linalg.inv(matrix)
        to_x, to_y, to_w = inverse / inverse[2, 2]
        # Each border of the frame is a half-plane a·x + b·y + c ≥ 0 of the reference.
        for a, b, c in to_x, to_y, (shape[1] - 1) * to_w - to_x, (shape[0] - 1) * to_w - to_y:
            rest = b * y + c + _SLACK_PX
            if abs(a) < 1e-12:
                right[rest < 0] = -1
            elif a > 0:
                left = np.maximum(left, -rest / a)
            else:
                right = np.minimum(right, -rest / a)
    return np.ceil(left.clip(max=shape[1])).astype(int), np.floor(right.clip(-1)).astype(int)
