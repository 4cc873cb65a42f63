"""A Bayer mosaic as a picture, of which only the parts that are asked for are demosaiced."""

from __future__ import annotations

import threading

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Bytes, Floats, Pixels
from hdrstudio.core.geometry import Rect
from hdrstudio.core.runtime.jit import kernel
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
        _luminance(self._mosaic.codes, self._scales_of_rows(), area.top, out)
        return np.ascontiguousarray(out[:, area.left : area.left + area.width])

    def binned(self, side: int, top: int, bottom: int) -> Pixels:
        out = np.empty((bottom - top, self.shape[1] // side, 3), np.uint16)
        pattern = self._mosaic.pattern.ravel()
        shares = np.where(pattern == 1, 2, 4) / side**2
        matrix = (self._matrix[:, pattern] * shares).astype(F32, "C")
        _bin(self._mosaic.codes[top * side :], self._scales_of_rows(), side, matrix, out)
        return out

    def _scales_of_rows(self) -> Floats:
        return np.tile(self._scales[self._mosaic.pattern], self.shape[1] // 2 + 1)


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
def _bin(codes: Array, scales: Floats, side: int, m: Floats, out: Pixels) -> None:
    """`m` takes the sums of a block's four kinds of photosite to its colour."""
    lines = np.empty((2, codes.shape[1]), F32)
    upper, lower = lines[0], lines[1]
    for v in range(len(out)):
        lines[:] = 0
        for y in range(v * side, (v + 1) * side):
            _add_levels(codes[y], scales[y % 2], F32(1), lines[y % 2])
        for u in range(out.shape[1]):
            a, b, c, d = F32(0), F32(0), F32(0), F32(0)
            for x in range(u * side, (u + 1) * side, 2):
                a, b = a + upper[U64(x)], b + upper[U64(x + 1)]
                c, d = c + lower[U64(x)], d + lower[U64(x + 1)]
            for i in range(3):
                total = m[i, 0] * a + m[i, 1] * b + m[i, 2] * c + m[i, 3] * d + F32(0.5)
                out[v, u, i] = np.int32(min(max(total, F32(0)), F32(65535)))
