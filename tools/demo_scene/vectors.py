"""Points, directions and colours as plain triples, which numba keeps in registers."""

from __future__ import annotations

import math
from typing import cast

import numba

from hdrstudio.core.arrays import Array
from hdrstudio.core.runtime.jit import Function

Vec = tuple[float, float, float]
ZERO = (0.0, 0.0, 0.0)


def compiled(function: Function) -> Function:
    """Never cached: these functions call across files, and the cache would miss an edit there.

    They cannot make arrays, because counting references to the scene's would outweigh the tracing.
    """
    options = {"nogil": True, "fastmath": True, "error_model": "numpy", "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


@compiled
def read(table: Array, row: int, column: int) -> Vec:
    return table[row, column] * 1.0, table[row, column + 1] * 1.0, table[row, column + 2] * 1.0


@compiled
def accumulate(table: Array, row: int, column: int, a: Vec) -> None:
    table[row, column] += a[0]
    table[row, column + 1] += a[1]
    table[row, column + 2] += a[2]


@compiled
def along(a: Vec, b: Vec, amount: float) -> Vec:
    """a + amount × b."""
    return a[0] + amount * b[0], a[1] + amount * b[1], a[2] + amount * b[2]


@compiled
def scaled(a: Vec, factor: float) -> Vec:
    return a[0] * factor, a[1] * factor, a[2] * factor


@compiled
def tinted(a: Vec, b: Vec) -> Vec:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@compiled
def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@compiled
def cross(a: Vec, b: Vec) -> Vec:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@compiled
def unit(a: Vec) -> Vec:
    return scaled(a, 1 / math.sqrt(dot(a, a) + 1e-30))


@compiled
def on_sphere(u: float, v: float) -> Vec:
    """Spreads the unit square evenly over the unit sphere."""
    height = 1 - 2 * u
    radius = math.sqrt(max(0.0, 1 - height * height))
    return radius * math.cos(math.tau * v), height, radius * math.sin(math.tau * v)
