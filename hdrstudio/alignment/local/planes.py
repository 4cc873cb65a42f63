"""Kernels over planes: single-channel float images, NaN where a frame has nothing to say."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.alignment.field import DisplacementField, kernel_arguments
from hdrstudio.core.alignment.row_map import map_row, row_scratch
from hdrstudio.core.arrays import F32, U64, Array, Bytes, Flags, Floats, Matrix, Shape
from hdrstudio.core.geometry import at_level, translation
from hdrstudio.core.runtime.huge_pages import empty_on_huge_pages
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.core.runtime.simd import WIDE, Lanes, leading_within, load_wide, store


@kernel
def grey_through(colour: Bytes, tables: Array) -> Bytes:
    """The sum of the three channels' entries in `tables`, which count in 256ths of a level."""
    grey = np.empty(colour.shape[:2], np.uint8)
    rgb, out, red, green, blue = (
        colour.reshape(-1),
        grey.reshape(-1),
        tables[0],
        tables[1],
        tables[2],
    )
    for i in range(U64(len(out))):
        at = U64(3) * i
        out[i] = (red[rgb[at]] + green[rgb[at + U64(1)]] + blue[rgb[at + U64(2)]] + 128) >> 8
    return grey


def toned_plane(grey: Bytes, tones: Floats, voting: Flags) -> Floats:
    """`tones[grey]`, blurred by 1-2-1 along both axes."""
    plane = empty_on_huge_pages(grey.shape, F32)
    _tone(grey, tones, voting, plane)
    return plane


@kernel
def _tone(grey: Bytes, tones: Floats, voting: Flags, plane: Floats) -> None:
    rows, columns = grey.shape
    line = np.empty(columns + 2, F32)
    recent, quarter, half = np.empty((3, columns), F32), F32(0.25), F32(0.5)
    for y in range(rows + 1):
        if y < rows:
            levels, across = grey[y], recent[y % 3]
            for x in range(U64(columns)):
                line[x + U64(1)] = tones[levels[x]]
            for x in range(U64(columns if voting.size else 0)):
                line[x + U64(1)] = line[x + U64(1)] if voting[y, x] else F32(np.nan)
            line[0], line[columns + 1] = line[1], line[columns]
            for x in range(U64(columns)):
                across[x] = (line[x] + line[x + U64(2)]) * quarter + line[x + U64(1)] * half
        if y:
            above, middle = recent[max(y - 2, 0) % 3], recent[(y - 1) % 3]
            below, out = recent[min(y, rows - 1) % 3], plane[y - 1]
            for x in range(U64(columns)):
                out[x] = (above[x] + below[x]) * quarter + middle[x] * half


@kernel
def halved_plane(plane: Floats) -> Floats:
    """Blurred by 1-3-3-1, which keeps the pyramid's pixel centres and hardly aliases."""
    rows, columns = plane.shape
    half, line = np.empty((rows // 2, columns // 2), F32), np.empty(columns + 2, F32)
    one, two, three = U64(1), U64(2), U64(3)
    for y in range(rows // 2):
        a, b, c = plane[max(2 * y - 1, 0)], plane[2 * y], plane[2 * y + 1]
        d, out = plane[min(2 * y + 2, rows - 1)], half[y]
        for x in range(U64(columns)):
            line[x + one] = a[x] + d[x] + F32(3) * (b[x] + c[x])
        line[0], line[columns + 1] = line[1], line[columns]
        for x in range(U64(columns // 2)):
            at = two * x
            inner = line[at + one] + line[at + two]
            out[x] = (line[at] + line[at + three] + F32(3) * inner) * F32(1 / 64)
    return half


def warped_plane(
    plane: Floats, level: int, matrix: Matrix, field: DisplacementField | None, margin: int = 0
) -> Floats:
    """A frame's plane of pyramid `level` as the reference sees it, `margin` wider all round."""
    out = empty_on_huge_pages(tuple(size + 2 * margin for size in plane.shape), F32)
    _warp(plane, *level_map(level, matrix, field), margin, out)
    return out


def level_map(
    level: int, matrix: Matrix, field: DisplacementField | None
) -> tuple[Matrix, Floats, int]:
    """What `map_row` needs to take a pyramid level of the reference into that of a frame."""
    to_frame, (vectors, spacing_px) = (
        np.linalg.inv(at_level(matrix, level)),
        kernel_arguments(field),
    )
    if field is not None and level:
        while spacing_px < 2 << level:
            vectors, spacing_px = np.array([halved_plane(each) for each in vectors]), 2 * spacing_px
        vectors, spacing_px = vectors * F32(2.0**-level), spacing_px >> level
    return np.ascontiguousarray(to_frame / to_frame[2, 2]), vectors, spacing_px


def displaced_plane(frame: Floats, vectors: Floats, spacing_px: int, shape: Shape) -> Floats:
    """The part of `frame` inside its margin, under a field in its own pixels."""
    margin, out = (len(frame) - shape[0]) // 2, empty_on_huge_pages(shape, F32)
    _warp(frame, translation(margin, margin), vectors, spacing_px, 0, out)
    return out


@inline
def _cubic_weights(t: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Catmull-Rom. A bilinear blend would blur the frame, and a blurred line seems displaced."""
    s = 1 - t
    a, d = -0.5 * t * s * s, -0.5 * t * t * s
    return a, s - 2 * a + d, t - 2 * d + a, d


@kernel
def _warp(
    plane: Floats, to_frame: Matrix, vectors: Floats, spacing_px: int, margin: int, out: Floats
) -> None:
    """In runs of pixels that share their whole-pixel offset."""
    rows, columns = plane.shape
    width = out.shape[1]
    line, offsets = np.empty(width + WIDE, F32), row_scratch(width, spacing_px)
    for v in range(len(out)):
        map_row(to_frame, vectors, spacing_px, -margin, v - margin, width, offsets)
        u = 0
        while u < width:
            dx, dy = np.floor(offsets[0, u]), np.floor(offsets[1, u])
            start, count = u, WIDE
            while count == WIDE and u < width:  # a branch, so that the next step need not wait
                across, down = (
                    load_wide(offsets, u) - dx,
                    load_wide(offsets, offsets.shape[1] + u) - dy,
                )
                x, y = u - margin + int(dx), v - margin + int(dy)
                count = min(leading_within(across, 0, 1), leading_within(down, 0, 1))
                if 1 <= y < rows - 2 and 1 <= x < columns - WIDE - 1:
                    a, b, c, d = _cubic_weights(across)
                    at, value = (y - 1) * columns + x, 0 * across
                    for weight in _cubic_weights(down):
                        inner = b * load_wide(plane, at) + c * load_wide(plane, at + 1)
                        value += weight * (
                            a * load_wide(plane, at - 1) + inner + d * load_wide(plane, at + 2)
                        )
                        at += columns
                    store(line, u, value)
                elif 0 <= y < rows and 0 <= x < columns:
                    right, below, count = (
                        min(x + 1, columns - 1),
                        min(y + 1, rows - 1),
                        min(count, 1),
                    )
                    s, t = offsets[0, u] - dx, offsets[1, u] - dy
                    top = plane[y, x] + (plane[y, right] - plane[y, x]) * s
                    bottom = plane[below, x] + (plane[below, right] - plane[below, x]) * s
                    line[u] = top + (bottom - top) * t
                else:
                    store(line, u, across * np.nan)
                    count = min(count, -x) if x < 0 else count
                u += WIDE
            u = max(u - WIDE + count, start + 1)
        target = out[v]
        for i in range(U64(width)):
            target[i] = line[i]


@kernel
def blurred_planes(planes: Floats, passes: int) -> Floats:
    """Each of a stack of planes under `passes` of 1-2-1 along both axes, in place."""
    rows, columns = planes.shape[1:]
    line, above = np.empty(columns + 2, F32), np.empty(columns, F32)
    for index in range(passes * len(planes)):
        plane = planes[index // passes]
        for y in range(rows):
            row, below = plane[y], plane[min(y + 1, rows - 1)]
            for x in range(U64(columns)):
                line[x + U64(1)] = (above[x] if y else row[x]) + row[x] + row[x] + below[x]
                above[x] = row[x]
            line[0], line[columns + 1] = line[1], line[columns]
            for x in range(U64(columns)):
                row[x] = (line[x] + F32(2) * line[x + U64(1)] + line[x + U64(2)]) * F32(1 / 16)
    return planes


@kernel
def enlarged(planes: Floats, zoom: int, rows: int, columns: int) -> Floats:
    """Bilinear, from nodes that are `zoom` times as far apart."""
    out, line = np.empty((len(planes), rows, columns), F32), np.empty(planes.shape[2] + 1, F32)
    lefts, shares = np.empty(columns, np.uint64), np.empty(columns, F32)
    for i in range(columns):
        place = min(max((i + 0.5) / zoom - 0.5, 0.0), planes.shape[2] - 1.0)
        lefts[i], shares[i] = int(place), place - int(place)
    for plane in range(len(planes)):
        for j in range(rows):
            place = min(max((j + 0.5) / zoom - 0.5, 0.0), planes.shape[1] - 1.0)
            above = planes[plane, int(place)]
            below = planes[plane, min(int(place) + 1, planes.shape[1] - 1)]
            down, target = F32(place - int(place)), out[plane, j]
            for i in range(U64(len(above))):
                line[i] = above[i] + (below[i] - above[i]) * down
            line[-1] = line[-2]
            for i in range(U64(columns)):
                left = line[lefts[i]]
                target[i] = left + (line[lefts[i] + U64(1)] - left) * shares[i]
    return out


def blurred_plane(plane: Floats, passes: int) -> Floats:
    return blurred_planes(plane[None].copy(), passes)[0]
