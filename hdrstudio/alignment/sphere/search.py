"""The rotation between two panoramas: candidates from a wide search, refined on patches."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from hdrstudio.alignment.image.pyramid import level_within
from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.image.tone_matching import ToneMatchedPair
from hdrstudio.alignment.methods.protocol import SearchResult
from hdrstudio.alignment.patches.anchors import choose_anchors, patch_size_at
from hdrstudio.alignment.patches.correspondences import NEAR
from hdrstudio.alignment.patches.tracking import Tracks, track
from hdrstudio.alignment.sphere.correlation import RotationSearch
from hdrstudio.alignment.sphere.rotation_fit import fit_rotation
from hdrstudio.alignment.sphere.turned import FINEST_PX, Turntable
from hdrstudio.core.alignment.traces import AutoTrace
from hdrstudio.core.arrays import Matrix
from hdrstudio.core.panorama.sphere import Sphere, euler_angles, from_euler

_TILTS_DEGREES = (0, 15), (15, 50), (50, 181)  # searched in turn, until a match convinces
_JUDGING_PX, _ROUGH_PX = 500, 1150
_CANDIDATES = 3
_WORTH_TRYING = 0.6  # of the best candidate's correlation
_CLEARLY_BETTER = 1.1  # a near tie goes to the earlier: no motion, or else the better correlation
_CONVINCING = 0.35  # the share of patches behind a candidate that ends the search
_PATCHES, _FINAL_PATCHES = 250, 1000
# The errors that it is worth to leave a frame untouched, to keep its rows, and to copy its pixels.
_TRIPOD_PX, _LEVEL_PX, _WHOLE_PIXEL_PX = 0.25, 0.12, 0.08
_STILL = np.eye(3)


@dataclass(frozen=True, eq=False)
class _Estimate:
    rotation: Matrix
    tracks: Tracks  # as they lie after it

    @property
    def support(self) -> float:
        return float(self.tracks.correspondences.agreement(_STILL).sum())

    @property
    def convinces(self) -> bool:
        """Whether many patches lie near their places. Parallax keeps them from lying on them."""
        points = self.tracks.correspondences
        near = self.tracks.matched & (points.distances(_STILL) < NEAR * points.precision_px)
        return bool(near.sum() > _CONVINCING * max(len(near), 20))


class SpherePair:
    """Its results' matrices are rotations that take the moving frame to the fixed one."""

    def __init__(self, fixed: SearchImage, moving: SearchImage, turntable: Turntable) -> None:
        self._images, self._turntable = (fixed, moving), turntable
        self._fixed = {
            size: turntable.turned(fixed, _STILL, size, masked=True)
            for size in (_ROUGH_PX, FINEST_PX)
        }
        self._judging = level_within(fixed.shape, _JUDGING_PX)

    def search(self) -> SearchResult:
        wide, best = RotationSearch(*self._images, self._turntable.sphere), self._try(_STILL)
        for tilts in _TILTS_DEGREES:
            found = wide.candidates(tilts, _CANDIDATES)
            for candidate in found:
                if candidate.score < _WORTH_TRYING * found[0].score:
                    break
                tried = self._try(candidate.rotation)
                if tried.support > _CLEARLY_BETTER * best.support:
                    best = tried
            if best.convinces:
                break
        return self._finish(best)

    def refine(self, start: Matrix) -> SearchResult:
        """Settle on the nearest match to `start`, without looking elsewhere."""
        return self._finish(self._try(start))

    def _try(self, start: Matrix) -> _Estimate:
        nearer = self._step(start, self._judging, 6, _ROUGH_PX)
        return self._step(nearer.rotation, self._judging, 3, _ROUGH_PX)

    def _finish(self, best: _Estimate) -> SearchResult:
        sphere = self._turntable.sphere
        steps = [(self._judging, sphere.matrix_of(best.rotation))]
        finest = level_within(sphere.shape, FINEST_PX)
        for level in range(self._judging - 1, finest - 1, -1) or [finest]:
            finer = self._step(best.rotation, level, 3, FINEST_PX)
            if 4 * finer.support < best.support:  # noise or blur has drowned this level
                break
            best = finer
            steps.append((level, sphere.matrix_of(best.rotation)))
        patches = best.tracks.field(_STILL, 2.0**best.tracks.level)
        trace = AutoTrace("rotation", patches, tuple(steps))
        return SearchResult(_simplest(best.rotation, sphere), trace)

    def _step(self, start: Matrix, level: int, radius: int, size_px: int) -> _Estimate:
        moving = self._turntable.turned(self._images[1], start, size_px)
        pair = ToneMatchedPair(self._fixed[size_px], moving, _STILL)
        size = min(patch_size_at(pair, level), 16 if size_px == _ROUGH_PX else 32)
        most = _PATCHES if size_px == _ROUGH_PX else _FINAL_PATCHES
        anchors = choose_anchors(pair, _STILL, level, size, most)
        tracks = track(pair, _STILL, anchors, level=level, size=size, radius=radius)
        correction, after = fit_rotation(tracks.correspondences, self._turntable.sphere)
        return _Estimate(correction @ start, replace(tracks, correspondences=after))


def _simplest(rotation: Matrix, sphere: Sphere) -> Matrix:
    px_per_radian = float(sphere.px_per_radian[0])
    yaw_px, *tilt_px = (angle * px_per_radian for angle in euler_angles(rotation))
    if math.hypot(yaw_px, *tilt_px) < _TRIPOD_PX:
        return np.eye(3)
    if math.hypot(*tilt_px) > _LEVEL_PX:
        return rotation
    whole = abs(yaw_px - round(yaw_px)) < _WHOLE_PIXEL_PX
    return from_euler((round(yaw_px) if whole else yaw_px) / px_per_radian, 0, 0)
