"""The light that falls on a spot.

The window and the patches of sun light the room, and a random bounce seldom finds them, so both
are sampled directly. That gets noisy close to them, where the bounce takes over. Bounces after the
first come from a coarse grid of illuminance that is filled beforehand.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hdrstudio.core.arrays import Array
from tools.demo_scene.layout import (
    BULB,
    BULB_KCD,
    DEPTH,
    EYE,
    HEIGHT,
    SUN_KLUX,
    TO_SUN,
    WALL_THICKNESS,
    WIDTH,
    WINDOW_BOTTOM,
    WINDOW_LEFT,
    WINDOW_RIGHT,
    WINDOW_TOP,
)
from tools.demo_scene.surfaces import Spot, World, is_clear, lit_side, look, sky_towards
from tools.demo_scene.vectors import (
    ZERO,
    Vec,
    accumulate,
    along,
    compiled,
    dot,
    on_sphere,
    read,
    scaled,
    tinted,
    unit,
)

_OUTSIDE_Z = DEPTH + WALL_THICKNESS + 0.001
_WINDOW_M2 = (WINDOW_RIGHT - WINDOW_LEFT) * (WINDOW_TOP - WINDOW_BOTTOM)
_HANDOVER_M2 = 0.17  # at this squared distance, direct samples and bounces count equally
_SHADE_KLUX = (9.0, 12.0, 10.0)  # outdoors, among leaves
_CELL_M = 0.1
_CELLS = tuple(int(extent / _CELL_M) + 2 for extent in (WIDTH, HEIGHT, _OUTSIDE_Z))
_SUN_PATCHES = 20_000
_BOUNCES, _WALK_STEPS = 8, 8


class Lights(NamedTuple):
    patches: Array  # sunlit spots: point, normal, and intensity as if it were the only one
    grid: Array  # illuminance other than direct sun, per cell and per way of facing


def prepare_lights(world: World, walks: int) -> Lights:
    lights = Lights(_sun_patches(world), np.zeros((6 * math.prod(_CELLS), 3)))
    sums = np.zeros((len(lights.grid), 4))
    for bounce in range(_BOUNCES):
        sums *= 0.5  # earlier rounds steady the estimate, though they lack the later bounces
        dice = np.random.default_rng(bounce).random((walks, _WALK_STEPS, 5))
        _survey(world, lights, sums, dice, bounce)
        seen = sums[:, 3] > 0
        lights.grid[seen] = sums[seen, :3] / sums[seen, 3:]
    return lights


@compiled
def is_outdoors(spot: Spot) -> bool:
    return spot.triangle < 0 or spot.point[2] > _OUTSIDE_Z


@compiled
def sunlight(world: World, spot: Spot) -> Vec:
    x, y, _ = along(spot.point, TO_SUN, (_OUTSIDE_Z - spot.point[2]) / TO_SUN[2])
    behind_wall = not (
        WINDOW_LEFT < x < WINDOW_RIGHT + 0.03 and WINDOW_BOTTOM < y < WINDOW_TOP + 0.03
    )
    if behind_wall and not is_outdoors(spot):
        return ZERO
    towards = unit(along(TO_SUN, on_sphere(np.random.random(), np.random.random()), 0.006))
    facing = dot(spot.normal, towards)
    if facing > 0 and is_clear(world, spot.point, towards, 30.0):
        return scaled(SUN_KLUX, facing)
    return ZERO


@compiled
def soft_light(world: World, lights: Lights, spot: Spot, dice: Array) -> Vec:
    """One estimate of all illuminance but direct sun. `dice` holds five numbers from 0 to 1."""
    towards = unit(along(spot.normal, on_sphere(dice[0], dice[1]), 0.999))
    other = look(world, spot.point, towards)
    if is_outdoors(spot):
        if other.triangle < 0:
            return scaled(sky_towards(world, towards), math.pi)
        return tinted(other.colour, along(_SHADE_KLUX, SUN_KLUX, 0.15))

    if is_outdoors(other):
        to_window = (_OUTSIDE_Z - spot.point[2]) / max(towards[2], 1e-6)
        light = scaled(sky_towards(world, towards), math.pi * _bounce_share(to_window**2))
    else:
        other = lit_side(world, other, np.random.random())
        light = along(
            stored_light(lights, other), sunlight(world, other), _bounce_share(other.distance**2)
        )
        light = tinted(other.colour, light)

    pane = _in_window(dice[2], dice[3])
    towards, weight = _reach(world, spot, pane, _HANDOVER_M2)
    light = along(light, sky_towards(world, towards), weight * max(towards[2], 0.0) * _WINDOW_M2)

    patch = int(dice[4] * len(lights.patches))
    towards, weight = _reach(world, spot, read(lights.patches, patch, 0), _HANDOVER_M2)
    facing = max(0.0, -dot(towards, read(lights.patches, patch, 3)))
    light = along(light, read(lights.patches, patch, 6), weight * facing)

    _, weight = _reach(world, spot, along(BULB, on_sphere(dice[2], dice[3]), 0.03), 0.0)
    return along(light, BULB_KCD, weight)


@compiled
def stored_light(lights: Lights, spot: Spot) -> Vec:
    return read(lights.grid, _cell(spot), 0)


@compiled
def _bounce_share(distance_m2: float) -> float:
    return _HANDOVER_M2**2 / (distance_m2**2 + _HANDOVER_M2**2)


@compiled
def _reach(world: World, spot: Spot, source: Vec, handover_m2: float) -> tuple[Vec, float]:
    """The direction to a source, and the illuminance per unit of its intensity."""
    offset = along(source, spot.point, -1.0)
    towards, squared = unit(offset), dot(offset, offset)
    facing = dot(towards, spot.normal)
    if facing > 0 and is_clear(world, spot.point, towards, math.sqrt(squared) - 1e-3):
        return towards, facing * squared / (squared**2 + handover_m2**2)
    return towards, 0.0


@compiled
def _in_window(u: float, v: float) -> Vec:
    x = WINDOW_LEFT + u * (WINDOW_RIGHT - WINDOW_LEFT)
    return x, WINDOW_BOTTOM + v * (WINDOW_TOP - WINDOW_BOTTOM), _OUTSIDE_Z


@compiled
def _cell(spot: Spot) -> int:
    index, axis = 0, 0
    for k in range(3):
        index = index * _CELLS[k] + min(max(int(spot.point[k] / _CELL_M + 0.5), 0), _CELLS[k] - 1)
        if abs(spot.normal[k]) > abs(spot.normal[axis]):
            axis = k
    return 6 * index + 2 * axis + (spot.normal[axis] > 0)


def _sun_patches(world: World) -> Array:
    """Thinned to equal brightness, and kept in order so that even dice spread over them evenly."""
    spots = np.zeros((4 * _SUN_PATCHES, 9))
    _follow_sunbeams(world, spots)
    power = spots[:, 6:].sum(axis=1)
    steps = (np.arange(_SUN_PATCHES) + 0.5) / _SUN_PATCHES * power.sum()
    chosen = np.searchsorted(power.cumsum(), steps)
    patches = spots[chosen]
    patches[:, 6:] *= (power.mean() / power[chosen])[:, None]
    return patches[np.lexsort((patches[:, 0], np.round(patches[:, 2] * 3), patches[:, 4] > 0.7))]


@compiled
def _follow_sunbeams(world: World, spots: Array) -> None:
    np.random.seed(0)
    whole_beam = scaled(SUN_KLUX, _WINDOW_M2 * TO_SUN[2] / math.pi)
    for index in range(len(spots)):
        spot = look(world, _in_window(np.random.random(), np.random.random()), scaled(TO_SUN, -1.0))
        spot = lit_side(world, spot, np.random.random())
        accumulate(spots, index, 0, spot.point)
        accumulate(spots, index, 3, spot.normal)
        accumulate(spots, index, 6, tinted(whole_beam, spot.colour))


@compiled
def _survey(world: World, lights: Lights, sums: Array, dice: Array, seed: int) -> None:
    """Wander through the room, adding each spot's light, and a count, to its cell."""
    np.random.seed(seed)
    for walk in range(len(dice)):
        point, normal = EYE, ZERO
        for step in range(_WALK_STEPS):
            towards = unit(along(normal, on_sphere(np.random.random(), np.random.random()), 0.999))
            spot = look(world, point, towards)
            if is_outdoors(spot):
                break
            spot = lit_side(world, spot, np.random.random())
            accumulate(sums, _cell(spot), 0, soft_light(world, lights, spot, dice[walk, step]))
            sums[_cell(spot), 3] += 1
            point, normal = spot.point, spot.normal
