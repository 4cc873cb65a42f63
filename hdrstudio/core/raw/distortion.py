"""A lens's distortion and colour fringes, as DNG's WarpRectilinear describes them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Matrix, Points, Shape
from hdrstudio.core.geometry import Rect
from hdrstudio.core.runtime.jit import inline, kernel

GREEN = 1
_SAME_PX = 0.1  # colours that lie closer than this everywhere are moved together


@dataclass(frozen=True, eq=False)
class Distortion:
    """From the corrected picture to the one that the sensor saw."""

    shape: Shape  # of the corrected picture
    sensor_shape: Shape
    to_unit: Matrix  # from corrected pixels to the optical centre, with the far corner at 1
    from_unit: Matrix  # from there to the sensor's pixels
    terms: Array  # for red, green and blue: four radial and two tangential coefficients

    @property
    def has_fringes(self) -> bool:
        points = _outline(Rect.covering(self.shape))
        red, green, blue = (self.to_sensor(points, channel) for channel in range(3))
        return bool(np.abs([red - green, blue - green]).max() > _SAME_PX)

    def to_sensor(self, points: Points, channel: int = GREEN) -> Points:
        """Points of the picture stay on the sensor, and those beyond it stay as far beyond."""
        inside = np.ascontiguousarray(points.clip(0, np.array(self.shape[::-1]) - 1.0), float)
        moved = np.empty_like(inside)
        _move(
            inside.reshape(-1, 2), self.to_unit, self.from_unit, self.terms[channel],
            moved.reshape(-1, 2),
        )  # fmt: skip
        return moved.clip(0, np.array(self.sensor_shape[::-1]) - 1) + (points - inside)

    def sensor_area(self, area: Rect) -> Rect:
        """What `corrected` needs for `area`."""
        points = np.vstack([self.to_sensor(_outline(area), channel) for channel in range(3)])
        first = (points.min(axis=0).astype(int) - 3).clip(0)
        end = np.minimum(points.max(axis=0).astype(int) + 5, self.sensor_shape[::-1])
        return Rect(*first.tolist(), *(end - first).tolist())

    def corrected(self, pixels: Array, seen: Rect, area: Rect, side: int = 1) -> Array:
        """`area` from the 16-bit `pixels` of `seen`. Each pixel stands for `side`×`side`."""

        def to_full(part: Rect) -> Matrix:
            x, y = (side * start + (side - 1) / 2 for start in (part.left, part.top))
            return np.array([[side, 0, x], [0, side, y], [0, 0, 1]], float)

        source = np.atleast_3d(np.ascontiguousarray(pixels))
        out = np.empty((*area.shape, source.shape[2]), np.uint16)
        terms = self.terms if pixels.ndim == 3 else self.terms[GREEN:]
        from_unit = np.linalg.inv(to_full(seen)) @ self.from_unit
        _resample(source, self.to_unit @ to_full(area), from_unit, terms, out)
        return out if pixels.ndim == 3 else out[..., 0]


def _outline(area: Rect) -> Points:
    xs = np.linspace(area.left, area.left + area.width - 1, 65)
    ys = np.linspace(area.top, area.top + area.height - 1, 5)
    return np.dstack(np.meshgrid(xs, ys)).reshape(-1, 2)


@inline
def _distorted(x: float, y: float, a: Matrix, b: Matrix, k: Array) -> tuple[float, float]:
    u, v = a[0, 0] * x + a[0, 1] * y + a[0, 2], a[1, 0] * x + a[1, 1] * y + a[1, 2]
    square = min(u * u + v * v, 1.0)
    ratio = k[0] + square * (k[1] + square * (k[2] + square * k[3]))
    s = u * ratio + 2 * k[4] * u * v + k[5] * (square + 2 * u * u)
    t = v * ratio + 2 * k[5] * u * v + k[4] * (square + 2 * v * v)
    return b[0, 0] * s + b[0, 1] * t + b[0, 2], b[1, 0] * s + b[1, 1] * t + b[1, 2]


@kernel
def _move(points: Points, to_unit: Matrix, from_unit: Matrix, terms: Array, out: Points) -> None:
    for i in range(len(points)):
        out[i, 0], out[i, 1] = _distorted(points[i, 0], points[i, 1], to_unit, from_unit, terms)


@inline
def _cubic(a: F32, b: F32, c: F32, d: F32, t: F32) -> F32:
    """Catmull and Rom's, held between `b` and `c` so that highlights get no dark rim."""
    bend = F32(2) * a - F32(5) * b + F32(4) * c - d + t * (F32(3) * (b - c) + d - a)
    return min(max(b + F32(0.5) * t * (c - a + t * bend), min(b, c)), max(b, c))


@kernel
def _resample(source: Array, to_unit: Matrix, from_unit: Matrix, terms: Array, out: Array) -> None:
    rows, columns, channels = source.shape
    width, flat = out.shape[1], source.reshape(-1)
    xs, ys, line = np.empty(width), np.empty(width), np.empty(4, F32)
    for v, channel in np.ndindex(len(out), channels):
        k = terms[channel]
        for u in range(width):
            x, y = _distorted(u, v, to_unit, from_unit, k)
            xs[u], ys[u] = min(max(x, 0.0), columns - 1.0), min(max(y, 0.0), rows - 1.0)
        for u in range(width):
            left, top = int(xs[u]), int(ys[u])
            a, b = max(left - 1, 0) * channels, left * channels
            c, d = min(left + 1, columns - 1) * channels, min(left + 2, columns - 1) * channels
            for j in range(4):
                at = min(max(top - 1 + j, 0), rows - 1) * columns * channels + channel
                line[j] = _cubic(
                    F32(flat[U64(at + a)]), F32(flat[U64(at + b)]), F32(flat[U64(at + c)]),
                    F32(flat[U64(at + d)]), F32(xs[u] - left),
                )  # fmt: skip
            value = _cubic(line[0], line[1], line[2], line[3], F32(ys[u] - top))
            out[v, u, channel] = np.int32(value + F32(0.5))
