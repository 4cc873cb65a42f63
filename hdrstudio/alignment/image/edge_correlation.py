"""An exhaustive search over shift and roll on small images, which yields several candidates.

It correlates the directions of edges rather than tones, so that every textured part of the
picture has an equal say, however bright or contrasty it is.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.image.sampling import warp_level
from hdrstudio.alignment.image.tone_matching import ToneMatchedLevel, ToneMatchedPair
from hdrstudio.core.arrays import F32, Array, Flags, Floats, Matrix
from hdrstudio.core.geometry import at_level, centre, corners, project, rotation, translation
from hdrstudio.core.runtime.jit import kernel

_FAINT_STEP = 0.8  # grey levels across two pixels: weaker edges count for less
_PEAKS_PER_ROLL = 4
_COST_PER_DEGREE = 0.004  # breaks ties, as for a round disc, in favour of the smaller roll
_SAME_PLACE_PX = 3.0


@dataclass(frozen=True, eq=False)
class Candidate:
    matrix: Matrix
    score: float  # a correlation: 1 if all edges of both frames coincide


def candidates(
    pair: ToneMatchedPair,
    level: int,
    reach_px: float,
    rolls_degrees: Sequence[float],
    around: Matrix,
    most: int,
    *,
    bold_only: bool = False,
) -> list[Candidate]:
    """The best distinct transforms within `reach_px` and the given rolls of `around`.

    `bold_only` silences all but the strongest edges, for a small subject in a sea of noise.
    """
    fixed, moving = pair.level(level)
    shape = fixed.grey.shape
    if min(shape) < 3:
        return []
    reach = [min(int(reach_px / 2**level) + 2, size // 2) for size in shape]
    padded = [-(-(size + extra) // 16) * 16 for size, extra in zip(shape, reach, strict=True)]
    window = np.ix_(*(np.arange(-extra, extra + 1) for extra in reach))
    faint = F32(pair.span / 4 if bold_only else _FAINT_STEP)
    edges, edge_energy = _edge_spectrum(fixed, np.eye(3), padded, faint)
    found = []
    for roll in rolls_degrees:
        turned = rotation(roll, centre(shape)) @ at_level(around, level)
        spectrum, energy = _edge_spectrum(moving, turned, padded, faint)
        surface = np.fft.ifft2(edges * spectrum.conj()).real[window].astype(float)
        weight = (1 - _COST_PER_DEGREE * abs(roll)) / np.sqrt(edge_energy * energy + 1e-9)
        peaks = _peaks(surface)
        for score, x, y in peaks[np.argsort(-peaks[:, 0], kind="stable")[:_PEAKS_PER_ROLL]]:
            found.append((score * weight, translation(x - reach[1], y - reach[0]) @ turned))
    kept: list[Candidate] = []
    places: list[Array] = []
    for score, matrix in sorted(found, key=lambda each: -each[0]):
        place = project(matrix, (corners(shape) + centre(shape)) / 2)
        if all(np.abs(place - other).max() > _SAME_PLACE_PX for other in places):
            kept.append(Candidate(at_level(matrix, -level), score))
            places.append(place)
            if len(kept) == most:
                break
    return kept


def _edge_spectrum(
    image: ToneMatchedLevel, matrix: Matrix, padded: list[int], faint: F32
) -> tuple[Array, float]:
    edges = np.zeros(padded, np.complex64)
    energy = _edge_directions(*warp_level(image, matrix), faint, edges)
    return np.fft.fft2(edges), energy


@kernel
def _edge_directions(tones: Floats, present: Flags, faint: F32, edges: Array) -> float:
    energy = 0.0
    for y in range(1, tones.shape[0] - 1):
        for x in range(1, tones.shape[1] - 1):
            if present[y, x - 1] and present[y, x + 1] and present[y - 1, x] and present[y + 1, x]:
                dx, dy = tones[y, x + 1] - tones[y, x - 1], tones[y + 1, x] - tones[y - 1, x]
                scale = 1 / np.sqrt(dx * dx + dy * dy + faint * faint)
                edges[y, x] = complex(dx * scale, dy * scale)
                energy += (dx * dx + dy * dy) * scale * scale
    return energy


@kernel
def _peaks(surface: Array) -> Array:
    """Rows of (height, x, y) for each positive local maximum, placed between pixels."""
    peaks, count = np.empty((surface.size, 3)), 0
    for y in range(1, surface.shape[0] - 1):
        for x in range(1, surface.shape[1] - 1):
            top = surface[y, x]
            highest = top > 0
            for j in range(-1, 2):
                for i in range(-1, 2):
                    highest &= surface[y + j, x + i] <= top
            if highest:
                left, right = surface[y, x - 1], surface[y, x + 1]
                above, below = surface[y - 1, x], surface[y + 1, x]
                dx = (right - left) / (2 * (2 * top - left - right) + 1e-9)
                dy = (below - above) / (2 * (2 * top - above - below) + 1e-9)
                peaks[count, 0] = top + ((right - left) * dx + (below - above) * dy) / 4
                peaks[count, 1], peaks[count, 2] = x + dx, y + dy
                count += 1
    return peaks[:count]
