"""The finished model as rays see it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hdrstudio.core.arrays import Array
from tools.demo_scene.rays import FAR, STACK_DEPTH, build_tree, cast_ray
from tools.demo_scene.shapes import COLOUR, NORMALS, TILE, TRANSLUCENCY, UVS
from tools.demo_scene.textures import SIZE, SKY_REPEATS
from tools.demo_scene.vectors import (
    ZERO,
    Vec,
    along,
    compiled,
    cross,
    dot,
    read,
    scaled,
    tinted,
    unit,
)

_CLEARANCE = 3e-4  # rays start this far off a surface, so as not to meet it again


class World(NamedTuple):
    nodes: Array
    edges: Array
    triangles: Array
    tiles: Array
    sky: Array
    stack: Array  # scratch for one ray at a time


class Spot(NamedTuple):
    """Where a ray ended. The normal faces the ray."""

    triangle: int  # −1 for the sky
    distance: float
    point: Vec
    normal: Vec
    colour: Vec


def assemble(triangles: Array, tiles: Array, sky: Array) -> World:
    nodes, order = build_tree(triangles[:, :9].reshape(-1, 3, 3))
    triangles = triangles[order]
    a, b, c = np.split(triangles[:, :9], 3, axis=1)
    edges = np.hstack([a, b - a, c - a])
    return World(nodes, edges, triangles, tiles, sky, np.zeros(STACK_DEPTH, np.int64))


@compiled
def look(world: World, origin: Vec, towards: Vec) -> Spot:
    ray = cast_ray(world.nodes, world.edges, world.stack, origin, towards, FAR / 2, bool(0))
    index, distance, u, v = ray
    if index < 0:
        return Spot(index, distance, along(origin, towards, distance), ZERO, ZERO)
    table, normal, s, t = world.triangles, ZERO, 0.0, 0.0
    for corner, weight in enumerate((1 - u - v, u, v)):
        normal = along(normal, read(table, index, NORMALS + 3 * corner), weight)
        s += weight * table[index, UVS + 2 * corner]
        t += weight * table[index, UVS + 2 * corner + 1]
    face = unit(cross(read(world.edges, index, 3), read(world.edges, index, 6)))
    face = scaled(face, -math.copysign(1.0, dot(face, towards)))
    normal = scaled(unit(normal), math.copysign(1.0, dot(normal, face)))
    texel = _texel(s, t) + int(table[index, TILE]) * SIZE * SIZE
    colour = tinted(read(table, index, COLOUR), read(world.tiles, texel, 0))
    point = along(along(origin, towards, distance), face, _CLEARANCE)
    return Spot(index, distance, point, normal, colour)


@compiled
def is_clear(world: World, origin: Vec, towards: Vec, reach: float) -> bool:
    return cast_ray(world.nodes, world.edges, world.stack, origin, towards, reach, bool(1))[0] < 0


@compiled
def lit_side(world: World, spot: Spot, chance: float) -> Spot:
    """The spot itself, or its far side as often as light passes through."""
    if chance >= world.triangles[spot.triangle, TRANSLUCENCY]:
        return spot
    behind = along(spot.point, spot.normal, -4 * _CLEARANCE)
    return Spot(spot.triangle, spot.distance, behind, scaled(spot.normal, -1.0), spot.colour)


@compiled
def sky_towards(world: World, towards: Vec) -> Vec:
    """Below the horizon this is the light from sunlit grass."""
    if towards[1] < 0:
        return 2.2, 2.7, 1.5
    azimuth = math.atan2(towards[0], towards[2]) / math.tau * SKY_REPEATS + 0.7
    return read(world.sky, _texel(azimuth, min(towards[1], 0.999)), 0)


@compiled
def _texel(u: float, v: float) -> int:
    return math.floor(v * SIZE) % SIZE * SIZE + math.floor(u * SIZE) % SIZE
