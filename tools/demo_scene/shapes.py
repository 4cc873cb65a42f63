"""A model made of triangles, and the few shapes from which everything in it is built."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hdrstudio.core.arrays import Array
from tools.demo_scene import textures
from tools.demo_scene.vectors import Vec

# A triangle's columns: three of each of the first three, then its finish.
CORNERS, NORMALS, UVS, COLOUR, TILE, GLOSS, ROUGHNESS, TRANSLUCENCY = 0, 9, 18, 24, 27, 28, 29, 30


@dataclass(frozen=True)
class Finish:
    colour: Vec  # multiplies the tile
    tile: str = "plaster"
    tile_m: float = 1.0
    gloss: float = 0.0  # 1 is a full coat of varnish
    roughness: float = 0.1
    translucency: float = 0.0  # the share of scattered light that leaves by the far side

    def times(self, factor: float) -> Finish:
        red, green, blue = (factor * each for each in self.colour)
        return replace(self, colour=(red, green, blue))


def turn(*, yaw: float = 0, pitch: float = 0, roll: float = 0) -> Array:
    """Degrees. Yaw takes z towards x, pitch z towards y, and roll x towards y."""
    matrix = np.eye(3)
    for degrees, start, end in [(yaw, 2, 0), (pitch, 2, 1), (roll, 0, 1)]:
        step = np.eye(3)
        step[start, start] = step[end, end] = math.cos(math.radians(degrees))
        step[end, start] = math.sin(math.radians(degrees))
        step[start, end] = -step[end, start]
        matrix = matrix @ step
    return matrix


def grid(rows: int, columns: int) -> tuple[Array, Array]:
    """(u, v), each from 0 to 1; u runs along the columns."""
    u, v = np.meshgrid(np.linspace(0, 1, columns), np.linspace(0, 1, rows))
    return u, v


def points(*coordinates: ArrayLike) -> Array:
    return np.stack(np.broadcast_arrays(*coordinates), axis=-1).astype(float)


def _normalised(vectors: Array) -> Array:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-20)


class Model:
    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self._parts: list[Array] = []
        self._turn, self._origin = np.eye(3), np.zeros(3)

    def table(self) -> Array:
        return np.concatenate(self._parts, dtype=np.float32)

    @contextmanager
    def at(self, x: float, y: float, z: float, **degrees: float) -> Iterator[None]:
        """Within the block, shapes are placed relative to this point and turned about it."""
        before = self._turn, self._origin
        self._origin = self._origin + self._turn @ (x, y, z)
        self._turn = self._turn @ turn(**degrees)
        yield
        self._turn, self._origin = before

    def triangles(self, corners: Array, normals: Array, uvs: Array, finish: Finish) -> None:
        tile = textures.NAMES.index(finish.tile)
        look = [*finish.colour, tile, finish.gloss, finish.roughness, finish.translucency]
        columns = [
            (corners @ self._turn.T + self._origin).reshape(-1, 9),
            _normalised(normals @ self._turn.T).reshape(-1, 9),
            uvs.reshape(-1, 6) / finish.tile_m,
            np.tile(look, (len(corners), 1)),
        ]
        self._parts.append(np.hstack(columns))

    def sheet(self, mesh: Array, uvs: Array, finish: Finish, normals: Array | None = None) -> None:
        """A smooth surface through a (rows, columns, 3) mesh of points."""
        if normals is None:
            normals = np.cross(np.gradient(mesh, axis=0), np.gradient(mesh, axis=1))
        index = np.arange(mesh[..., 0].size).reshape(mesh.shape[:2])
        a, b, c, d = index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]
        faces = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
        corners, normals, uvs = (x.reshape(index.size, -1)[faces] for x in (mesh, normals, uvs))
        self.triangles(corners, normals, uvs, finish)

    def box(
        self, low: Vec, high: Vec, finish: Finish, *, radius: float = 0.002, puff: float = 0.0
    ) -> None:
        """With rounded edges, and the grain along its length. `puff` upholsters it."""
        middle, half = np.add(low, high) / 2, np.abs(np.subtract(high, low)) / 2
        radius = min(radius, 0.9 * half.min())
        core, offset, phases = half - radius, self.rng.random(2), self.rng.uniform(0, 7, 3)

        def stations(axis: int) -> Array:
            flat = np.linspace(-core[axis], core[axis], 12 if puff else 2)
            rim = core[axis] + radius * np.array([0.4, 1] if radius > 0.01 else [1])
            return np.concatenate([-rim[::-1], flat, rim]) if radius else flat

        for axis, side in np.ndindex(3, 2):
            long, short = sorted({0, 1, 2} - {axis}, key=lambda each: -half[each])
            u, v = np.meshgrid(stations(long), stations(short))
            mesh = np.empty((*u.shape, 3))
            mesh[..., long], mesh[..., short], mesh[..., axis] = u, v, half[axis] * (2 * side - 1)
            inner = mesh.clip(-core, core)
            normals = _normalised(mesh - inner) if radius else None
            if normals is not None:
                mesh = inner + radius * normals
                if puff:
                    swell = np.cos(1.5 * mesh / half).clip(0) ** 0.6
                    dents = np.sin(11 * mesh + 2 * np.sin(7 * mesh[..., ::-1]) + phases).sum(-1)
                    bulge = swell[..., long] * swell[..., short] * (1 + 0.12 * dents)
                    mesh, normals = mesh + normals * (puff * bulge)[..., None], None
            self.sheet(mesh + middle, points(u, v) + offset, finish, normals)

    def lathe(
        self, profile: Sequence[tuple[float, float]] | Array, finish: Finish, *, sides: int = 28
    ) -> None:
        """Turns a profile of (radius, height) about the y axis."""
        outline = np.array(profile, float)
        # Stations near both ends of each stretch keep a sharp corner from shading as a round one.
        stations = np.add.outer(np.arange(len(outline) - 1), [0, 0.08, 0.92]).ravel()
        stations = np.append(stations, len(outline) - 1)
        if len(outline) < 9:
            outline = points(*(np.interp(stations, range(len(outline)), x) for x in outline.T))
        radius, height = outline[:, :1], outline[:, 1:]
        angle = np.linspace(0, math.tau, sides + 1)
        mesh = points(radius * np.cos(angle), height, radius * np.sin(angle))
        out, up = np.gradient(outline, axis=0).T[..., None]
        normals = points(up * np.cos(angle), -out, up * np.sin(angle))
        upright = np.ptp(height) > np.ptp(radius)
        uvs = points(radius.max() * angle, height) if upright else mesh[..., ::2]
        self.sheet(mesh, uvs, finish, normals)

    def tube(self, path: ArrayLike, start_radius: float, end_radius: float, finish: Finish) -> None:
        spine = np.array(path, float)
        heading = _normalised(np.gradient(spine, axis=0))
        side = _normalised(np.cross(heading, (0.31, 0.13, 0.94)))[:, None]
        u, v = grid(len(spine), 9)
        angle = math.tau * u[..., None]
        normals = side * np.cos(angle) + np.cross(heading[:, None], side) * np.sin(angle)
        radius = (start_radius + (end_radius - start_radius) * v)[..., None]
        self.sheet(spine[:, None] + radius * normals, points(v / 2, u / 8), finish, normals)

    def ball(self, radius: float, finish: Finish) -> None:
        angle = np.linspace(0.01, math.pi - 0.01, 11)
        self.lathe(points(radius * np.sin(angle), -radius * np.cos(angle)), finish, sides=16)
