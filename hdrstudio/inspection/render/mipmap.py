"""An image at every halving of its size, and the part of it that a screen needs."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hdrstudio.core.alignment.field import DisplacementField, kernel_arguments
from hdrstudio.core.arrays import F32, U64, Array, Bytes, Floats, Matrix, Shape
from hdrstudio.core.geometry import Rect, level_to_full, project, translation
from hdrstudio.core.runtime.jit import kernel
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.inspection.render.screen_kernels import sample_grey
from hdrstudio.inspection.render.viewport import Viewport

# Writes some (rows, columns) of a full-size 8-bit image into an array of their size.
PartWriter = Callable[[Rect, Bytes], None]

SCREEN_BAND_ROWS = 64
# Weights of the inner, middle and outer pair of six taps.
CRISP = np.array([14 / 32, 3 / 32, -1 / 32], F32)
AVERAGE = np.array([1 / 2, 0, 0], F32)  # for light: a negative tap would ring round lamps
_MARGIN_ROWS = 2  # that the six taps reach beyond a pair of rows


def shows_pixels(zoom: float) -> bool:
    """Whether pixels are drawn as squares; between 100% and 200% those would be uneven."""
    return zoom >= 2 or math.isclose(zoom, 1)


def level_for(zoom: float) -> int:
    """The level whose pixels are nearest in size to the screen's."""
    return max(0, round(-math.log2(zoom)))


@dataclass(frozen=True, eq=False)
class Grid:
    """Where each column and row of the screen lies in the reference frame."""

    xs: Floats
    ys: Floats
    zoom: float
    field: DisplacementField | None = None  # moves these points before any transform does

    @classmethod
    def of(cls, viewport: Viewport, *, snapped: bool = True) -> Grid:
        """If `snapped`, a magnified view shows the reference's own pixels, as an export would."""
        xs, ys = (
            (np.arange(size) - (size - 1) / 2) / viewport.zoom + middle
            for size, middle in zip(viewport.shape[::-1], viewport.centre, strict=True)
        )
        if snapped and shows_pixels(viewport.zoom):
            xs, ys = np.floor(xs + 0.5 + 1e-6), np.floor(ys + 0.5 + 1e-6)
        return cls(xs.astype(F32), ys.astype(F32), viewport.zoom)

    def seen_part(self, to_image: Matrix, shape: Shape, margin: int = 2) -> Rect:
        """The pixels of an image that the screen touches; never empty."""
        outline = np.array([(x, y) for x in self.xs[[0, -1]] for y in self.ys[[0, -1]]], float)
        if np.any(outline @ to_image[2, :2] + to_image[2, 2] <= 0):  # beyond the image's horizon
            return Rect.covering(shape)
        points, size = project(to_image, outline), np.array(shape[::-1])
        margin += math.ceil(1.5 * self.field.reach_px) if self.field else 0
        first = (np.floor(points.min(axis=0)) - margin).clip(0, np.maximum(size - margin, 0))
        end = (np.ceil(points.max(axis=0)) + margin + 1).clip(first + margin).clip(max=size)
        return Rect(*first.astype(int).tolist(), *(end - first).astype(int).tolist())


@dataclass(frozen=True, eq=False)
class Texture:
    """(rows, columns, channels) at about the screen's scale, ready for the kernels."""

    image: Bytes
    from_reference: Floats

    @classmethod
    def of(cls, image: Bytes, from_reference: Matrix) -> Texture:
        for axis in 0, 1:
            if image.shape[axis] == 1:
                image = image.repeat(2, axis)
        return cls(read_only(image), from_reference.astype(F32, "C"))

    def greys(self, grid: Grid, top: int, bottom: int, *, nearest: bool = False) -> Array:
        samples = np.empty((bottom - top, len(grid.xs)), np.uint32)
        where = *kernel_arguments(grid.field), grid.xs, grid.ys[top:bottom]
        sample_grey(self.image, self.from_reference, *where, nearest, samples)
        return samples


class Mipmap:
    """Full size is not copied: it is the caller's array, or is converted as it is needed."""

    def __init__(self, full: Bytes | PartWriter, shape: Shape, channels: int) -> None:
        self.shape, self._full, self._channels = shape, full, channels
        half = np.empty((-(-shape[0] // 2), -(-shape[1] // 2), channels), np.uint8)

        def reduce(top: int, bottom: int) -> None:
            first, end = max(2 * top - _MARGIN_ROWS, 0), min(2 * bottom + _MARGIN_ROWS, shape[0])
            rows = self._part(Rect(0, first, shape[1], end - first))
            _halve(read_only(rows), 2 * top - first, CRISP, F32(0.5), F32(255), half[top:bottom])

        over_bands(reduce, len(half), 64)
        self._reduced = halvings(half, CRISP)

    def reduced(self, level: int) -> tuple[Bytes, int]:
        """A level from 1 up, or the smallest that there is; and which level that is."""
        level = min(level, len(self._reduced))
        return self._reduced[level - 1], level

    def texture(self, matrix: Matrix, grid: Grid) -> Texture:
        """`matrix` takes the image to the reference."""
        to_image = np.linalg.inv(matrix)
        if level := level_for(grid.zoom):
            image, level = self.reduced(level)
            return Texture.of(image, level_to_full(-level) @ to_image)
        if isinstance(self._full, np.ndarray):
            return Texture.of(self._full, to_image)
        seen = grid.seen_part(to_image, self.shape)
        return Texture.of(self._part(seen), translation(-seen.left, -seen.top) @ to_image)

    def _part(self, area: Rect) -> Bytes:
        full = self._full
        if isinstance(full, np.ndarray):
            return full[area.top :, area.left :][: area.height, : area.width]
        part = np.empty((*area.shape, self._channels), np.uint8)

        def write(top: int, bottom: int) -> None:
            full(Rect(area.left, area.top + top, area.width, bottom - top), part[top:bottom])

        over_bands(write, area.height, 160)
        return part


def read_only(array: Array) -> Array:
    """A kernel compiles once for writable arrays and again for others; this saves the second."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def halved(image: Array, taps: Floats) -> Array:
    """(rows, columns, channels) of bytes or light, at half the size, rounded up."""
    rows, columns, channels = image.shape
    half = np.empty((-(-rows // 2), -(-columns // 2), channels), image.dtype)
    rounding, most = (0.5, 255) if image.dtype == np.uint8 else (0, np.finfo(F32).max)
    source = read_only(image)
    over_bands(
        lambda top, end: _halve(source, 2 * top, taps, F32(rounding), F32(most), half[top:end]),
        len(half),
    )
    return half


def halvings(image: Array, taps: Floats) -> list[Array]:
    """The image and all its smaller levels."""
    levels = [image]
    while min(levels[-1].shape[:2]) >= 4:
        levels.append(halved(levels[-1], taps))
    return levels


@kernel
def _halve(
    image: Array, first_row: int, taps: Floats, rounding: F32, most: F32, half: Array
) -> None:
    rows, columns, channels = image.shape
    flat, width, step = image.reshape(rows, -1), columns * channels, U64(channels)
    line = np.empty(width + 6 * channels, F32)  # with the edge pixels repeated
    filtered, inside = np.empty(width, F32), line[2 * channels :]
    inner, middle, outer = taps[0], taps[1], taps[2]
    for v in range(half.shape[0]):
        y, last = first_row + 2 * v, rows - 1
        a, b, c = flat[max(y - 2, 0)], flat[max(y - 1, 0)], flat[y]
        d, e, f = flat[min(y + 1, last)], flat[min(y + 2, last)], flat[min(y + 3, last)]
        for i in range(U64(width)):
            near = inner * F32(c[i]) + inner * F32(d[i]) + middle * (F32(b[i]) + F32(e[i]))
            inside[i] = near + outer * F32(a[i]) + outer * F32(f[i])
        for j in range(2 * channels):
            line[j] = inside[j % channels]
        for j in range(4 * channels):
            inside[width + j] = inside[width - channels + j % channels]
        for i in range(U64(width)):
            total = inner * line[i + U64(2) * step] + inner * line[i + U64(3) * step]
            total += middle * (line[i + step] + line[i + U64(4) * step])
            total += outer * line[i] + outer * line[i + U64(5) * step]
            filtered[i] = min(max(total + rounding, F32(0)), most)
        out = half[v].reshape(-1)
        for channel in range(step):
            for u in range(U64(half.shape[1])):
                out[u * step + channel] = filtered[U64(2) * u * step + channel]
