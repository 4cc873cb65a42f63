"""Furniture. Each piece stands on y = 0 and faces −z."""

from __future__ import annotations

import numpy as np

from tools.demo_scene import ornaments, plants
from tools.demo_scene.shapes import Finish, Model, grid, points

PAINT = Finish((0.78, 0.78, 0.76), gloss=0.7, roughness=0.15)
IRON = Finish((0.02, 0.02, 0.02), gloss=0.8, roughness=0.2)
BRASS = Finish((0.3, 0.19, 0.06), gloss=2.5, roughness=0.12)
OAK = Finish((0.4, 0.26, 0.13), "wood", 0.6, gloss=0.7, roughness=0.14)
WALNUT = Finish((0.13, 0.065, 0.033), "wood", 0.7, gloss=0.9, roughness=0.09)


def sofa(model: Model) -> None:
    wool = Finish((0.07, 0.105, 0.135), "cloth", 1.3)
    model.box((-0.95, 0.15, -0.86), (0.95, 0.3, -0.02), wool, radius=0.025, puff=0.004)
    model.box((-0.95, 0.2, -0.16), (0.95, 0.76, 0), wool, radius=0.05, puff=0.008)
    for side in (-1, 1):
        model.box(
            (0.86 * side, 0.15, -0.89), (1.02 * side, 0.61, 0), wool, radius=0.055, puff=0.012
        )
        model.box(
            (0.004 * side, 0.3, -0.9), (0.855 * side, 0.43, -0.2), wool, radius=0.045, puff=0.035
        )
        with model.at(0.43 * side, 0.44, -0.27, pitch=-13, roll=side):
            model.box((-0.42, 0, -0.07), (0.42, 0.43, 0.07), wool, radius=0.06, puff=0.04)
        for z in (-0.8, -0.08):
            model.tube([(0.95 * side, 0, z), (0.93 * side, 0.16, z)], 0.015, 0.026, WALNUT)
    for x, z, yaw, cover in [
        (0.63, -0.5, 32, Finish((0.52, 0.28, 0.05), "cloth")),
        (0.36, -0.5, 14, Finish((0.66, 0.62, 0.54), "stripes", 0.9)),
        (-0.62, -0.5, -24, Finish((0.36, 0.1, 0.055), "cloth")),
    ]:
        with model.at(x, 0.65, z, yaw=yaw, pitch=-23, roll=model.rng.normal(0, 4)):
            _cushion(model, cover)
    _blanket(model)


def _blanket(model: Model) -> None:
    """Thrown over the back and the seat."""
    u, v = grid(70, 50)
    drape = [(-0.05, 0.8), (-0.14, 0.92), (-0.27, 0.91), (-0.36, 0.7), (-0.42, 0.5), (-0.6, 0.485)]
    drape += [(-0.86, 0.47), (-0.95, 0.42), (-0.955, 0.28), (-0.945, 0.14)]
    z, y = (np.interp(v * (len(drape) - 1), range(len(drape)), each) for each in np.array(drape).T)
    folds = 0.011 * (1 + np.sin(21 * u + 2.5 * np.sin(6 * v + 5 * u))) + 0.005 * np.sin(
        9 * u - 14 * v
    )
    x = -0.36 + (0.36 + 0.14 * v) * u + 0.1 * v + 0.02 * np.sin(9 * v)
    mesh = points(x, y + folds + 0.07 * u * v**8, z - folds)
    model.sheet(mesh, points(0.6 * u, 1.7 * v), Finish((0.5, 0.44, 0.36), "cloth", 2.2))


def _cushion(model: Model, cover: Finish) -> None:
    u, v = (np.sin(np.pi * (each - 0.5)) for each in grid(40, 40))
    x, y = 0.22 * u * (0.9 + 0.1 * v**2), 0.21 * v * (0.87 + 0.13 * u**2)
    angle = np.arctan2(v, u) + model.rng.uniform(0, 7)
    creases = np.sin(15 * angle + 3 * np.sin(4 * angle)) * (u**2 + v**2).clip(0, 1) ** 2
    depth = 0.085 * ((1 - u**2) * (1 - v**2)) ** 0.42 * (1 - 0.18 * v + 0.09 * creases)
    for side in (-1, 1):
        model.sheet(points(x, y, side * depth), points(x, y), cover)


def bookcase(model: Model) -> None:
    width, depth, height = 0.95, 0.3, 2.02
    model.box((0, 0, -0.012), (width, height, 0), WALNUT)
    model.box((0, 0, 0.02 - depth), (width, 0.08, 0), WALNUT)
    model.box((-0.015, height, -depth - 0.015), (width + 0.015, height + 0.03, 0), WALNUT)
    for x in (0, width - 0.025):
        model.box((x, 0, -depth), (x + 0.025, height, 0), WALNUT)
    rows = [(0.03, 0.89), (0.03, 0.8), (0.33, 0.89), (0.03, 0.58), (0.03, 0.85), (0.25, 0.89)]
    for shelf, (start, end) in enumerate(rows):
        with model.at(0, 0.1 + 0.32 * shelf, 0.004 - depth):
            model.box((0.02, -0.024, 0), (width - 0.02, 0, depth - 0.01), WALNUT)
            ornaments.row_of_books(model, start, end)
            if start > 0.3:
                with model.at(0.17, 0, 0.1):
                    ornaments.pile_of_books(model, 4)
            elif start > 0.2 or end < 0.6:
                with model.at(0.13 if start > 0.2 else 0.8, 0, 0.09):
                    ornaments.vase(model, 0.21, ornaments.CHINA)
    with model.at(0.25, height + 0.03, -0.16):
        ornaments.vase(model, 0.3, Finish((0.06, 0.16, 0.2), gloss=1, roughness=0.04))
    with model.at(0.72, height + 0.03, -0.2):
        plants.trailing_ivy(model)


def floor_lamp(model: Model, bulb_height: float) -> None:
    model.lathe(
        [(0.14, 0), (0.14, 0.02), (0.02, 0.035), (0.011, 0.08), (0.011, bulb_height - 0.1)], BRASS
    )
    shade = Finish((0.8, 0.72, 0.58), "cloth", 0.4, translucency=0.4)
    with model.at(0, bulb_height, 0):
        model.lathe([(0.215, -0.15), (0.15, 0.15)], shade, sides=48)
        for radius, y in [(0.2165, -0.152), (0.153, 0.142)]:
            model.lathe([(radius, y), (radius - 0.002, y + 0.01)], shade, sides=48)


def rug(model: Model, width: float, length: float) -> None:
    u, v = grid(30, 30)
    x, z = (u - 0.5) * width + 0.005 * np.sin(13 * v), (v - 0.5) * length + 0.004 * np.sin(9 * u)
    y = 0.003 + 0.002 * np.sin(17 * u + 3 * np.sin(8 * v))
    model.sheet(points(x, y, z), points(u, v), Finish((1, 1, 1), "rug"))
    for end in (0, -1):
        for across in np.linspace(-width / 2, width / 2, 110):
            root = np.array([across, 0.003, z[end, 0]])
            tip = np.array([model.rng.normal(0, 0.01), -0.004, np.sign(root[2]) * 0.07])
            model.tube([root, root + tip], 0.003, 0.002, Finish((0.55, 0.48, 0.36)))


def round_table(model: Model, height: float) -> None:
    rim = [(0.001, -0.03), (0.41, -0.03), (0.43, -0.01), (0.428, -0.003), (0.42, 0), (0.001, 0)]
    with model.at(0, height, 0):
        model.lathe(rim, WALNUT.times(1.5), sides=64)
    for yaw in (0, 90, 180, 270):
        with model.at(0, 0, 0, yaw=yaw):
            model.tube([(0.37, 0, 0), (0.28, height - 0.02, 0)], 0.012, 0.023, WALNUT)
            model.tube([(0, 0.2, 0), (0.325, 0.2, 0)], 0.009, 0.009, WALNUT)


def chair(model: Model) -> None:
    """A spindle-backed chair."""
    model.box((-0.21, 0.425, -0.21), (0.21, 0.46, 0.2), OAK, radius=0.016)
    for side in (-1, 1):
        for end in (-1, 1):
            model.tube(
                [(0.22 * side, 0, 0.22 * end), (0.15 * side, 0.43, 0.14 * end)], 0.012, 0.019, OAK
            )
        model.tube([(0.19 * side, 0.18, -0.185), (0.19 * side, 0.18, 0.185)], 0.009, 0.009, OAK)
    model.tube([(-0.19, 0.18, 0), (0.19, 0.18, 0)], 0.009, 0.009, OAK)
    angle = np.linspace(0, np.pi, 33)
    rise = np.sin(angle).clip(0) ** 0.6
    bow = points(np.cos(angle) * (0.18 + 0.06 * rise), 0.45 + 0.47 * rise, 0.14 + 0.14 * rise)
    model.tube(bow, 0.012, 0.012, OAK)
    for x, y, z in bow[8:25:3] / 2 + bow[9:26:3] / 2:
        model.tube([(x * 0.7, 0.45, 0.17), (x, y, z)], 0.007, 0.005, OAK)
