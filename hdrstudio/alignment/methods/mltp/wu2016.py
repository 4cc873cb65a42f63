"""Wu et al.'s mutual local ternary patterns (2016): shift and roll, below a pixel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.image.pyramid import level_within
from hdrstudio.alignment.image.sampling import warp_level
from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.image.tone_matching import (
    ToneMatchedLevel,
    intensity_mapping,
    overlap_histograms,
)
from hdrstudio.alignment.methods.mltp.ternary import (
    column_histograms,
    gaussian,
    histogram_distances,
    keren_equations,
    ternary_codes,
)
from hdrstudio.alignment.methods.protocol import SearchResult
from hdrstudio.core.alignment.traces import MltpTrace
from hdrstudio.core.arrays import F32, Array, Bytes, Flags, Matrix
from hdrstudio.core.geometry import at_level, centre, corners, project, rotation, translation
from hdrstudio.core.options.align import AlignOptions

_CODED_PX = 2048  # larger frames are coded at a reduced size, where neighbours differ enough
_MATCHING_PX = 400
_SMALLEST_SIDE_PX = 32
# Zero is left out: it alone would need no resampling, and would win by its sharpness.
_ROLLS_DEGREES = np.arange(-11.5, 12, 1.0)
_MOST_ITERATIONS = 12
_SETTLED_PX = 0.02
_GREY_LEVELS = np.arange(256, dtype=F32)


@dataclass(frozen=True, eq=False)
class _Coded:
    """Both frames' codes, in the fixed frame's position."""

    codes: tuple[Bytes, Bytes]
    overlap: Flags
    mappings: tuple[Array, Array]


class _Coder:
    def __init__(self, fixed: SearchImage, moving: SearchImage, options: AlignOptions) -> None:
        self.shape = fixed.shape
        self._images, self._steps = (
            (fixed, moving),
            (F32(options.own_step), F32(options.mapped_step)),
        )

    def code(self, matrix: Matrix, level: int, *, overlap_only: bool = True) -> _Coded:
        """Move first and code after, since a code changes with the direction of its edge."""
        counts = overlap_histograms(*self._images, matrix if overlap_only else np.eye(3), level)
        mappings = intensity_mapping(*counts), intensity_mapping(*counts[::-1])
        views = []
        for image, mapping, move in zip(self._images, mappings, (np.eye(3), matrix), strict=True):
            grey, voting, move = image.grey(level), image.voting(level), at_level(move, level)
            own, present = warp_level(ToneMatchedLevel(grey, _GREY_LEVELS, voting), move)
            views.append(
                (
                    own,
                    warp_level(ToneMatchedLevel(grey, mapping.astype(F32), voting), move)[0],
                    present,
                )
            )
        overlap = views[0][2] & views[1][2]
        a, b = (
            ternary_codes(own, mapped, overlap if overlap_only else present, *self._steps)
            for own, mapped, present in views
        )
        return _Coded((a, b), overlap, mappings)


def search(fixed: SearchImage, moving: SearchImage, options: AlignOptions) -> SearchResult:
    coder, shape = _Coder(fixed, moving, options), fixed.shape
    finest = level_within(shape, _CODED_PX)
    matching = level_within(shape, _MATCHING_PX)
    roll, matrix = _match_histograms(coder, matching, options.reach_px(shape))
    if _likeness(coder, np.eye(3), matching) >= 0.95 * _likeness(coder, matrix, matching):
        roll, matrix = 0.0, np.eye(3)  # a repeating pattern must not lure a still frame away
    coarsest = max(finest, (min(shape) // _SMALLEST_SIDE_PX).bit_length() - 1)
    steps = []
    for level in range(coarsest, finest - 1, -1):
        coded_level = max(min(level - 1, matching), finest)
        settled = _iterate(coder, matrix, level, coded_level)
        # Sparse codes blur to shapeless patches on the smallest levels, and can lead astray.
        if level <= matching or _likeness(coder, settled, matching) > _likeness(
            coder, matrix, matching
        ):
            matrix = settled
        steps.append((level, matrix))
    hardly_moved = np.abs(project(matrix, corners(shape)) - corners(shape)).max() < 2
    if hardly_moved and _likeness(coder, np.eye(3), finest) >= _likeness(coder, matrix, finest):
        matrix = np.eye(3)
    coded = coder.code(matrix, finest)
    trace = MltpTrace(*coded.mappings, finest, coded.codes, coded.overlap, roll, tuple(steps))
    return SearchResult(matrix, trace)


def _iterate(coder: _Coder, matrix: Matrix, level: int, coded_level: int) -> Matrix:
    """Map the tones on the overlap, code, solve and move, until the frame stands still."""
    probes = corners(coder.shape)
    for _ in range(_MOST_ITERATIONS):
        codes = coder.code(matrix, coded_level).codes
        step = at_level(_linear_step(codes, level - coded_level), -coded_level)
        matrix = step @ matrix
        if np.abs(project(step, probes) - probes).max() < _SETTLED_PX * 2**level:
            break
    return matrix


def _likeness(coder: _Coder, matrix: Matrix, level: int) -> float:
    """The share of pixels with a pattern in either frame that have the same one in both."""
    a, b = coder.code(matrix, level).codes
    return float(np.count_nonzero((a == b) & (a > 0)) / (np.count_nonzero(a | b) + 1))


def _match_histograms(coder: _Coder, level: int, reach_px: int) -> tuple[float, Matrix]:
    """Section 4.3: the roll, and the shift, at which the row and column histograms agree best."""
    tried = []
    for roll in sorted(_ROLLS_DEGREES, key=abs):
        turn = rotation(roll, centre(coder.shape))
        codes = coder.code(turn, level, overlap_only=False).codes
        distance, shift = 0.0, []
        for a, b in codes, (codes[0].T.copy(), codes[1].T.copy()):
            reach = min((reach_px >> level) + 1, a.shape[1] // 3)
            distances = histogram_distances(column_histograms(a), column_histograms(b), reach)
            offsets = np.arange(-reach, reach + 1)
            best = int((distances + 1e-6 * np.abs(offsets)).argmin())
            distance += distances[best]
            shift.append(float(offsets[best] * 2**level))
        tried.append((distance, float(roll), translation(*shift) @ turn))
    return min(tried, key=lambda each: each[0])[1:]


def _linear_step(codes: tuple[Bytes, Bytes], reductions: int) -> Matrix:
    """Equation 18 on a level of the codes' Gaussian pyramid, as a motion of the codes."""
    images = [each.astype(F32) for each in codes]
    for _ in range(reductions):
        images = [np.ascontiguousarray(gaussian(image)[::2, ::2]) for image in images]
    phi, k = keren_equations(*map(gaussian, images))
    tx, ty, theta = np.linalg.solve(phi + np.diag(1e-3 * np.diag(phi) + 1e-6), k)
    middle_x, middle_y = np.multiply(centre(images[0].shape), 2**reductions)
    shift = translation(tx * 2**reductions, ty * 2**reductions)
    return shift @ rotation(np.degrees(theta), (middle_x, middle_y))
