"""Gains over place and brightness: a bilateral grid (Chen, Paris and Durand 2007).

It carries what a mapper did to the reduced copy over to any resolution. The two sides of an edge
lie in different layers, so each keeps its own gain right up to the edge.
"""

from __future__ import annotations

import itertools

import numpy as np

from hdrstudio.core.arrays import F32, Array, Floats
from hdrstudio.core.runtime.jit import kernel
from hdrstudio.tonemap.pyramids import gaussian_blur

LAYER_STOPS = 0.5
_CELL_PX = 12  # of the reduced copy
# The least slope of a cell's tones: across empty layers, and through those that hold many pixels.
_FLATTEST, _MANY_PX = (0.02, 0.55), 10
_TRUST = 0.05  # the weight, in pixels, of the smoother estimate that fills an empty cell


class Splat:
    """Where the reduced copy's pixels lie in a grid whose corner nodes are the image's corners."""

    def __init__(self, layers: Array, layer_count: int, *, sphere: bool = False) -> None:
        """`layers` is each pixel's fractional layer. On a `sphere` the sides and the poles join."""
        rows, columns = (max(1, round(size / _CELL_PX)) + 1 for size in layers.shape)
        self._shape, self._sphere = (rows, columns, layer_count), sphere
        y = (np.arange(layers.shape[0])[:, None] + 0.5) * (rows - 1) / layers.shape[0]
        x = (np.arange(layers.shape[1]) + 0.5) * (columns - 1) / layers.shape[1]
        corners = itertools.product(*map(_neighbours, (y, x, layers.clip(0, layer_count - 1.001))))
        self._corners = [
            (((row * columns + column) * layer_count + layer).ravel(), wy * wx * wz)
            for (row, wy), (column, wx), (layer, wz) in corners
        ]
        self._weights = self._sums(np.ones(1))

    def means(self, values: Array, fallback: Array, *, broad: bool = False) -> Floats:
        """(rows, columns, layers). `fallback` has each layer's value for where no pixel is near.

        Fine detail reaches levels that the reduced copy lacks. It takes the `broad` mean, which is
        of the pixels within about a stop.
        """
        grid = fallback
        for sums, weights in [*zip(self._sums(values), self._weights, strict=True)][: 2 - broad]:
            grid = (sums + _TRUST * grid) / (weights + _TRUST)
        return self._closed(grid)

    @property
    def weights(self) -> Floats:
        """How much each node matters: about the number of pixels near it."""
        return self._closed(self._weights[1] + _TRUST)

    def _closed(self, grid: Array) -> Floats:
        if self._sphere:
            poles = [0, -1]
            grid[poles] = np.average(grid[poles], 1, self._weights[1][poles] + 1e-9, keepdims=True)
            grid = np.concatenate([grid, grid[:, :1]], axis=1)
        return grid.astype(F32, "C")

    def _sums(self, values: Array) -> tuple[Array, Array]:
        """Blurred broadly, and narrowly."""
        size = int(np.prod(self._shape))
        sums = [np.bincount(at, (shares * values).ravel(), size) for at, shares in self._corners]
        narrow = np.sum(sums, axis=0).astype(F32).reshape(self._shape)
        if self._sphere:
            narrow[:, 0] += narrow[:, -1]
            narrow = narrow[:, :-1]
        for axis in range(3):
            narrow = gaussian_blur(narrow, axis, wrap=self._sphere and axis == 1)
        broad = narrow
        for _ in range(4):
            broad = gaussian_blur(broad, 2)
        return broad, narrow


def rising(tones: Array, weights: Floats, *, steeply: bool) -> Floats:
    """The nearest tones that rise in every cell; `steeply`, enough to keep its texture.

    Tones that fell would outline soft edges, and flat ones would smudge.
    """
    slopes = _FLATTEST[0] + F32(_FLATTEST[1] - _FLATTEST[0]) * weights / (weights + _MANY_PX)
    ramp = F32(LAYER_STOPS * steeply) * (slopes.cumsum(axis=2) - slopes / 2)
    rest = np.array(tones - ramp, F32, order="C")
    fit_isotonic(*(each.reshape(-1, rest.shape[2]) for each in (rest, weights)))
    return rest + ramp


@kernel
def fit_isotonic(tones: Floats, weights: Floats) -> None:
    """Each row, in place, by pooling adjacent violators."""
    layers = tones.shape[1]
    sums, totals, ends = np.empty(layers), np.empty(layers), np.empty(layers, np.int64)
    for cell in range(len(tones)):
        last = -1
        for layer in range(layers):
            last += 1
            totals[last], ends[last] = weights[cell, layer], layer + 1
            sums[last] = totals[last] * tones[cell, layer]
            while last and sums[last - 1] * totals[last] > sums[last] * totals[last - 1]:
                last -= 1
                sums[last] += sums[last + 1]
                totals[last] += totals[last + 1]
                ends[last] = layer + 1
        pool = 0
        for layer in range(layers):
            pool += layer == ends[pool]
            tones[cell, layer] = sums[pool] / totals[pool]


def _neighbours(position: Array) -> list[tuple[Array, Array]]:
    node = position.astype(int)
    return [(node, node + 1 - position), (node + 1, position - node)]
