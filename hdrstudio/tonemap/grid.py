"""Gains over place and brightness: a bilateral grid (Chen, Paris and Durand 2007).

It carries what a mapper did to the reduced copy over to any resolution. The two sides of an edge
lie in different layers, so each keeps its own gain right up to the edge.
"""

from __future__ import annotations

import itertools

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.tonemap.pyramids import gaussian_blur

LAYER_STOPS = 0.5
_CELL_PX = 12  # of the reduced copy
_TRUST = 0.05  # the weight, in pixels, of the smoother estimate that fills an empty cell


def fit_grid(layers: Array, gains: Array, fallback: Array) -> Array:
    """(rows, columns, layers) of mean `gains`; `layers` is each pixel's fractional layer.

    `fallback` has a gain for each layer, for where no pixel is near. The grid's corner nodes lie
    on the image's outer corners.
    """
    rows, columns = (max(1, round(size / _CELL_PX)) + 1 for size in layers.shape)
    layer_count = len(fallback)
    shape = rows, columns, layer_count
    y = (np.arange(layers.shape[0])[:, None] + 0.5) * (rows - 1) / layers.shape[0]
    x = (np.arange(layers.shape[1]) + 0.5) * (columns - 1) / layers.shape[1]
    z = layers.clip(0, layer_count - 1.001)
    sums, weights = np.zeros(shape), np.zeros(shape)
    for (row, wy), (column, wx), (layer, wz) in itertools.product(*map(_neighbours, (y, x, z))):
        cells, shares = ((row * columns + column) * layer_count + layer).ravel(), wy * wx * wz
        sums += np.bincount(cells, (shares * gains).ravel(), sums.size).reshape(shape)
        weights += np.bincount(cells, shares.ravel(), sums.size).reshape(shape)
    # Fine detail reaches levels that the reduced copy lacks: it takes the gain of nearby ones.
    estimates = []
    for axes in (0, 1, 2), (2, 2, 2, 2):
        for axis in axes:
            sums, weights = gaussian_blur(sums, axis), gaussian_blur(weights, axis)
        estimates.append((sums, weights))
    grid = fallback
    for sums, weights in reversed(estimates):
        grid = (sums + _TRUST * grid) / (weights + _TRUST)
    return grid


def _neighbours(position: Array) -> list[tuple[Array, Array]]:
    node = position.astype(int)
    return [(node, node + 1 - position), (node + 1, position - node)]
