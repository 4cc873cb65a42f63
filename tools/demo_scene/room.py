"""The room itself, and where its contents stand."""

from __future__ import annotations

import numpy as np

from tools.demo_scene import furniture, ornaments, plants
from tools.demo_scene.furniture import IRON, PAINT
from tools.demo_scene.layout import (
    BULB,
    DEPTH,
    HEIGHT,
    WALL_THICKNESS,
    WIDTH,
    WINDOW_BOTTOM,
    WINDOW_LEFT,
    WINDOW_RIGHT,
    WINDOW_TOP,
)
from tools.demo_scene.shapes import Finish, Model, grid, points

_WALL = Finish((0.47, 0.52, 0.49))
_PLANK = Finish((0.25, 0.145, 0.072), "wood", 1.3, gloss=0.8, roughness=0.11)
_LINEN = Finish((0.66, 0.62, 0.55), "cloth", 0.8, translucency=0.22)


def build_room(model: Model) -> None:
    _shell(model)
    _floor(model)
    _window(model)
    _radiator(model)
    _curtains(model)
    with model.at(0.06, 0, 3.15, yaw=-90):
        furniture.sofa(model)
    with model.at(0.6, 0, DEPTH - 0.03):
        furniture.bookcase(model)
    with model.at(BULB[0], 0, BULB[2]):
        furniture.floor_lamp(model, BULB[1])
    with model.at(1.56, 0.004, 3.05, yaw=2):
        furniture.rug(model, 1.75, 2.1)
    with model.at(1.72, 0.008, 3.2, yaw=20):
        furniture.round_table(model, 0.43)
        with model.at(0, 0.43, 0):
            ornaments.table_setting(model)
    with model.at(3.3, 0, 4.12, yaw=52):
        furniture.chair(model)
    with model.at(0, 1.6, 3.4, yaw=-90):
        ornaments.picture(model, 0.8, 0.62, "seascape", furniture.OAK)
    with model.at(0, 1.66, 4.1, yaw=-90):
        ornaments.picture(model, 0.34, 0.46, "fern", IRON)
    with model.at(3.96, 0, 4.36):
        plants.fig_tree(model)
    for x, size in [(2.27, 0.075), (2.48, 0.05), (3.0, 0.06)]:
        with model.at(x, WINDOW_BOTTOM + 0.02, DEPTH + 0.03):
            plants.potted_herb(model, size)


def _shell(model: Model) -> None:
    outer = DEPTH + WALL_THICKNESS
    for low, high in [
        ((-0.2, 0, 0), (0, HEIGHT, outer)),
        ((WIDTH, 0, 0), (WIDTH + 0.2, HEIGHT, outer)),
        ((0, 0, -0.2), (WIDTH, HEIGHT, 0)),
        ((0, 0, DEPTH), (WINDOW_LEFT, HEIGHT, outer)),
        ((WINDOW_RIGHT, 0, DEPTH), (WIDTH, HEIGHT, outer)),
        ((WINDOW_LEFT, 0, DEPTH), (WINDOW_RIGHT, WINDOW_BOTTOM, outer)),
        ((WINDOW_LEFT, WINDOW_TOP, DEPTH), (WINDOW_RIGHT, HEIGHT, outer)),
    ]:
        model.box(low, high, _WALL, radius=0)
    model.box((-0.2, HEIGHT, -0.2), (WIDTH + 0.2, 3, outer), Finish((0.78, 0.8, 0.82)), radius=0)
    skirting = [(0, 0.12, 0.018), (0.12, 0.145, 0.01)]
    cornice = [
        (HEIGHT - drop, HEIGHT, out) for drop, out in [(0.11, 0.014), (0.075, 0.04), (0.03, 0.08)]
    ]
    for bottom, top, out in skirting + cornice:
        model.box((-0.02, bottom, 0), (out, top, DEPTH), PAINT, radius=0.008)
        model.box((0, bottom, DEPTH - out), (WIDTH, top, DEPTH + 0.02), PAINT, radius=0.008)


def _floor(model: Model) -> None:
    rng, width = model.rng, 0.135
    model.box((-0.2, -0.2, -0.2), (WIDTH + 0.2, -0.012, DEPTH + 0.2), IRON, radius=0)
    for x in np.arange(0, WIDTH, width).tolist():
        z = DEPTH
        while z > 0:
            length = rng.uniform(0.5 if z == DEPTH else 1.1, 2)
            with model.at(x, 0, z, roll=rng.normal(0, 0.2)):
                plank = _PLANK.times(rng.lognormal(0, 0.2))
                model.box(
                    (0.0015, -0.02, 0.003 - length), (width - 0.0015, 0, 0), plank, radius=0.0012
                )
            z -= length


def _window(model: Model) -> None:
    left, right, bottom, top = WINDOW_LEFT, WINDOW_RIGHT, WINDOW_BOTTOM, WINDOW_TOP
    glass, transom = DEPTH + 0.19, top - 0.44

    def frame(x0: float, y0: float, x1: float, y1: float, bar: float, z: float) -> None:
        for x in (x0, x1 - bar):
            model.box((x, y0, z - 0.022), (x + bar, y1, z + 0.022), PAINT, radius=0.005)
        for y in (y0, y1 - bar):
            model.box((x0, y, z - 0.021), (x1, y + bar, z + 0.021), PAINT, radius=0.005)

    frame(left - 0.08, bottom - 0.09, right + 0.08, top + 0.08, 0.085, DEPTH)
    model.box(
        (left - 0.11, bottom - 0.015, DEPTH - 0.09),
        (right + 0.11, bottom + 0.02, glass),
        PAINT,
        radius=0.012,
    )
    pane = (right - left) / 3
    for x in (left, left + pane, left + 2 * pane):
        for y0, y1 in [(bottom + 0.02, transom), (transom, top)]:
            frame(x, y0, x + pane, y1, 0.02, glass)
            frame(x + 0.012, y0 + 0.012, x + pane - 0.012, y1 - 0.012, 0.038, glass - 0.02)
        y = (bottom + transom) / 2
        model.box((x, y, glass - 0.03), (x + pane, y + 0.02, glass), PAINT, radius=0.005)
        handle = [
            (x + 0.03, y - drop, glass - out)
            for drop, out in [(0.08, 0.04), (0.085, 0.08), (0.2, 0.085)]
        ]
        model.tube(handle, 0.008, 0.006, IRON)


def _radiator(model: Model) -> None:
    for x in np.arange(2.3, 3.5, 0.05).tolist():
        model.box((x, 0.15, DEPTH - 0.13), (x + 0.033, 0.64, DEPTH - 0.04), PAINT, radius=0.015)
    for y in (0.19, 0.6):
        model.tube([(2.26, y, DEPTH - 0.085), (3.52, y, DEPTH - 0.085)], 0.018, 0.018, PAINT)
    model.tube(
        [(2.26, 0, DEPTH - 0.085), (2.26, 0.23, DEPTH - 0.085)], 0.01, 0.012, furniture.BRASS
    )


def _curtains(model: Model) -> None:
    rail, z = WINDOW_TOP + 0.14, DEPTH - 0.16
    model.tube([(WINDOW_LEFT - 0.36, rail, z), (WINDOW_RIGHT + 0.42, rail, z)], 0.011, 0.011, IRON)
    with model.at(WINDOW_LEFT - 0.37, rail, z):
        model.ball(0.024, IRON)
    u, v = grid(24, 90)
    for start in (WINDOW_LEFT - 0.3, WINDOW_RIGHT - 0.1):
        a, b, c = model.rng.uniform(0, 7, 3)
        folds = 38 * u + (1.1 - v) * (1.9 * np.sin(11 * u + a) + 1.1 * np.sin(5 * u + 3 * v + b))
        x = start + 0.44 * u + 0.012 * np.cos(folds) + 0.03 * (1 - v) * np.sin(3 * v + c)
        mesh = points(x, 0.02 + (rail - 0.05) * v, z + (0.05 - 0.022 * v**3) * np.sin(folds))
        model.sheet(mesh, points(u * 1.1, v * rail), _LINEN)
        angle = np.linspace(0, 2 * np.pi, 11)
        for ring in np.linspace(start, start + 0.44, 7):
            model.tube(
                points(ring, rail - 0.012 + 0.025 * np.cos(angle), z + 0.025 * np.sin(angle)),
                0.003,
                0.003,
                IRON,
            )
