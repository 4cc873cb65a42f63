"""Smooths the traced light along surfaces, leaving their edges and textures alone."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import Array
from tools.demo_scene.tracer import Layers


def combine(layers: Layers) -> Array:
    """The finished picture, in kcd/m²."""
    colour = layers.colour + 1e-4
    illuminance = _smooth(layers.soft / colour, layers, stops=(6, 3, 1, 0.4, 0.15))
    return layers.sharp + colour * illuminance + _smooth(layers.mirrored, layers, stops=(4, 2, 1))


def _smooth(light: Array, layers: Layers, *, stops: tuple[float, ...]) -> Array:
    """An à-trous filter. Each pass reaches twice as far, and spares smaller steps in brightness."""
    own = light.sum(axis=-1) + 1e-6
    around = (9 * _blurred(own) - own) / 8
    light = light * np.minimum(1, 4 * around / own)[..., None]  # tames lone lucky samples
    for level, tolerance in enumerate(stops):
        brightness = np.log2(_blurred(light.sum(axis=-1)) + 1e-4)
        total, weights = light.copy(), np.ones_like(brightness)
        for row, column in [(0, 1), (1, -1), (1, 0), (1, 1), (0, -1), (-1, 1), (-1, 0), (-1, -1)]:
            step = (row << level, column << level)  # what wraps round lands in the margin
            bend = np.roll(layers.normal, step, (0, 1)) - layers.normal
            gap = np.roll(layers.point, step, (0, 1)) - layers.point
            unlike = (
                _dot(bend, bend) / 0.4**2
                + (_dot(gap, layers.normal) / 0.03) ** 2
                + ((np.roll(brightness, step, (0, 1)) - brightness) / tolerance) ** 2
            )
            weight = np.exp(-unlike) * (0.45 if row and column else 0.7)
            total += weight[..., None] * np.roll(light, step, (0, 1))
            weights += weight
        light = total / weights[..., None]
    return light


def _blurred(values: Array) -> Array:
    """So that a lone speck does not pass for an edge."""
    for axis in (0, 1):
        values = (np.roll(values, -1, axis) + values + np.roll(values, 1, axis)) / 3
    return values


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("...k,...k", a, b)
