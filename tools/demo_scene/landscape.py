"""The view from the window: a garden, meadows with hedges, and hills."""

from __future__ import annotations

import math

import numpy as np

from hdrstudio.core.arrays import Array
from tools.demo_scene.layout import EYE
from tools.demo_scene.shapes import Finish, Model, grid, points
from tools.demo_scene.textures import noise

_BARK = Finish((0.09, 0.07, 0.05), "wood")


def build_landscape(model: Model) -> None:
    rng = model.rng
    relief = noise(rng, 3, slope=2.4)

    def ground(degrees: Array, distance: Array) -> Array:
        x, z = distance * np.sin(np.radians(degrees)), distance * np.cos(np.radians(degrees))
        bumps = relief[(z / 9).astype(int) % len(relief), (x / 5).astype(int) % len(relief)]
        rise = 0.055 * (distance - 130).clip(0) * (1 + 0.3 * bumps) + 0.03 * (distance - 1500).clip(
            0
        )
        return points(EYE[0] + x, rise - 1.2 - 4 * np.tanh(distance / 90), EYE[2] + z)

    u, v = grid(90, 140)
    land = ground(-50 + 80 * u, 7.5 * 600**v)
    model.sheet(land, land[..., ::2], Finish((1, 1, 1), "meadow", 260))

    def plant(degrees: float, distance: float, height: float, leaves: int) -> None:
        x, y, z = ground(np.array(degrees), np.array(distance))
        with model.at(x, y, z):
            _tree(model, height, leaves)

    plant(-21.5, 27, 9.5, 42000)
    plant(0.5, 46, 10, 20000)
    plant(-5, 95, 10, 4000)
    for distance in (150, 240, 370, 560, 850):
        slant = rng.normal(0, 0.012)
        for degrees in rng.uniform(-25, 5, distance // 14):
            away = distance * (1 + slant * (degrees + 10) + rng.normal(0, 0.03))
            plant(degrees, away, rng.uniform(4, 11), 90000 // distance)


def _tree(model: Model, height: float, leaves: int) -> None:
    """Sprays of leaves on boughs; the fewer the leaves, the larger each is drawn."""
    rng, near = model.rng, leaves > 3000
    sprays = rng.normal(size=(110 if near else 16, 3))
    sprays *= (rng.uniform(0.3, 1, len(sprays)) ** 0.5 / np.linalg.norm(sprays, axis=1))[:, None]
    sprays = height * (sprays * (0.33, 0.38, 0.33) + (0, 0.58 if near else 0.42, 0))
    if near:
        model.tube(
            [(0, -0.5, 0), (0.1, height * 0.3, 0), (0, height * 0.8, 0)],
            0.028 * height,
            0.02,
            _BARK,
        )
        for tip in sprays[::2]:
            fork = np.array([0, tip[1] * 0.55, 0])
            model.tube([fork, (fork + tip) / 2 + rng.normal(0, 0.2, 3), tip], 0.06, 0.01, _BARK)
    spread = height * (0.06 if near else 0.14) * np.array([1, 0.65, 1])
    centres = rng.choice(sprays, leaves) + spread * rng.normal(0, 0.6, (leaves, 3)).clip(-1.1, 1.1)
    corners = centres[:, None] + rng.normal(0, 0.85 * height / math.sqrt(leaves), (leaves, 3, 3))
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    green = Finish((rng.uniform(0.13, 0.2), 0.25, 0.04), "cloth", translucency=0.45)
    uvs = np.repeat(rng.random((leaves, 1, 2)), 3, axis=1)
    model.triangles(
        corners, np.repeat(normals[:, None], 3, axis=1), uvs, green.times(rng.uniform(0.7, 1.1))
    )
