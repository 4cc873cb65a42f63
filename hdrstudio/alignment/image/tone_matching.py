"""Two exposures brought to one tone scale, on which only what both of them show remains."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.image.grey import halved
from hdrstudio.alignment.image.pyramid import level_within
from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.core.arrays import F32, Array, Bytes, Flags, Floats, Matrix
from hdrstudio.core.geometry import at_level
from hdrstudio.core.runtime.jit import kernel

_WORKING_PX = 1280
_HISTOGRAM_SAMPLES = 60_000
_SLOPE_PER_TWIST = 0.342 / (2 * 0.6745)  # for white noise under the patches' filters
_CODE_EDGES = np.arange(257) - 0.5


@dataclass(frozen=True, eq=False)
class ToneMatchedLevel:
    """One level of one frame; `tones[grey]` is its value on the common scale."""

    grey: Bytes
    tones: Floats
    voting: Flags


class ToneMatchedPair:
    """One unit of the common scale is about one grey level of the frame that shows less."""

    def __init__(self, fixed: SearchImage, moving: SearchImage, matrix: Matrix) -> None:
        """The tones are matched where the frames overlap, if `matrix` aligns them."""
        self.images, self.shape = (fixed, moving), fixed.shape
        self._working = level_within(self.shape, _WORKING_PX)
        self._tones = common_tones(*overlap_histograms(fixed, moving, matrix, self._working))
        self.span = max(float(self._tones[0][-1]), float(self._tones[1][-1]), 1.0)
        self._reduced: dict[tuple[int, int], Bytes] = {}

    def level(self, level: int) -> tuple[ToneMatchedLevel, ToneMatchedLevel]:
        return self._toned(0, level), self._toned(1, level)

    def noise_slopes(self, level: int) -> Array:
        """For each frame, the RMS slope that a patch of its finest grain alone would show."""
        slopes = np.zeros(2)
        for side, image in enumerate(self.level(level)):
            rows = image.tones[image.grey[::16]], image.tones[image.grey[1::16]]
            twist = np.diff(rows[0][: len(rows[1])] - rows[1], axis=1)
            if twist.size:
                slopes[side] = _SLOPE_PER_TWIST * np.median(np.abs(twist))
        return slopes

    def _toned(self, side: int, level: int) -> ToneMatchedLevel:
        image = self.images[side]
        if level <= self._working:
            return ToneMatchedLevel(image.grey(level), self._tones[side], image.voting(level))
        tones = np.linspace(0, self.span, 256, dtype=F32)
        return ToneMatchedLevel(self._stretched(side, level), tones, image.voting(level))

    def _stretched(self, side: int, level: int) -> Bytes:
        """Matched first and reduced after, so that detail below one grey level survives."""
        if (side, level) not in self._reduced:
            if level == self._working + 1:
                table = np.rint(self._tones[side] * (255 / self.span)).astype(np.uint8)
                made = _halve_through(self.images[side].grey(self._working), table)
            else:
                made = halved(self._stretched(side, level - 1))
            self._reduced[side, level] = made
        return self._reduced[side, level]


def overlap_histograms(
    fixed: SearchImage, moving: SearchImage, matrix: Matrix, level: int
) -> Array:
    """Both frames' counts of grey levels, where `matrix` lays one over the other."""
    grey = fixed.grey(level)
    return _count_overlap(
        grey, fixed.voting(level), moving.grey(level), moving.voting(level),
        np.linalg.inv(at_level(matrix, level)), int(np.sqrt(grey.size / _HISTOGRAM_SAMPLES)) | 1,
    )  # fmt: skip


def common_tones(fixed_counts: Array, moving_counts: Array) -> tuple[Floats, Floats]:
    """Climb both cumulative histograms together, rising only as fast as the flatter frame does.

    What either frame clips or drowns is thus flat in both, and noise is the same at any tone.
    """
    ranks = _ranks(fixed_counts), _ranks(moving_counts)
    stops = np.union1d(*ranks)
    a, b = (np.diff(np.interp(stops, each, _CODE_EDGES)) for each in ranks)
    common = np.append(0, np.cumsum(a * b / np.maximum(np.hypot(a, b), 1e-9)))
    used = np.interp([1e-5, 1 - 1e-5], stops, common)
    common = common.clip(*used) - used[0]
    area = np.append(0, np.cumsum((common[1:] + common[:-1]) / 2 * np.diff(stops)))
    fixed, moving = (np.diff(np.interp(each, stops, area)) / np.diff(each) for each in ranks)
    return fixed.astype(F32), moving.astype(F32)


def intensity_mapping(source_counts: Array, target_counts: Array) -> Array:
    """For each grey level of one frame, the level with the same rank in the other."""
    ranks = _ranks(source_counts)
    return np.interp((ranks[1:] + ranks[:-1]) / 2, _ranks(target_counts), _CODE_EDGES).clip(0, 255)


def _ranks(counts: Array) -> Array:
    """The share of pixels below each edge between grey levels; strictly rising."""
    running = np.append(0, np.cumsum(counts + 1e-9 * (counts.sum() + 1)))
    return running / running[-1]


@kernel
def _count_overlap(
    fixed: Bytes, fixed_voting: Flags, moving: Bytes, moving_voting: Flags, m: Matrix, step: int
) -> Array:
    counts = np.zeros((2, 256), np.int64)
    for v in range(0, fixed.shape[0], step):
        for u in range(0, fixed.shape[1], step):
            scale = 1 / (m[2, 0] * u + m[2, 1] * v + m[2, 2])
            x = (m[0, 0] * u + m[0, 1] * v + m[0, 2]) * scale + 0.5
            y = (m[1, 0] * u + m[1, 1] * v + m[1, 2]) * scale + 0.5
            if not (0 <= x < moving.shape[1] and 0 <= y < moving.shape[0]):
                continue
            if fixed_voting.size and not fixed_voting[v, u]:
                continue
            if moving_voting.size and not moving_voting[int(y), int(x)]:
                continue
            counts[0, fixed[v, u]] += 1
            counts[1, moving[int(y), int(x)]] += 1
    return counts


@kernel
def _halve_through(grey: Bytes, table: Bytes) -> Bytes:
    half = np.empty((grey.shape[0] // 2, grey.shape[1] // 2), np.uint8)
    for y in range(half.shape[0]):
        upper, lower = grey[2 * y], grey[2 * y + 1]
        for x in range(half.shape[1]):
            total = table[upper[2 * x]] + table[upper[2 * x + 1]]
            half[y, x] = (total + table[lower[2 * x]] + table[lower[2 * x + 1]] + 2) >> 2
    return half
