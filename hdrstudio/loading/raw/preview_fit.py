"""Fits a camera's colour matrix to the previews that it embedded.

A preview is taken to be one rising curve, the same for all channels, of the matrix times the
sensor's balanced values. With rows that sum to 1, the inverse curve and the matrix are the solution
of one linear system.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from PIL import Image

from hdrstudio.core.arrays import Array, Matrix
from hdrstudio.core.colour import srgb_to_linear

# Near the middle of today's Bayer cameras, and far closer to any of them than no matrix is.
TYPICAL = np.array([[1.75, -0.65, -0.10], [-0.18, 1.58, -0.40], [0.03, -0.50, 1.47]])

_CELLS = 64  # along the longer side; coarse, since cameras correct the lens in their previews
_KNOTS = np.linspace(0, 1, 12)  # of the curve, over the preview's levels
_SOUND_LEVELS = 0.06, 0.92  # of the preview; beyond them the camera crushes and whitens
_SOUND_LIGHT = 0.002, 0.9
_ROUGHEST = 0.2  # spread of the light within a cell, as a share of its mean
_FEWEST_CELLS = 60
_TOLERANCES = (0.2, 0.2, 0.2, 0.1, 0.1, 0.05, 0.05, 0.05)  # in each round, of a cell's light
_PULL = 0.01  # towards `TYPICAL`, which decides the colours that the scene lacks
_WORST_MISFIT = 0.05  # median, as a share of the light
_FARTHEST = 1.0  # from `TYPICAL` in any entry; a phone's sensor comes near that
_LEAST_COLOUR = 0.02  # spread of hues, as a share of the light


def fit_matrix(pairs: Sequence[tuple[Array, Array]]) -> Matrix | None:
    """From each frame's balanced light and 8-bit sRGB preview; None if they prove nothing."""
    frames = [cells for cells in (_even_cells(*pair) for pair in pairs) if len(cells[0]) > 20]
    if sum(len(light) for light, _ in frames) < _FEWEST_CELLS:
        return None
    light = np.vstack([each for each, _ in frames])
    hues = light / light.mean(axis=1, keepdims=True)
    if hues.std(axis=0).max() < _LEAST_COLOUR:
        return None
    # The unknowns: two entries of each row, then each frame's curve.
    system: Array = np.zeros((len(light), 3, 6 + len(frames) * len(_KNOTS)))
    others, start = [(row, column) for row in range(3) for column in range(3) if row != column], 0
    for index, (row, column) in enumerate(others):
        system[:, row, index] = hues[:, row] - hues[:, column]
    for index, (own, levels) in enumerate(frames):
        nearness = (1 - np.abs(levels[..., None] - _KNOTS) / _KNOTS[1]).clip(0)
        shown = srgb_to_linear(levels) / own.mean(axis=1, keepdims=True)
        first = 6 + index * len(_KNOTS)
        system[start : start + len(own), :, first : first + len(_KNOTS)] = (
            nearness * shown[..., None]
        )
        start += len(own)
    system, wanted = system.reshape(hues.size, -1), hues.ravel()
    typical, weights = np.array([TYPICAL[at] for at in others]), np.ones(len(wanted))
    for tolerance in _TOLERANCES:
        # The first rounds hold the matrix, so that they find which cells do not belong.
        pull = _PULL * np.sqrt(len(light)) if tolerance < _TOLERANCES[0] else 1e3
        rows = np.vstack([system * weights[:, None], pull * np.eye(6, system.shape[1])])
        found = np.linalg.lstsq(rows, np.append(wanted * weights, pull * typical), rcond=None)[0]
        misfit = np.abs(system @ found - wanted).reshape(-1, 3).max(axis=1)
        weights = (1 / (1 + (misfit / tolerance) ** 2)).repeat(3)
    matrix = np.zeros((3, 3))
    matrix[tuple(np.transpose(others))] = found[:6]
    matrix += np.diag(1 - matrix.sum(axis=1))
    # A black-and-white or toned preview makes the rows alike.
    plausible = np.abs(matrix - TYPICAL).max() < _FARTHEST and matrix.diagonal().min() > 1
    return matrix if plausible and np.median(misfit) < _WORST_MISFIT else None


def _even_cells(light: Array, preview: Array) -> tuple[Array, Array]:
    """The mean light and the mean level of the cells that are even and well exposed in both."""
    scale = min(_CELLS, max(preview.shape) // 4) / max(light.shape)
    size = max(1, round(light.shape[1] * scale)), max(1, round(light.shape[0] * scale))

    def means(image: Array) -> Array:
        planes = (Image.fromarray(image[..., c].astype(np.float32)) for c in range(3))
        small = [np.asarray(plane.resize(size, Image.Resampling.BOX)) for plane in planes]
        return np.dstack(small).reshape(-1, 3).astype(float)

    mean, levels = means(light), means(preview) / 255
    shown = srgb_to_linear(preview / np.float32(255))
    spread = np.maximum(
        _roughness(mean, means(light**2)), _roughness(means(shown), means(shown**2))
    )
    sound = (spread < _ROUGHEST) & (mean > _SOUND_LIGHT[0]) & (mean < _SOUND_LIGHT[1])
    chosen = np.all(sound & (levels > _SOUND_LEVELS[0]) & (levels < _SOUND_LEVELS[1]), axis=1)
    return mean[chosen], levels[chosen]


def _roughness(mean: Array, mean_square: Array) -> Array:
    return np.sqrt((mean_square - mean**2).clip(0)) / (mean + 1e-6)
