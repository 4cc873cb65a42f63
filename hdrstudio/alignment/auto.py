"""The default method: candidates from a wide search, refined on patches to below a pixel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.anchors import choose_anchors, patch_size_at
from hdrstudio.alignment.coarse import candidates
from hdrstudio.alignment.fitting import Fit, consensus, fit
from hdrstudio.alignment.method import Found
from hdrstudio.alignment.pyramid import level_within
from hdrstudio.alignment.scene_motion import scene_motion
from hdrstudio.alignment.search_image import SearchImage
from hdrstudio.alignment.ties import Ties, spread_px
from hdrstudio.alignment.tones import MatchedPair
from hdrstudio.alignment.tracking import Tracks, track
from hdrstudio.core.align_options import AlignOptions
from hdrstudio.core.align_traces import AutoTrace
from hdrstudio.core.arrays import Matrix
from hdrstudio.core.geometry import translation

MOST_ROLL_DEGREES = 12
_JUDGING_PX = 400  # candidates are compared at this size
_CONVINCING = 0.5  # the share of patches behind a candidate that ends the search
_SMALL_AREA = 0.2  # an RMS radius, as a share of the longer side
_PARALLAX_PX = 1000
_PATCHES, _FINAL_PATCHES = 160, 1000
_RADIUS = 3


@dataclass(frozen=True, eq=False)
class Progression:
    """A transform on its way down the pyramid."""

    fit: Fit
    tracks: Tracks
    steps: tuple[tuple[int, Matrix], ...]

    @property
    def support(self) -> float:
        return float(self.tracks.ties.agreement(self.fit.matrix).sum())

    @property
    def merit(self) -> float:
        """Support, and the more for being widely spread: a background surrounds its subject."""
        ties = self.tracks.ties
        return self.support * spread_px(ties.fixed, ties.agreement(self.fit.matrix))


def search(fixed: SearchImage, moving: SearchImage, options: AlignOptions) -> Found:
    return search_within(fixed, moving, options.reach_px(fixed.shape))


def search_within(fixed: SearchImage, moving: SearchImage, reach_px: int) -> Found:
    fixed.grey(0), moving.grey(0)  # one pass over a frame then makes all of its levels
    return _finish(fixed, moving, _rough_search(fixed, moving, reach_px))


def refine(fixed: SearchImage, moving: SearchImage, start: Matrix) -> Found:
    """Settle on the nearest match to `start`, without looking elsewhere."""
    level = level_within(fixed.shape, _JUDGING_PX)
    return _finish(fixed, moving, _step(MatchedPair(fixed, moving, start), start, level, (), 6))


def ties_near(fixed: SearchImage, moving: SearchImage, matrix: Matrix) -> Ties:
    """Full-size tie points for two frames that `matrix` already aligns to a pixel or two."""
    return _tracks(MatchedPair(fixed, moving, matrix), matrix, 0, _RADIUS).by_visibility()


def _rough_search(fixed: SearchImage, moving: SearchImage, reach_px: int) -> Progression:
    """The best candidate, good to about a thousandth of the frame."""
    pair, still = MatchedPair(fixed, moving, np.eye(3)), np.eye(3)
    judging = level_within(pair.shape, _JUDGING_PX)
    best = _step(pair, still, judging, ())
    for level, roll_step, most, bold_only in (
        (judging + 1, 2, 3, False),
        (judging + 1, 2, 2, True),
        (judging, 1, 6, False),
    ):
        rolls = range(-MOST_ROLL_DEGREES, MOST_ROLL_DEGREES + 1, roll_step)
        found = candidates(pair, level, reach_px, rolls, still, most, bold_only=bold_only)
        for candidate in found:
            if candidate.score < 0.4 * found[0].score:
                break
            tried = _try(fixed, moving, candidate.matrix, level, judging)
            # A near tie goes to the earlier one: no motion, or else the better correlation.
            if tried.merit > 1.1 * best.merit:
                best = tried
        if best.support > _CONVINCING * max(best.tracks.ties.strengths.sum(), 20):
            break
    if not 0 < best.merit < best.support * _SMALL_AREA * max(pair.shape):
        return best
    # Detail in one small area, such as a round disc, can suggest a roll that it cannot prove.
    ties, weights = best.tracks.ties, best.tracks.ties.agreement(best.fit.matrix)
    shift = translation(*np.average(ties.fixed - ties.moving, axis=0, weights=weights))
    unrolled = _try(fixed, moving, shift, best.steps[0][0], judging)
    return unrolled if unrolled.support > 0.85 * best.support else best


def _try(
    fixed: SearchImage, moving: SearchImage, start: Matrix, found_at: int, level: int
) -> Progression:
    pair, steps = MatchedPair(fixed, moving, start), ((found_at, start),)
    return _step(pair, _step(pair, start, level, steps).fit.matrix, level, steps)


def _finish(fixed: SearchImage, moving: SearchImage, best: Progression) -> Found:
    """Follow each patch down the pyramid on its own, so that near and far things both count."""
    matrix, ties, coarsest = best.fit.matrix, best.tracks.ties, best.tracks.level
    pair = MatchedPair(fixed, moving, matrix)
    anchors = choose_anchors(pair, matrix, 0, patch_size_at(pair, 0), _FINAL_PATCHES)
    guesses = np.zeros_like(anchors)
    level = coarsest
    while True:
        size, radius = patch_size_at(pair, level), _RADIUS
        if level:  # smaller patches straddle fewer depths
            size, radius = (min(size, 16), 5) if level == coarsest else (min(size, 24), radius)
        tracks = track(
            pair, matrix, anchors, level=level, size=size, radius=radius, guesses_px=guesses
        )
        if level < coarsest:
            tracks = tracks.keeping_better(best.tracks)
        scene = scene_motion(tracks, matrix, pair.shape)
        matrix, ties = scene.fit.matrix, scene.ties
        best = Progression(scene.fit, tracks, (*best.steps, (level, matrix)))
        guesses = tracks.remaining_px(matrix)
        # Parallax that shows at this size dwarfs what finer levels could add, and there the fit
        # would shrink onto one small surface.
        if level == 0 or (not scene.unanimous and max(pair.shape) >> level >= _PARALLAX_PX):
            break
        # Patches that all agree closely are sure to be found again two levels down.
        close = tracks.ties.median_px(tracks.ties.distances(matrix)) < tracks.ties.precision_px
        level = max(level - (2 if scene.unanimous and close else 1), 0)
    patches = best.tracks.field(matrix, 2.0**best.tracks.level)
    return Found(matrix, AutoTrace(best.fit.model, patches, best.steps), ties)


def _tracks(pair: MatchedPair, matrix: Matrix, level: int, radius: int) -> Tracks:
    size = patch_size_at(pair, level)
    anchors = choose_anchors(pair, matrix, level, size, _PATCHES if level else 2 * _PATCHES)
    return track(pair, matrix, anchors, level=level, size=size, radius=radius)


def _step(
    pair: MatchedPair,
    start: Matrix,
    level: int,
    steps: tuple[tuple[int, Matrix], ...],
    radius: int = _RADIUS,
) -> Progression:
    tracks = _tracks(pair, start, level, radius)
    fitted = fit(tracks.ties, consensus(tracks.ties, start), pair.shape)
    return Progression(fitted, tracks, (*steps, (level, fitted.matrix)))
