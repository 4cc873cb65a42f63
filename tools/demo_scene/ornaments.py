"""The small things: books, crockery and pictures."""

from __future__ import annotations

import numpy as np

from tools.demo_scene.shapes import Finish, Model, grid, points
from tools.demo_scene.textures import SPINES

CHINA = Finish((0.76, 0.75, 0.71), gloss=1, roughness=0.03)
_PAPER = Finish((0.7, 0.65, 0.53))


def _book(model: Model, thickness: float, height: float, design: int) -> None:
    """Upright from the origin, with its spine towards −z."""
    binding, depth = Finish((1, 1, 1), "spines", gloss=0.4, roughness=0.2), 0.68 * height
    u, v = grid(2, 5)
    spine = points(thickness * u, height * v, -0.15 * thickness * np.sin(np.pi * u))
    model.sheet(spine, points((design + 0.02 + 0.96 * u) / SPINES, 0.999 * v), binding)
    u, v = grid(2, 2)
    plain = points((design + 0.05 + 0.1 * u) / SPINES, 0.86 + 0.03 * v)
    for x in (0, thickness):
        model.sheet(points(x, height * v, depth * u), plain, binding)
    model.box(
        (0.002, 0.003, 0.001), (thickness - 0.002, height - 0.003, depth - 0.003), _PAPER, radius=0
    )


def row_of_books(model: Model, start: float, end: float) -> None:
    rng, x = model.rng, start
    while x < end:
        design, thickness, height = (
            int(rng.integers(SPINES)),
            rng.uniform(0.017, 0.04),
            rng.uniform(0.18, 0.275),
        )
        for _ in range(rng.choice([1, 1, 1, 1, 2, 4])):  # some come in several volumes
            if x < end:
                with model.at(x, 0, rng.uniform(0.012, 0.04), roll=rng.normal(0, 0.4)):
                    _book(model, thickness, height, design)
                x += thickness + 0.002
    if end < 0.82:
        with model.at(x + 0.06, 0, 0.02, roll=15):
            _book(model, 0.026, 0.23, int(rng.integers(SPINES)))


def pile_of_books(model: Model, count: int) -> None:
    rng, y = model.rng, 0.001
    for index in range(count):
        thickness, height = rng.uniform(0.02, 0.034), 0.25 - 0.015 * index
        with model.at(height / 2, y, -0.08, yaw=rng.normal(0, 6), roll=90):
            _book(model, thickness, height, int(rng.integers(SPINES)))
        y += thickness + 0.001


def vase(model: Model, height: float, glaze: Finish) -> None:
    t = np.linspace(0, 1, 20)
    radius = 0.09 + 0.2 * np.exp(-(((t - 0.33) / 0.3) ** 2)) + 0.04 * t**8
    model.lathe(height * points(radius, t), glaze)


def table_setting(model: Model) -> None:
    with model.at(-0.1, 0, 0.13):
        t = np.linspace(0.01, 1, 10)
        inside = points(0.14 * t, 0.008 + 0.062 * t**3)
        model.lathe(np.concatenate([inside + np.array([0.005, -0.006]), inside[::-1]]), CHINA)
        peel = Finish((0.75, 0.24, 0.015), gloss=0.8, roughness=0.2)
        for x, y, z in [
            (-0.055, 0.055, 0),
            (0.03, 0.055, 0.05),
            (0.03, 0.055, -0.048),
            (0, 0.11, 0),
        ]:
            with model.at(x, y, z):
                model.ball(0.039, peel.times(model.rng.uniform(0.85, 1.05)))
    with model.at(0, 0, -0.2, yaw=-45):
        pile_of_books(model, 2)
    with model.at(0.24, 0, 0.08):
        model.lathe([(0.03, 0), (0.04, 0.012), (0.042, 0.09), (0.038, 0.09), (0.037, 0.06)], CHINA)
        model.lathe([(0.038, 0.07), (0.001, 0.07)], Finish((0.05, 0.02, 0.01), gloss=1))
        angle = np.linspace(0, np.pi, 9)
        handle = points(0.04 + 0.028 * np.sin(angle), 0.048 + 0.026 * np.cos(angle), 0)
        model.tube(handle, 0.005, 0.005, CHINA)


def picture(model: Model, width: float, height: float, tile: str, frame: Finish) -> None:
    """Centred on the origin, and facing −z."""
    x, y, bar, mount = width / 2, height / 2, 0.022, 0.075
    for side in (-1, 1):
        model.box((side * x, -y, -0.032), (side * (x - bar), y, 0), frame)
        model.box((-x, side * y, -0.0315), (x, side * (y - bar), 0), frame)
    model.box((0.01 - x, 0.01 - y, -0.015), (x - 0.01, y - 0.01, 0), Finish((0.8, 0.79, 0.75)))
    u, v = grid(2, 2)
    canvas = points((2 * u - 1) * (x - mount), (2 * v - 1) * (y - mount), -0.017)
    model.sheet(canvas, 0.999 * points(u, v), Finish((1, 1, 1), tile, gloss=0.3, roughness=0.05))
