"""Gaussian and Laplacian pyramids (Burt and Adelson 1983) of small single-channel images."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import Array

_SMALLEST_PX = 4  # along the longer side


def gaussian_blur(values: Array, axis: int, step: int = 1, *, wrap: bool = False) -> Array:
    """The 1 4 6 4 1 filter along one axis, at every `step`th sample."""
    lines = np.moveaxis(values, axis, 0)
    size = len(lines)
    padded = lines.take(np.arange(-2, size + 2), 0, mode="wrap" if wrap else "clip")
    a, b, c, d, e = (padded[at : at + size : step] for at in range(5))
    return np.moveaxis((a + e + 4 * (b + d) + 6 * c) / 16, 0, axis)


def gaussian_pyramid(image: Array) -> list[Array]:
    levels = [image]
    while max(levels[-1].shape) > _SMALLEST_PX:
        levels.append(gaussian_blur(gaussian_blur(levels[-1], 0, 2), 1, 2))
    return levels


def laplacian_pyramid(image: Array) -> list[Array]:
    """Finest first; the last level is the residual."""
    levels = gaussian_pyramid(image)
    for at in range(len(levels) - 1):
        levels[at] = levels[at] - _enlarged(levels[at + 1], levels[at].shape)
    return levels


def collapse(levels: list[Array]) -> Array:
    image = levels[-1]
    for level in levels[-2::-1]:
        image = level + _enlarged(image, level.shape)
    return image


def _enlarged(image: Array, shape: tuple[int, ...]) -> Array:
    for size in shape[::-1]:
        padded = np.concatenate([image.T[:1], image.T, image.T[-1:]])
        image = np.empty((2 * len(padded) - 4, padded.shape[1]), padded.dtype)
        image[0::2] = (padded[:-2] + padded[2:] + 6 * padded[1:-1]) / 8
        image[1::2] = (padded[1:-1] + padded[2:]) / 2
        image = image[:size]
    return image
