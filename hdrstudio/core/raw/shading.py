"""The gain that evens out a lens's falloff towards the corners."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Floats, Points, Shape
from hdrstudio.core.runtime.jit import kernel
from hdrstudio.core.runtime.threads import over_bands

NODES = 65  # along each side


@dataclass(frozen=True, eq=False)
class Shading:
    """One gain for all colours, at evenly spaced nodes from the first pixel to the last."""

    gains: Floats
    shape: Shape

    def over(self, ys: Array, xs: Array) -> Floats:
        """The gains where rows `ys` cross columns `xs`."""
        down, across = self._nodes_per_px
        return bilinear(self.gains, ys * down, xs * across)

    def at(self, points: Points) -> Floats:
        """The gains at (rows, columns, 2) points."""
        last = np.array(self.gains.shape) - 1
        places = (points[..., ::-1] * self._nodes_per_px).clip(0, last)
        before = np.minimum(places.astype(int), last - 1)
        (y, x), (down, across) = np.moveaxis(before, -1, 0), np.moveaxis(places - before, -1, 0)
        upper, lower = (
            self.gains[row, x] * (1 - across) + self.gains[row, x + 1] * across
            for row in (y, y + 1)
        )
        return (upper * (1 - down) + lower * down).astype(F32)

    def applied(self, pixels: Array, left: int, top: int, side: int = 1) -> Array:
        """16-bit pixels, each of `side`×`side` from (`left`, `top`) on. Clipped stays clipped."""
        ys, xs = (
            start + side * np.arange(count) + (side - 1) / 2
            for start, count in zip((top, left), pixels.shape[:2], strict=True)
        )
        shaded = np.empty(pixels.shape, np.uint16)
        _shade(np.atleast_3d(np.ascontiguousarray(pixels)), self.over(ys, xs), shaded.reshape(-1))
        return shaded

    def multiply(self, light: Floats, left: int, top: int) -> None:
        """In place, for the part of the picture from (`left`, `top`) on."""
        xs = left + np.arange(light.shape[1])

        def work(first: int, end: int) -> None:
            gains = self.over(top + np.arange(first, end), xs)
            for channel in range(3):  # numpy is slow at runs of three values
                light[first:end, :, channel] *= gains

        over_bands(work, len(light), 32)

    @property
    def _nodes_per_px(self) -> Array:
        return (np.array(self.gains.shape) - 1) / np.maximum(np.array(self.shape) - 1, 1)


def nodes(shape: Shape) -> Points:
    """Where the nodes of a picture's `Shading` lie."""
    return np.dstack(np.meshgrid(*(np.linspace(0, side - 1, NODES) for side in shape[::-1])))


def bilinear(grid: Floats, ys: Array, xs: Array) -> Floats:
    """`grid` where fractional rows `ys` cross columns `xs`; its borders go on for ever."""
    columns = np.arange(grid.shape[1] + 1).clip(max=grid.shape[1] - 1)
    ys, xs = ys.clip(0, grid.shape[0] - 1), xs.clip(0, grid.shape[1] - 1)
    above, down = ys.astype(int), (ys % 1)[:, None]
    lines = grid[above] * (1 - down) + grid[np.minimum(above + 1, len(grid) - 1)] * down
    out = np.empty((len(ys), len(xs)), F32)
    _spread(lines[:, columns].astype(F32, "C"), xs.astype(np.uint32), (xs % 1).astype(F32), out)
    return out


@kernel
def _spread(lines: Floats, before: Array, shares: Floats, out: Floats) -> None:
    for y in range(len(out)):
        line, row = lines[y], out[y]
        for x in range(U64(len(row))):
            first = line[before[x]]
            row[x] = first + shares[x] * (line[U64(before[x]) + U64(1)] - first)


@kernel
def _shade(pixels: Array, gains: Floats, out: Array) -> None:
    values, each, channels = pixels.reshape(-1), gains.reshape(-1), U64(pixels.shape[2])
    for i in range(U64(len(each))):
        for at in range(channels * i, channels * i + channels):
            shaded = min(F32(values[at]) * each[i] + F32(0.5), F32(65535))
            out[at] = 65535 if values[at] == 65535 else np.int32(shaded)
