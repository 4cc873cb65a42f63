"""The smoothest field that honours the measurements, with breaks at edges of depth.

It minimises the weighted squared misses plus the weighted squared differences between neighbouring
nodes. Multigrid carries measurements across plain areas of any size in a few cycles.
"""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, U64, Floats
from hdrstudio.core.runtime.jit import kernel

# Planes of a system, each with a border of zeros. The first five are as `measure` gives them.
_XX, _XY, _YY, _X, _Y, _RIGHT, _DOWN = range(7)
_BREAK_PX = 0.7  # one surface seldom differs by more from node to node
_EDGE_TONES = 40.0  # things at different depths tend to differ by as much
_ANCHOR = 1e-5  # pulls towards the transform, so that a field fades far from any measurement
_COARSEST_NODES = 12
_SWEEPS = 3
_DAMPING = 0.8  # Jacobi's sweeps leave a chequered error alone without it
_COARSE_COUPLING = 0.55  # block-wise corrections are twice as rough as the smooth ones they mimic


def regularised(
    measurements: Floats, start: Floats, tones: Floats, stiffness: float, *, breaks: bool = True,
    cycles: int = 1,
) -> Floats:  # fmt: skip
    """Neighbours are coupled by `stiffness`: less so across an edge of `tones` and, with `breaks`,
    where `start` has them apart."""
    settings = F32(stiffness), F32(breaks * _BREAK_PX**-2), F32(_EDGE_TONES**-2), F32(_ANCHOR)
    system = _system_of(measurements, start, tones, *settings)
    vectors = np.zeros((2, *system.shape[1:]), np.float32)
    vectors[:, 1:-1, 1:-1] = start
    for _ in range(cycles):
        _cycle(system, vectors)
    return np.ascontiguousarray(vectors[:, 1:-1, 1:-1])


def _cycle(system: Floats, vectors: Floats) -> None:
    if (system.shape[1] - 2) * (system.shape[2] - 2) <= _COARSEST_NODES:
        _relax(system, vectors, 10 * _SWEEPS)
        return
    _relax(system, vectors, _SWEEPS)
    coarse = _restricted(system, vectors)
    correction = np.zeros((2, *coarse.shape[1:]), np.float32)
    _cycle(coarse, correction)
    _correct(vectors, correction)
    _relax(system, vectors, _SWEEPS)


@kernel
def _system_of(
    measurements: Floats, start: Floats, tones: Floats, stiffness: F32, per_px: F32,
    per_tone: F32, anchor: F32,
) -> Floats:  # fmt: skip
    rows, columns = tones.shape
    system = np.zeros((7, rows + 2, columns + 2), F32)
    for j in range(rows):
        for plane in range(5):
            source, target = measurements[plane, j], system[plane, j + 1, 1:]
            extra = anchor if plane in (_XX, _YY) else F32(0)
            for i in range(U64(columns)):
                target[i] = source[i] + extra
        for down in range(2 if j + 1 < rows else 1):
            xs, ys, own = start[0, j], start[1, j], tones[j]
            next_xs, next_ys = start[0, j + down, 1 - down :], start[1, j + down, 1 - down :]
            other, target = tones[j + down, 1 - down :], system[_RIGHT + down, j + 1, 1:]
            for i in range(U64(len(other))):
                dx, dy, step = next_xs[i] - xs[i], next_ys[i] - ys[i], other[i] - own[i]
                edge = step * step * per_tone if step == step else F32(0)
                target[i] = stiffness / ((F32(1) + (dx * dx + dy * dy) * per_px) * (F32(1) + edge))
    return system


@kernel
def _relax(system: Floats, vectors: Floats, sweeps: int) -> None:
    """Damped Jacobi sweeps, which vectorise."""
    planes, flat = system.reshape(7, -1), vectors.reshape(2, -1)
    xx, xy, yy, right, down = planes[_XX], planes[_XY], planes[_YY], planes[_RIGHT], planes[_DOWN]
    one, row, count = U64(1), U64(system.shape[2]), U64(planes.shape[1] - 2 * system.shape[2])
    pulls, xs, ys = np.empty((2, count), F32), flat[0], flat[1]
    pull_x, pull_y = pulls[0], pulls[1]
    for _ in range(sweeps):
        for axis in range(2):
            values, wanted, pull = flat[axis], planes[_X + axis], pulls[axis]
            for k in range(count):
                i = k + row
                sideways = right[i] * values[i + one] + right[i - one] * values[i - one]
                pull[k] = wanted[i] + sideways + down[i] * values[i + row] + down[k] * values[k]
        for k in range(count):
            i = k + row
            coupling = right[i] + right[i - one] + down[i] + down[k] + F32(1e-12)
            a, b, c = xx[i] + coupling, xy[i], yy[i] + coupling
            scale = F32(_DAMPING) / max(a * c - b * b, F32(1e-5) * a * c)
            xs[i] = F32(1 - _DAMPING) * xs[i] + (c * pull_x[k] - b * pull_y[k]) * scale
            ys[i] = F32(1 - _DAMPING) * ys[i] + (a * pull_y[k] - b * pull_x[k]) * scale


@kernel
def _restricted(system: Floats, vectors: Floats) -> Floats:
    """The system for a correction that is constant over each 2×2 block of nodes."""
    rows, columns = system.shape[1] - 2, system.shape[2] - 2
    coarse = np.zeros((7, (rows + 1) // 2 + 2, (columns + 1) // 2 + 2), F32)
    left_over, one, two = np.zeros(columns + 2, F32), U64(1), U64(2)
    for j in range(1, rows + 1):
        right, down, up, to = (
            system[_RIGHT, j],
            system[_DOWN, j],
            system[_DOWN, j - 1],
            (j + 1) // 2,
        )
        for plane in range(7):
            source = system[plane, j]
            if plane in (_X, _Y):
                axis = plane - _X
                own, above, below = vectors[axis, j], vectors[axis, j - 1], vectors[axis, j + 1]
                by_x, by_y = system[_XX + axis, j], system[_XY + axis, j]
                xs, ys = vectors[0, j], vectors[1, j]
                for k in range(U64(columns)):
                    i = k + one
                    pull = right[i] * (own[i + one] - own[i]) + right[k] * (own[k] - own[i])
                    pull += down[i] * (below[i] - own[i]) + up[i] * (above[i] - own[i])
                    left_over[i] = source[i] + pull - by_x[i] * xs[i] - by_y[i] * ys[i]
                source = left_over
            if plane == _DOWN and j % 2:
                continue
            share = F32(_COARSE_COUPLING if plane >= _RIGHT else 1)
            first, target = F32(plane != _RIGHT) * share, coarse[plane, to]
            for k in range(U64((columns + 1) // 2)):
                target[k + one] += first * source[two * k + one] + share * source[two * k + two]
    return coarse


@kernel
def _correct(vectors: Floats, correction: Floats) -> None:
    for axis in range(2):
        for j in range(1, vectors.shape[1] - 1):
            target, source = vectors[axis, j], correction[axis, (j + 1) // 2]
            for i in range(U64(1), U64(len(target) - 1)):
                target[i] += source[(i + U64(1)) >> U64(1)]
