"""A Bayer mosaic as a picture, of which only the parts that are asked for are demosaiced."""

from __future__ import annotations

import threading

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Bytes, Floats, Pixels
from hdrstudio.core.geometry import Rect
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.loading.raw.demosaic import gbtf
from hdrstudio.loading.raw.demosaic.highlights import Rendering, mend
from hdrstudio.loading.raw.demosaic.mosaic import PEDESTAL, Mosaic, mirrored

_of_thread = threading.local()


def is_bayer(pattern: Bytes) -> bool:
    return pattern.ravel().tolist() in ([0, 1, 1, 2], [2, 1, 1, 0], [1, 0, 2, 1], [1, 2, 0, 1])


class BayerImage:
    """The `SensorImage` of an upright mosaic."""

    def __init__(self, mosaic: Mosaic, rendering: Rendering) -> None:
        self.shape = mosaic.codes.shape[0], mosaic.codes.shape[1]
        self._mosaic, self._rendering = mosaic, rendering
        self._scales = (rendering.gains / mosaic.unit).astype(F32)
        self._row_scales = np.tile(self._scales[mosaic.pattern], self.shape[1] // 2 + 1)
        self._matrix = (rendering.matrix * 65535).astype(F32)
        row, column = np.argwhere(mosaic.pattern == 0)[0].tolist()
        self._red_at = row, column

    def region(self, area: Rect) -> Pixels:
        if not hasattr(_of_thread, "scratch"):
            _of_thread.scratch = gbtf.scratch()
        pixels = np.empty((*area.shape, 3), np.uint16)
        gbtf.demosaic(
            self._mosaic.codes, self._red_at, self._scales[[0, 1, 1, 2]], tuple(self._matrix.flat),
            area.top, area.left, _of_thread.scratch, pixels,
        )  # fmt: skip
        mend(pixels, area.left, area.top, self._mosaic, self._rendering)
        return pixels

    def luminance(self, area: Rect) -> Array:
        out = np.empty((area.height, self.shape[1]), np.uint16)
        _luminance(self._mosaic.codes, self._row_scales, area.top, out)
        return np.ascontiguousarray(out[:, area.left : area.left + area.width])

    def binned(self, side: int, top: int, bottom: int, highest: bool) -> Pixels:
        out = np.empty((bottom - top, self.shape[1] // side, 3), np.uint16)
        pattern = self._mosaic.pattern.ravel()
        shares = np.where(pattern == 1, 0.5, 1) * (1 if highest else 4 / side**2)
        matrix = (self._matrix[:, pattern] * shares).astype(F32, "C")
        _bin(self._mosaic.codes[top * side :], self._row_scales, side, highest, matrix, out)
        return out


@kernel
def _add_levels(codes: Array, scales: Floats, weight: F32, total: Floats) -> None:
    """Balanced, and cut at white so that what is blown has no colour."""
    for x in range(U64(len(codes))):
        total[x] += weight * min((F32(codes[x]) - F32(PEDESTAL)) * scales[x], F32(1))


@kernel
def _luminance(codes: Array, scales: Floats, top: int, out: Array) -> None:
    """Weights of 1, 2, 1 both ways give (R + 2 G + B) / 4 at any place in the pattern."""
    rows, columns = codes.shape
    line = np.empty(columns + 2, F32)
    for v in range(len(out)):
        line[:] = 0
        for step in range(-1, 2):
            y = mirrored(top + v + step, rows)
            _add_levels(codes[y], scales[y % 2], F32(65535 / (16 if step else 8)), line[1:])
        line[0], line[-1], row = line[2], line[-3], out[v]
        for x in range(U64(columns)):
            total = line[x] + F32(2) * line[x + U64(1)] + line[x + U64(2)] + F32(0.5)
            row[x] = np.int32(min(max(total, F32(0)), F32(65535)))


@kernel
def _raise_levels(codes: Array, scales: Floats, highest: Floats) -> None:
    for x in range(U64(len(codes))):
        highest[x] = max(highest[x], min((F32(codes[x]) - F32(PEDESTAL)) * scales[x], F32(1)))


@kernel
def _bin(codes: Array, scales: Floats, side: int, highest: bool, m: Floats, out: Pixels) -> None:
    """`m` takes the sums or the maxima of a block's four kinds of photosite to its colour."""
    width, lines = out.shape[1], np.empty((2, 2, codes.shape[1]), F32)
    for v in range(len(out)):
        lines[0] = 0
        for y in range(v * side, (v + 1) * side):
            if highest:
                _raise_levels(codes[y], scales[y % 2], lines[0, y % 2])
            else:
                _add_levels(codes[y], scales[y % 2], F32(1), lines[0, y % 2])
        cells, at = width * side // 2, 0
        while cells > width:  # join neighbouring cells, to and fro between the two pairs of lines
            cells //= 2
            for row in range(2):
                _join_cells(lines[at, row], highest, cells, lines[1 - at, row])
            at = 1 - at
        _colour_cells(lines[at, 0], lines[at, 1], m, out[v].reshape(-1))


@kernel
def _join_cells(line: Floats, highest: bool, cells: int, out: Floats) -> None:
    for u in range(cells):
        a, b = line[U64(4 * u)], line[U64(4 * u + 1)]
        c, d = line[U64(4 * u + 2)], line[U64(4 * u + 3)]
        out[U64(2 * u)] = max(a, c) if highest else a + c
        out[U64(2 * u + 1)] = max(b, d) if highest else b + d


@inline
def _mix(m: tuple[F32, F32, F32, F32], a: F32, b: F32, c: F32, d: F32) -> np.int32:
    total = m[0] * a + m[1] * b + m[2] * c + m[3] * d + F32(0.5)
    return np.int32(min(max(total, F32(0)), F32(65535)))


@kernel
def _colour_cells(upper: Floats, lower: Floats, m: Floats, out: Array) -> None:
    red, green = (m[0, 0], m[0, 1], m[0, 2], m[0, 3]), (m[1, 0], m[1, 1], m[1, 2], m[1, 3])
    blue = m[2, 0], m[2, 1], m[2, 2], m[2, 3]
    for u in range(len(out) // 3):
        a, b = upper[U64(2 * u)], upper[U64(2 * u + 1)]
        c, d = lower[U64(2 * u)], lower[U64(2 * u + 1)]
        out[U64(3 * u)] = _mix(red, a, b, c, d)
        out[U64(3 * u + 1)] = _mix(green, a, b, c, d)
        out[U64(3 * u + 2)] = _mix(blue, a, b, c, d)
