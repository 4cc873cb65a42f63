"""Where the rows of a panorama lie in a frame that is turned against it."""

from __future__ import annotations

import math

import numpy as np

from hdrstudio.core.alignment.field import DisplacementField, kernel_arguments
from hdrstudio.core.alignment.row_map import map_row, row_scratch
from hdrstudio.core.arrays import F32, U64, Array, Floats, Matrix
from hdrstudio.core.geometry import Rect
from hdrstudio.core.panorama.sphere import Sphere
from hdrstudio.core.runtime.jit import inline, kernel


def sphere_offsets(
    sphere: Sphere, rotation: Matrix, local: DisplacementField | None, area: Rect
) -> Floats:
    """(rows, 2, columns): how far each pixel of `area` lies from the point that it shows."""
    xs = np.arange(area.width) + area.left
    longitudes = (xs - sphere.origin[0]) / sphere.px_per_radian[0]
    sines_and_cosines = np.array([np.sin(longitudes), np.cos(longitudes)], F32)
    offsets = np.empty((area.height, 2, area.width), F32)
    _map_rows(
        np.ascontiguousarray(rotation.T, F32), sines_and_cosines, sphere.origin,
        sphere.px_per_radian, *kernel_arguments(local), area.left, area.top, offsets,
    )  # fmt: skip
    return offsets


@inline
def _arctan2(y: F32, x: F32) -> F32:
    """To 0.0000004 radians. Unlike the library's, it vectorises."""
    near, far = min(abs(x), abs(y)), max(abs(x), abs(y), F32(1e-20))
    past = near > F32(math.tan(math.pi / 8)) * far
    t = (near - far if past else near) / (near + far if past else far)
    s = t * t
    tail = F32(1 / 9) - s * (F32(1 / 11) - s * F32(1 / 13))
    angle = t * (F32(1) - s * (F32(1 / 3) - s * (F32(1 / 5) - s * (F32(1 / 7) - s * tail))))
    angle = angle + F32(math.pi / 4) if past else angle
    angle = F32(math.pi / 2) - angle if abs(y) > abs(x) else angle
    angle = F32(math.pi) - angle if x < 0 else angle
    return -angle if y < 0 else angle


@inline
def _advanced(sin: F32, cos: F32, by: F32) -> tuple[F32, F32]:
    """The sine and cosine of an angle that is a few degrees larger."""
    s = by * by
    sin_by = by * (F32(1) - s * (F32(1 / 6) - s * F32(1 / 120)))
    cos_by = F32(1) - s * (F32(1 / 2) - s * F32(1 / 24))
    return sin * cos_by + cos * sin_by, cos * cos_by - sin * sin_by


@kernel
def _map_rows(
    m: Floats, longitudes: Floats, origin: Array, px_per_radian: Array, vectors: Floats,
    spacing_px: int, left: int, top: int, out: Floats,
) -> None:  # fmt: skip
    width, unmoved = out.shape[2], np.eye(3)
    local, sines, cosines = row_scratch(width, spacing_px), longitudes[0], longitudes[1]
    across, down, x0 = F32(px_per_radian[0]), F32(px_per_radian[1]), F32(origin[0] - left)
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = m[0], m[1], m[2]
    for v in range(len(out)):
        map_row(unmoved, vectors, spacing_px, left, top + v, width, local)
        latitude, y0 = (top + v - origin[1]) / px_per_radian[1], F32(origin[1] - top - v)
        row_sin, row_cos = F32(math.sin(latitude)), F32(math.cos(latitude))
        local_x, local_y, dxs, dys = local[0], local[1], out[v, 0], out[v, 1]
        for u in range(U64(width)):
            sin, cos = _advanced(sines[u], cosines[u], local_x[u] / across)
            y, level = _advanced(row_sin, row_cos, local_y[u] / down)
            x, z = level * sin, level * cos
            x, y, z = xx * x + xy * y + xz * z, yx * x + yy * y + yz * z, zx * x + zy * y + zz * z
            dxs[u] = _arctan2(x, z) * across + (x0 - F32(np.int32(u)))
            dys[u] = _arctan2(y, np.sqrt(x * x + z * z)) * down + y0
