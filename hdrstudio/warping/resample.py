"""Resampling with a six-point cubic spline that does not ring.

An output row is a straight line across the source. The line is first sampled at every source
column (interpolating vertically), then along its length: 12 taps a sample instead of 36. Both
passes work on runs of pixels that share their taps' offsets, so that the loops vectorise.
"""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Flags, Floats, Matrix, Pixels, full_scale
from hdrstudio.core.frames import Frame
from hdrstudio.core.layers import Band
from hdrstudio.core.runtime.jit import inline, kernel

_BEFORE, _AFTER = 2, 3  # taps on either side of the pixel that a sample follows


def resample(frame: Frame, to_source: Matrix, width: int, top: int, bottom: int) -> Band:
    """Output rows `top` to `bottom − 1`, where `to_source` takes the output into the frame."""
    pixels = np.zeros((bottom - top, width, 3), frame.pixels.dtype)
    covered = np.zeros((bottom - top, width), bool)
    whole_numbers = pixels.dtype.kind == "u"
    ceiling = full_scale(pixels) if whole_numbers else np.inf
    to_source = np.ascontiguousarray(to_source / to_source[2, 2])
    _warp_rows(
        frame.pixels, to_source, top, F32(0.5 * whole_numbers), F32(ceiling), pixels, covered
    )
    if frame.opaque is not None:
        _uncover_transparent(frame.opaque, to_source, top, covered)
    return Band(pixels, None if covered.all() else covered)


@inline
def _spline(a: F32, b: F32, c: F32, d: F32, e: F32, f: F32, t: F32) -> F32:
    """The natural cubic spline through six samples, a share `t` of the way from `c` to `d`."""
    bend_b, bend_c, bend_d, bend_e = a - b - b + c, b - c - c + d, c - d - d + e, d - e - e + f
    curve_c = F32(60) * bend_c - F32(15) * bend_b - F32(16) * bend_d + F32(4) * bend_e
    curve_d = F32(60) * bend_d - F32(15) * bend_e - F32(16) * bend_c + F32(4) * bend_b
    s = F32(1) - t
    value = s * c + t * d + ((s * s * s - s) * curve_c + (t * t * t - t) * curve_d) * F32(1 / 209)
    # Only a true peak or trough may leave the range of c and d; beside an edge that is ringing.
    rise, fall = c - b, d - e
    high = max(c, d) + F32(0.5) * max(F32(0), min(rise, fall))
    low = min(c, d)
    low = max(low + F32(0.5) * min(F32(0), max(rise, fall)), min(low, F32(0.5) * low))
    return min(max(value, low), high)


@inline
def _sample_line(
    source: Array, rows: int, columns: int, first: int, last: int,
    y_first: float, slope: float, pixel_of: Floats, line: Floats,
) -> None:  # fmt: skip
    """Fill `line` for source columns `first` to `last`, along y = y_first + slope × distance."""
    start = first
    while start <= last:
        y = y_first + slope * (start - first)
        row = int(np.floor(y))
        room = row + 1 - y if slope > 0 else y - row
        length = int(min(last - start, room / max(abs(slope), 1e-12))) + 1
        at = 3 * start
        a = U64(3 * columns * min(max(row - 2, 0), rows - 1) + at)
        b = U64(3 * columns * min(max(row - 1, 0), rows - 1) + at)
        c = U64(3 * columns * min(max(row, 0), rows - 1) + at)
        d = U64(3 * columns * min(max(row + 1, 0), rows - 1) + at)
        e = U64(3 * columns * min(max(row + 2, 0), rows - 1) + at)
        f = U64(3 * columns * min(max(row + 3, 0), rows - 1) + at)
        out, t, step = U64(at + 3 * _BEFORE), F32(y - row), F32(slope)
        for i in range(U64(3 * length)):
            line[out + i] = _spline(
                F32(source[a + i]), F32(source[b + i]), F32(source[c + i]),
                F32(source[d + i]), F32(source[e + i]), F32(source[f + i]),
                t + step * pixel_of[i],
            )  # fmt: skip
        start += length
    for channel in range(3):
        for before in range(_BEFORE):
            line[3 * (first + before) + channel] = line[3 * (first + _BEFORE) + channel]
        for after in range(1, _AFTER + 1):
            line[3 * (last + _BEFORE + after) + channel] = line[3 * (last + _BEFORE) + channel]


@kernel
def _warp_rows(
    pixels: Pixels, m: Matrix, top: int, rounding: F32, ceiling: F32, out: Pixels, covered: Flags
) -> None:
    rows, columns, width = pixels.shape[0], pixels.shape[1], out.shape[1]
    source, target = pixels.reshape(-1), out.reshape(-1)
    pixel_of = np.empty(3 * max(columns, width), F32)
    for i in range(len(pixel_of)):
        pixel_of[i] = i // 3
    line = np.empty(3 * (columns + _BEFORE + _AFTER), F32)
    xs, offsets = np.empty(width), np.empty(width, np.int32)
    for v in range(out.shape[0]):
        x0 = m[0, 1] * (top + v) + m[0, 2]
        y0 = m[1, 1] * (top + v) + m[1, 2]
        w0 = m[2, 1] * (top + v) + m[2, 2]
        dx, dy, dw = m[0, 0], m[1, 0], m[2, 0]
        inside = covered[v]
        for u in range(width):
            scale = 1 / (w0 + dw * u)
            x, y = (x0 + dx * u) * scale, (y0 + dy * u) * scale
            inside[u] = (x >= -0.5) & (x <= columns - 0.5) & (y >= -0.5) & (y <= rows - 0.5)
            xs[u] = min(max(x, 0.0), columns - 1.0)
            offsets[u] = np.int32(xs[u]) - u
        start, end = 0, width
        while start < end and not inside[start]:
            start += 1
        while start < end and not inside[end - 1]:
            end -= 1
        if start == end:
            continue
        first = max(int(min(xs[start], xs[end - 1])) - _BEFORE, 0)
        last = min(int(max(xs[start], xs[end - 1])) + _AFTER, columns - 1)
        along_x = dx * w0 - dw * x0
        slope = (dy * w0 - dw * y0) / (along_x if abs(along_x) > 1e-9 else 1e-9)
        y_first = y0 / w0 + slope * (first - x0 / w0)
        _sample_line(source, rows, columns, first, last, y_first, slope, pixel_of, line)
        while start < end:
            stop = start + 1
            # A pixel held at the border follows no run.
            while stop < end and offsets[stop] == offsets[start] and xs[start] > 0:
                stop += 1
            w = w0 + dw * start
            pace, bend = F32(along_x / (w * w)), F32(dw / w)
            t = F32(xs[start] - int(xs[start]))
            at, to = U64(3 * int(xs[start])), U64(3 * (v * width + start))
            for i in range(U64(3 * (stop - start))):
                n, j = pixel_of[i], at + i
                value = _spline(
                    line[j], line[j + U64(3)], line[j + U64(6)],
                    line[j + U64(9)], line[j + U64(12)], line[j + U64(15)],
                    t + (n * pace / (F32(1) + bend * n) - n),
                )  # fmt: skip
                target[to + i] = min(value + rounding, ceiling)
            start = stop


@kernel
def _uncover_transparent(opaque: Flags, m: Matrix, top: int, covered: Flags) -> None:
    rows, columns = opaque.shape
    for v in range(covered.shape[0]):
        for u in range(covered.shape[1]):
            if covered[v, u]:
                w = m[2, 0] * u + m[2, 1] * (top + v) + m[2, 2]
                x = max(int((m[0, 0] * u + m[0, 1] * (top + v) + m[0, 2]) / w), 0)
                y = max(int((m[1, 0] * u + m[1, 1] * (top + v) + m[1, 2]) / w), 0)
                right, below = min(x + 1, columns - 1), min(y + 1, rows - 1)
                covered[v, u] = (
                    opaque[y, x] & opaque[y, right] & opaque[below, x] & opaque[below, right]
                )
