"""A displacement for every node: the flow where it is trusted, and a smooth membrane between."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.local.areas import areas_with_evidence
from hdrstudio.alignment.local.flow import Flow
from hdrstudio.alignment.local.patch_costs import MEAN
from hdrstudio.alignment.local.planes import blurred_plane
from hdrstudio.alignment.local.regularise import regularised
from hdrstudio.alignment.local.trust import Trust
from hdrstudio.core.arrays import F32, Flags, Floats

_STIFFNESS = 0.003
_PLAUSIBLE_PX = 4.0  # from what the trusted nodes lead one to expect
_NEEDED = 1.5  # a flow further off must have this many times less cost, or it slid along an edge
_ALONG_EDGES = 0.1  # of an edge's weight across itself; coarser levels saw its ends
_LEAST_WEIGHT = 0.003
_LEADING_SAY = 0.06  # nodes with less follow their neighbours, and may not break away
_TEARING_PX = 8.0  # a thing that moved less cannot be visibly torn
_STEEP = 0.15  # pixels of displacement per pixel
_GAIN_PER_TEAR = 12.0  # a rigid thing gains more, for each steep node that does not match


@dataclass(frozen=True, eq=False)
class Filled:
    vectors: Floats
    trusted: Flags
    known: Flags  # measured, and not interpolated
    freedom: Floats  # from 0 where the transform or the membrane stands, to 1 where detail may lead


def fill(flow: Flow, trust: Trust) -> Filled:
    trusted, still = trust.trusted, np.zeros_like(flow.vectors)
    leeway = np.ones(trusted.shape, F32)
    if not trust.widespread:
        leeway = np.minimum(4 * blurred_plane(trusted.astype(F32), 6), 1)

    def membrane(weights: Floats, wanted: Floats, start: Floats | None = None) -> Floats:
        (xx, xy, yy), (x, y) = weights, wanted
        measurements = np.array([xx, xy, yy, xx * x + xy * y, xy * x + yy * y])
        return regularised(
            measurements, still if start is None else start, flow.moments[MEAN], _STIFFNESS,
            breaks=start is not None, cycles=1 + (start is None),
        )  # fmt: skip

    sure, sure_say = flow.vectors * trusted, np.where(trusted | trust.stays, trust.say, 0)
    sure_weights = (flow.sure_weights(sure) * sure_say).astype(F32)
    expected = membrane(sure_weights, sure)
    near = np.hypot(*(flow.vectors - expected)) < _PLAUSIBLE_PX
    suffices = flow.costs(expected) < _NEEDED * flow.costs(flow.vectors) + flow.noise
    followed = trusted | (trust.alike & near)
    wanted = np.where(followed & near, flow.vectors * leeway, expected)
    wanted = np.where(trusted & (near | ~suffices), flow.vectors, wanted)
    known = followed | trust.stays
    weights = flow.weights * np.where(known, trust.say, 0).astype(F32)
    weights[::2] += _ALONG_EDGES * (weights[0] + weights[2])
    leading = known & ((trust.say > _LEADING_SAY) | ~near)
    vectors = membrane(weights, wanted, np.where(leading, wanted, expected))

    if (torn := _torn(flow, trust, vectors)).any():
        trusted, followed, known = trusted & ~torn, followed & ~torn, known & ~torn
        weights[:, torn] = 0
        vectors = membrane(weights, wanted, np.where(known, vectors, membrane(weights, wanted)))
    known &= weights[0] + weights[2] > _LEAST_WEIGHT * trust.say
    return Filled(vectors, trusted, known, leeway * followed * trust.say)


def _torn(flow: Flow, trust: Trust, vectors: Floats) -> Flags:
    """Things that moved far and changed shape, like a turning head, and so match only in pieces.

    They look better where they were shot, and ghost removal keeps them out of the merge.
    """
    far = np.hypot(*vectors) > _TEARING_PX
    if not far.any():
        return far
    steep = (
        np.abs(np.array(np.gradient(vectors, axis=(1, 2)))).sum(axis=(0, 1)) > _STEEP * flow.stride
    )
    tears = steep & (flow.costs(vectors) > trust.allowed + 4 * flow.noise)
    evidence = trust.gain * trust.trusted - F32(_GAIN_PER_TEAR) * tears
    whole = areas_with_evidence(far, vectors, F32(np.inf), evidence, F32(0))
    around = blurred_plane((far & ~whole).astype(F32), 3) > 0.01
    return around & ~whole & (np.hypot(*flow.vectors) > _TEARING_PX / 4)
