"""An exhaustive search over rotations on tiny panoramas, which yields several candidates.

Once the tilt is undone, a yaw only shifts the columns. So each tilt is tried in turn, and one
Fourier transform along the rows scores all of its yaws.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.image.pyramid import level_within
from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.image.tone_matching import common_tones
from hdrstudio.core.arrays import F32, Array, Floats, Matrix
from hdrstudio.core.panorama.sphere import Sphere, about_axis, angles_of, direction_of, from_euler
from hdrstudio.core.runtime.threads import parallel_map

_SOURCE_PX = 1024
_ROWS = 128  # of the map of detail; it is compared at half this size
_FINE, _BROAD = math.radians(2), math.radians(7)  # the band of detail that is compared
_FAINT_TONES = 0.5  # weaker detail counts for less
_TILT_STEP = math.radians(3.5)
_SAME_ROTATION = math.radians(8)


@dataclass(frozen=True, eq=False)
class Candidate:
    rotation: Matrix  # takes the moving frame to the fixed one
    score: float  # a correlation


class RotationSearch:
    def __init__(self, fixed: SearchImage, moving: SearchImage, sphere: Sphere) -> None:
        level = level_within(sphere.shape, _SOURCE_PX)
        sphere = sphere.at_level(level)
        xs, ys = (
            sphere.angles(np.arange(float(side))[:, None])[:, axis]
            for axis, side in enumerate(sphere.shape[::-1])
        )
        rows, columns = _cells(xs, ys, _ROWS)
        cells = rows[:, None] * 2 * _ROWS + columns
        planes = [
            (fixed.grey(level), fixed.voting(level)),
            (moving.grey(level), moving.opaque(level)),
        ]
        # Rows near a pole show little of the scene, and must not rule the match of tones.
        areas = np.broadcast_to(np.cos(ys).clip(0)[:, None], cells.shape)
        tones = common_tones(*(np.bincount(g.ravel(), areas.ravel(), 256) for g, _ in planes))
        own, self._moving = (
            _detail(curve[grey], voting if voting.size else np.ones(cells.shape), cells)
            for curve, (grey, voting) in zip(tones, planes, strict=True)
        )
        own = own.reshape(_ROWS // 2, 2, _ROWS, 2).mean(axis=(1, 3))
        latitudes = _latitudes(_ROWS // 2)
        longitudes = ((np.arange(_ROWS) + 0.5) / _ROWS - 0.5) * math.tau
        self._directions = direction_of(longitudes, latitudes).astype(F32)
        self._areas = np.cos(latitudes).astype(F32)
        self._spectrum = np.fft.rfft(own * self._areas).conj()
        self._energy = float((own * own * self._areas).sum())

    def candidates(self, tilts_degrees: tuple[float, float], most: int) -> list[Candidate]:
        """The best distinct rotations of any yaw whose tilt lies in a range."""
        found = parallel_map(self._best_yaws, _tilts(*np.radians(tilts_degrees)))
        kept: list[Candidate] = []
        for score, tilt, yaw in sorted((c for each in found for c in each), key=lambda c: -c[0]):
            rotation = from_euler(yaw, 0, 0) @ tilt
            cosines = ((np.trace(rotation @ other.rotation.T) - 1) / 2 for other in kept)
            if all(cosine < math.cos(_SAME_ROTATION) for cosine in cosines):
                kept.append(Candidate(rotation, score))
                if len(kept) == most:
                    break
        return kept

    def _best_yaws(self, tilt: Matrix) -> list[tuple[float, Matrix, float]]:
        level = self._moving[_cells(*angles_of(self._directions @ tilt.astype(F32)), _ROWS)]
        energy = float((level * level * self._areas).sum())
        steps = 4 * _ROWS
        scores = 4 * np.fft.irfft((np.fft.rfft(level) * self._spectrum).sum(axis=0), steps)
        scores /= math.sqrt(energy * self._energy) + 1e-9
        peaks = np.flatnonzero((scores >= np.roll(scores, 1)) & (scores > np.roll(scores, -1)))
        best = peaks[np.argsort(-scores[peaks], kind="stable")[:2]]
        return [(float(scores[at]), tilt, -math.tau * at / steps) for at in best]


def _tilts(least: float, most: float) -> list[Matrix]:
    """Rings of rotations about level axes, evenly spread."""
    tilts = []
    for ring in range(math.ceil(least / _TILT_STEP), math.ceil(most / _TILT_STEP)):
        angle = ring * _TILT_STEP
        count = max(math.ceil(math.tau * math.sin(angle) / _TILT_STEP), 1)
        for axis in np.arange(count) * math.tau / count:
            tilts.append(about_axis(angle * np.array([math.cos(axis), 0, math.sin(axis)])))
    return tilts


def _latitudes(rows: int) -> Array:
    return ((np.arange(rows)[:, None] + 0.5) / rows - 0.5) * math.pi


def _cells(longitudes: Array, latitudes: Array, rows: int) -> tuple[Array, Array]:
    down = (latitudes * (rows / math.pi) + rows / 2).astype(np.intp).clip(0, rows - 1)
    return down, (longitudes * (rows / math.pi) + rows).astype(np.intp).clip(0, 2 * rows - 1)


def _detail(tones: Floats, present: Array, cells: Array) -> Floats:
    """Shapes a few degrees wide at even contrast, so that each part has an equal say."""
    total, weight = (
        np.bincount(cells.ravel(), each.ravel(), 2 * _ROWS**2).reshape(_ROWS, -1)
        for each in (tones * present, present)
    )
    near, far = _blurred(weight, _FINE), _blurred(weight, _BROAD)
    shapes = _blurred(total, _FINE) / near.clip(1e-6) - _blurred(total, _BROAD) / far.clip(1e-6)
    shapes *= near > 0.25 * near.max()
    contrast = np.sqrt(_blurred(shapes * shapes, _BROAD).clip(0) + _FAINT_TONES**2)
    return (shapes / contrast).astype(F32)


def _blurred(plane: Array, sigma: float) -> Array:
    """A Gaussian of the same size everywhere on the sphere, so that it turns with the picture."""
    latitudes = _latitudes(len(plane))
    cycles = np.arange(len(plane) + 1) * sigma / np.cos(latitudes)
    along_rows = np.fft.irfft(np.fft.rfft(plane) * np.exp(-(cycles**2) / 2))
    weights = np.exp(-(((latitudes - latitudes.T) / sigma) ** 2) / 2)
    return np.einsum("ij,jk->ik", weights / weights.sum(axis=1, keepdims=True), along_rows)
