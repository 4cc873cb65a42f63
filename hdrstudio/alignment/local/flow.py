"""Every node's displacement, from coarse to fine, after dense inverse search (Kroeger 2016)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.local.measure import measure
from hdrstudio.alignment.local.patch_costs import (
    CONTRAST,
    MEAN,
    PATCH_PX,
    node_costs,
    patch_moments,
)
from hdrstudio.alignment.local.planes import enlarged, halved_plane
from hdrstudio.alignment.local.regularise import regularised
from hdrstudio.alignment.local.search import propagate
from hdrstudio.core.arrays import F32, Floats, Shape
from hdrstudio.core.runtime.jit import kernel

REACH = 0.04  # of the longer side
SMALLEST_PX = 3 * PATCH_PX
_COARSEST_PX = 160
_DENSE_PX = 1100  # on larger levels the patches stop overlapping, which bounds the cost
_SEARCHED_PX = 640  # larger levels only pass on what these have found
_NEARBY_PX = 2
_LEAST_NOISE = 0.6  # the cost that rounding to 8 bits causes
_INHERITED = 0.25  # of a coarser node's weight, which the nodes that replace it share
_FINE_LEVELS = 2


@dataclass(frozen=True)
class _Temper:
    steps: int
    stiffness: float
    noise_slopes: float  # these two are `measure`'s
    steady: float


# Coarse levels must not stray, since their errors double at every level. The last ones can only
# add a pixel or two, and follow the faintest detail.
_CAUTIOUS, _SUPPLE = _Temper(2, 0.05, 0.3, 0.0), _Temper(1, 0.007, 0.02, 0.5)


@dataclass(frozen=True, eq=False)
class Flow:
    """One level's planes and nodes. Lengths are in its pixels."""

    guide: Floats
    frame: Floats
    stride: int
    moments: Floats
    noise: F32  # the cost of a perfect match
    vectors: Floats  # (2, rows, columns)
    weights: Floats  # xx, xy and yy

    def costs(self, vectors: Floats) -> Floats:
        return node_costs(self.guide, self.frame, self.stride, vectors)

    def sure_weights(self, vectors: Floats) -> Floats:
        """The weights xx, xy and yy at `vectors`, of only what stands clear of the noise."""
        cautious = F32(_CAUTIOUS.noise_slopes), F32(_CAUTIOUS.steady)
        planes = self.guide, self.frame, self.stride, self.moments
        return measure(*planes, self.noise, vectors, *cautious)[:3]


def halvings(shape: Shape) -> int:
    count = 0
    while max(shape) >> count > _COARSEST_PX and min(shape) >> count >= 2 * SMALLEST_PX:
        count += 1
    return count


def margin_for(shape: Shape) -> int:
    """How far beyond the reference the frame's plane should reach."""
    return 2 << halvings(shape)


def find_flow(guide: Floats, frame: Floats) -> Flow:
    planes = [(guide, frame)]
    for _ in range(halvings((guide.shape[0], guide.shape[1]))):
        planes.append((halved_plane(planes[-1][0]), halved_plane(planes[-1][1])))
    flow = None
    for level in reversed(range(len(planes))):
        temper = _SUPPLE if flow and level < _FINE_LEVELS else _CAUTIOUS
        flow = _refined(*planes.pop(), flow, temper)
    assert flow is not None
    return flow


def _refined(guide: Floats, frame: Floats, coarser: Flow | None, temper: _Temper) -> Flow:
    stride = PATCH_PX if max(guide.shape) > _DENSE_PX else PATCH_PX // 2
    moments = patch_moments(guide, stride)
    if coarser is None:
        zoom, radius = 1, int(REACH * max(guide.shape)) + 1
        inherited, earlier = np.split(np.zeros((5, *moments.shape[1:]), F32), [2])
    else:
        zoom, radius = 2 * coarser.stride // stride, _NEARBY_PX * (max(guide.shape) <= _SEARCHED_PX)
        inherited = 2 * enlarged(coarser.vectors, zoom, *moments.shape[1:])
        earlier = enlarged(coarser.weights, zoom, *moments.shape[1:])
    vectors, costs = inherited.copy(), node_costs(guide, frame, stride, inherited)
    noise = _noise_of(costs, moments[CONTRAST])
    propagate(guide, frame, stride, moments, noise, radius, 1, vectors, costs)
    propagate(guide, frame, stride, moments, noise, 0, -1, vectors, costs)
    for _ in range(temper.steps):
        settings = F32(temper.noise_slopes), F32(temper.steady)
        measurements = measure(guide, frame, stride, moments, noise, vectors, *settings)
        _inherit(earlier, inherited, vectors, F32(_INHERITED / zoom**2), measurements)
        vectors = regularised(measurements, vectors, moments[MEAN], temper.stiffness)
    return Flow(guide, frame, stride, moments, noise, vectors, measurements[:3])


def _noise_of(costs: Floats, contrast: Floats) -> F32:
    """Among patches that are not simply clipped, the best quarter match but for noise."""
    shown = costs[::2, ::2][(contrast[::2, ::2] > _LEAST_NOISE / 4) & (costs[::2, ::2] >= 0)]
    quartile = np.partition(shown, len(shown) // 4)[len(shown) // 4] if len(shown) else 0
    return F32(max(quartile, _LEAST_NOISE))


@kernel
def _inherit(
    weights: Floats, inherited: Floats, vectors: Floats, share: F32, measurements: Floats
) -> None:
    """Soft shading, which noise drowns at this level, still has the say that it had one up."""
    for j in range(vectors.shape[1]):
        for i in range(np.uint64(vectors.shape[2])):
            x, y = inherited[0, j, i], inherited[1, j, i]
            moved = (vectors[0, j, i] - x) ** 2 + (vectors[1, j, i] - y) ** 2
            own = measurements[0, j, i] + measurements[2, j, i]
            kept = share / ((F32(1) + F32(10) * own) * (F32(1) + moved * moved))
            xx, xy, yy = kept * weights[0, j, i], kept * weights[1, j, i], kept * weights[2, j, i]
            measurements[0, j, i] += xx
            measurements[1, j, i] += xy
            measurements[2, j, i] += yy
            measurements[3, j, i] += xx * x + xy * y
            measurements[4, j, i] += xy * x + yy * y
