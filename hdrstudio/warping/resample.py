"""Resampling with a six-point cubic spline that does not ring.

An output row is a path across the source. The path is first sampled at every source column
(interpolating vertically), then along its length: 12 taps a sample instead of 36. Both passes work
on runs of pixels that share their taps' offsets, sixteen pixels at a time.
"""

from __future__ import annotations

import numpy as np

from hdrstudio.core.alignment.field import DisplacementField, kernel_arguments
from hdrstudio.core.alignment.row_map import map_row, row_scratch
from hdrstudio.core.arrays import F32, U64, Flags, Floats, Matrix, Pixels, full_scale
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import Rect
from hdrstudio.core.layers import Band
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.core.runtime.simd import (
    WIDE,
    Lanes,
    leading_within,
    least,
    load_wide,
    load_wide_pixels,
    most,
    per_channel,
    prefetch,
    ramp,
    store,
)

_BEFORE, _AFTER = 2, 3  # taps on either side of the pixel that a sample follows
_STEEPEST = 0.5  # rows per column; a steeper path is cut, as at an edge of depth
_LONGEST_BENT_RUN, _MOST_STRETCH = 19, 0.05
_NO_OFFSETS = np.zeros((0, 2, 0), F32)
# A frame's edges: all end; the left joins the right; the top and bottom are poles as well.
OPEN, RING, CLOSED = range(3)


def resample(frame: Frame, to_frame: Matrix, field: DisplacementField | None, area: Rect) -> Band:
    """`area` of the reference, taken into the frame by `field` and then by `to_frame`."""
    return _resample(frame, to_frame, field, _NO_OFFSETS, area, OPEN)


def resample_by_offsets(frame: Frame, offsets: Floats, area: Rect, edges: int) -> Band:
    """`offsets` are (rows, 2, columns), from each pixel of `area` to the point that it shows."""
    return _resample(frame, np.eye(3), None, offsets, area, edges)


def _resample(
    frame: Frame, to_frame: Matrix, field: DisplacementField | None, offsets: Floats, area: Rect,
    edges: int,
) -> Band:  # fmt: skip
    pixels = np.empty((*area.shape, 3), frame.pixels.dtype)
    covered = np.empty(area.shape, bool)
    whole_numbers = pixels.dtype.kind == "u"
    ceiling = full_scale(pixels) if whole_numbers else np.inf
    vectors, spacing_px = kernel_arguments(field)
    whole = _warp_rows(
        frame.pixels, np.ones((0, 0), bool) if frame.opaque is None else frame.opaque,
        to_frame, vectors, spacing_px, offsets, edges, area.left, area.top,
        F32(0.5 * whole_numbers), F32(ceiling), pixels, covered,
    )  # fmt: skip
    return Band(pixels, None if whole else covered)


@inline
def _spline(values: Pixels, at: int, stride: int, t: Lanes) -> Lanes:
    """The natural cubic spline through six samples, a share `t` of the way from `c` to `d`."""
    a, b = load_wide_pixels(values, at), load_wide_pixels(values, at + stride)
    c, d = load_wide_pixels(values, at + 2 * stride), load_wide_pixels(values, at + 3 * stride)
    e, f = load_wide_pixels(values, at + 4 * stride), load_wide_pixels(values, at + 5 * stride)
    rise, step, fall = c - b, d - c, d - e
    before, after = a - b + 5 * rise - 4 * step, f - e + 5 * fall + 4 * step
    bulge = (26 / 209 - 19 / 209 * t) * before + (7 / 209 + 19 / 209 * t) * after
    value = c + t * step + (t - t * t) * bulge
    # Only a true peak or trough may leave the range of c and d; beside an edge that is ringing.
    high = most(c, d) + 0.5 * most(least(rise, fall), 0)
    low = least(c, d)
    low = most(low + 0.5 * least(most(rise, fall), 0), least(low, 0.5 * low))
    return least(most(value, low), high)


@inline
def _inside(row: int, column: int, rows: int, columns: int, edges: int) -> tuple[int, int]:
    """The pixel that stands for one beyond an edge: over a pole, across a join, or the last."""
    if edges == CLOSED and not 0 <= row < rows:
        row, column = (-1 if row < 0 else 2 * rows - 1) - row, column + columns // 2
    if edges != OPEN:
        column %= columns
    return min(max(row, 0), rows - 1), min(max(column, 0), columns - 1)


@inline
def _down_columns(
    pixels: Pixels, first: int, count: int, y: int, offsets: Floats, edges: int, edge: Pixels,
    line: Floats,
) -> None:  # fmt: skip
    """Fill `line` with source column `first + i` at row `y + offsets[i]`."""
    rows, columns = pixels.shape[:2]
    i = 0
    while i < count:
        whole = np.floor(offsets[i])
        row, start, alike = y + int(whole) - _BEFORE, i, WIDE
        while alike == WIDE and i < count:  # a branch, so that the next step need not wait
            shares, column, stride = load_wide(offsets, i) - whole, first + i, 3 * columns
            source, at = pixels, row * stride + 3 * column
            prefetch(pixels, at + 6 * stride)  # for the next row
            if not (0 <= row <= rows - 6 and 0 <= column <= columns - WIDE):
                for tap in range(6):
                    for lane in range(WIDE):
                        v, u = _inside(row + tap, column + lane, rows, columns, edges)
                        for channel in range(3):
                            edge[tap, lane, channel] = pixels[v, u, channel]
                source, at, stride = edge, 0, 3 * WIDE
            store(line, 3 * i, _spline(source, at, stride, per_channel(shares)))
            alike = leading_within(shares, 0, 1)
            i += WIDE
        i = max(i - WIDE + alike, start + 1)


@inline
def _run_length(offsets: Floats, start: int, end: int, whole: F32) -> int:
    """How many pixels from `start` on lie `whole` columns aside, on one unbroken path."""
    below = offsets.shape[1]
    for u in range(start, end, WIDE):
        alike = leading_within(load_wide(offsets, u) - whole, 0, 1)
        climb = load_wide(offsets, below + u + 1) - load_wide(offsets, below + u)
        unbroken = leading_within(climb, -_STEEPEST, _STEEPEST)
        if min(alike, unbroken) < WIDE:
            return max(min(u + min(alike, unbroken + 1), end) - start, 1)
    return end - start


@inline
def _find_covered(
    offsets: Floats, left: int, y: int, rows: int, columns: int, edges: int, opaque: Flags,
    covered: Flags,
) -> None:  # fmt: skip
    dxs, dys = offsets[0], offsets[1]
    spare_x, spare_y = 0.5 + 2 * (edges != OPEN), 0.5 + 2 * (edges == CLOSED)
    first_x, last_x = F32(-spare_x), F32(columns - 1 + spare_x)
    first_y, last_y = F32(-spare_y), F32(rows - 1 + spare_y)
    for u in range(U64(len(covered))):
        x_at, y_at = F32(np.int32(u)) + F32(left) + dxs[u], F32(y) + dys[u]
        covered[u] = (x_at >= first_x) & (x_at <= last_x) & (y_at >= first_y) & (y_at <= last_y)
    for u in range(len(covered) if opaque.size else 0):
        if covered[u]:
            row, column = _inside(int(y + dys[u]), int(left + u + dxs[u]), rows, columns, OPEN)
            right, below = min(column + 1, columns - 1), min(row + 1, rows - 1)
            upper = opaque[row, column] & opaque[row, right]
            covered[u] = upper & opaque[below, column] & opaque[below, right]


@kernel
def _warp_rows(
    pixels: Pixels, opaque: Flags, to_frame: Matrix, vectors: Floats, spacing_px: int,
    given: Floats, edges: int, left: int, top: int, rounding: F32, ceiling: F32, out: Pixels,
    covered: Flags,
) -> bool:  # fmt: skip
    """Returns whether the frame covers all of `out`."""
    width, absent = out.shape[1], 0
    offsets, room = row_scratch(width, spacing_px), width + 2 * WIDE
    path, line, row = np.zeros(room, F32), np.zeros(3 * room, F32), np.zeros(3 * room, out.dtype)
    edge, dxs, dys = np.empty((6, WIDE, 3), pixels.dtype), offsets[0], offsets[1]
    for v in range(out.shape[0]):
        y, inside = top + v, covered[v]
        if len(given):
            for i in range(U64(width)):
                dxs[i], dys[i] = given[v, 0, i], given[v, 1, i]
        else:
            map_row(to_frame, vectors, spacing_px, left, y, width, offsets)
        _find_covered(offsets, left, y, pixels.shape[0], pixels.shape[1], edges, opaque, inside)
        count_inside = np.int32(0)
        for i in range(U64(width)):
            count_inside = np.int32(count_inside + inside[i])
        start, end, absent = 0, width, absent + width - count_inside
        while start < end and not inside[start]:
            start += 1
        while start < end and not inside[end - 1]:
            end -= 1
        u = start
        while u < end:
            whole = np.floor(dxs[u])
            count = _run_length(offsets, u, end, whole)
            if len(given):  # a path over a sphere bends and stretches, and a run must not
                count = min(count, _LONGEST_BENT_RUN)
                if abs(dxs[u + count - 1] - dxs[u]) > _MOST_STRETCH * count:
                    count = 1
            slope = (dys[u + count - 1] - dys[u]) / F32(max(count - 1, 1))
            # The path's height at each source column, and a little beyond both ends of the run.
            store(path, 0, dys[u] + ramp(whole - dxs[u] - _BEFORE) * slope)
            for i in range(0, count, WIDE):
                behind = load_wide(dxs, u + i) - whole
                store(path, _BEFORE + i, load_wide(dys, u + i) - behind * slope)
            store(path, _BEFORE + count, path[_BEFORE + count - 1] + ramp(1) * slope)
            first = left + u + int(whole) - _BEFORE
            _down_columns(pixels, first, count + _BEFORE + _AFTER, y, path, edges, edge, line)
            for i in range(0, count, WIDE):
                t = per_channel(least(most(load_wide(dxs, u + i) - whole, 0), 1))
                store(row, 3 * (u + i), least(_spline(line, 3 * i, 3, t) + rounding, ceiling))
            u += count
        target = out[v].reshape(-1)
        for i in range(U64(3 * start), U64(3 * end)):
            target[i] = row[i]
        target[: 3 * start] = target[3 * end :] = 0
    return absent == 0
