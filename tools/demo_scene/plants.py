"""House plants."""

from __future__ import annotations

import numpy as np

from tools.demo_scene.shapes import Finish, Model, grid, points, turn

_LEAF = Finish((0.06, 0.14, 0.022), "leaf", gloss=0.8, roughness=0.14, translucency=0.3)
_STEM = Finish((0.1, 0.085, 0.04), "wood")
_CLAY = Finish((0.36, 0.16, 0.09), tile_m=2.5)


def _pot(model: Model, radius: float) -> float:
    """Returns the height of the soil."""
    profile = np.array([(0.68, 0), (0.93, 1.45), (1, 1.46), (1.02, 1.8), (0.92, 1.8), (0.9, 1.6)])
    model.lathe(radius * profile, _CLAY)
    model.lathe(radius * np.array([(0.92, 1.62), (0.01, 1.68)]), Finish((0.03, 0.02, 0.013)))
    return 1.62 * radius


def _leaf(model: Model, length: float, rows: int = 6) -> None:
    """Grows from the origin along z, drooping towards its tip."""
    u, v = grid(5, rows)
    across = (v - 0.5) * 0.6 * (np.sin(np.pi * u**0.9) + 0.01).clip(0) ** 0.7
    ripple = 0.07 * across * np.sin(12 * u + model.rng.uniform(0, 7))
    height = 0.35 * np.abs(across) - model.rng.uniform(0.1, 0.45) * u**2 + ripple
    green = _LEAF.times(model.rng.uniform(0.7, 1.4))
    model.sheet(length * points(across, height, u), points(u, v), green)


def _shoot(model: Model, height: float, lean: float, leaves: int, leaf_m: float) -> None:
    rng, t = model.rng, np.linspace(0, 1, leaves + 4)
    stem = points(lean * t**1.7, height * t, 0.02 * height * np.sin(6 * t))
    stem = stem @ turn(yaw=rng.uniform(0, 360)).T
    model.tube(stem, 0.001 + 0.008 * height, 0.0012 + 0.003 * height, _STEM)
    for index, (x, y, z) in enumerate(stem[4:]):
        tilt = {"pitch": rng.uniform(-5, 55), "roll": rng.normal(0, 22)}
        with model.at(x, y, z, yaw=137.5 * index + rng.normal(0, 20), **tilt):
            _leaf(model, leaf_m * rng.uniform(0.65, 1.1), 10 if leaf_m > 0.1 else 5)


def fig_tree(model: Model) -> None:
    with model.at(0, _pot(model, 0.18), 0):
        for height, lean in [(1.5, 0.15), (1.2, 0.36), (0.95, 0.3), (0.7, 0.33)]:
            _shoot(model, height, lean, int(17 * height), 0.27)


def potted_herb(model: Model, radius: float) -> None:
    with model.at(0, _pot(model, radius), 0):
        for _ in range(11):
            _shoot(
                model,
                radius * model.rng.uniform(1.5, 3.6),
                radius * model.rng.uniform(0.3, 1.6),
                7,
                0.045,
            )


def trailing_ivy(model: Model) -> None:
    rng = model.rng
    potted_herb(model, 0.07)
    for _ in range(7):
        t = np.linspace(0, 1, 18)
        fall, drift = rng.uniform(0.2, 0.75), rng.uniform(-0.15, 0.22)
        vine = points(
            drift * t**0.6, 0.13 + 0.15 * t - (fall + 0.15) * t**2, -0.16 * np.tanh(5 * t)
        )
        model.tube(vine, 0.002, 0.001, _STEM)
        for x, y, z in vine[1:]:
            with model.at(x, y, z, yaw=rng.normal(170, 60), pitch=rng.uniform(-70, 0)):
                _leaf(model, rng.uniform(0.04, 0.07))
