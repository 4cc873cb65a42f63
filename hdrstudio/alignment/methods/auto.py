"""The default method: candidates from a wide search, refined on patches to below a pixel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.image.edge_correlation import candidates
from hdrstudio.alignment.image.pyramid import level_within
from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.image.tone_matching import ToneMatchedPair
from hdrstudio.alignment.methods.protocol import SearchResult
from hdrstudio.alignment.patches.anchors import choose_anchors, patch_size_at
from hdrstudio.alignment.patches.correspondences import Correspondences, spread_px
from hdrstudio.alignment.patches.scene_motion import scene_motion
from hdrstudio.alignment.patches.small_subject import without_overreach
from hdrstudio.alignment.patches.tracking import Tracks, track
from hdrstudio.alignment.patches.transform_fit import TransformFit, fit_transform, ransac
from hdrstudio.core.alignment.traces import AutoTrace
from hdrstudio.core.arrays import Matrix
from hdrstudio.core.geometry import translation
from hdrstudio.core.options.align import AlignOptions

MOST_ROLL_DEGREES = 12
_JUDGING_PX = 400  # candidates are compared at this size
_CONVINCING = 0.5  # the share of patches behind a candidate that ends the search
_SMALL_AREA = 0.2  # an RMS radius, as a share of the longer side
_PARALLAX_PX = 1000
_PATCHES, _FINAL_PATCHES = 160, 1000
_RADIUS = 3
_WORTH_TRYING = 0.4  # of the best candidate's correlation; weaker ones are chance
_CLEARLY_BETTER = 1.1  # a near tie goes to the earlier: no motion, or else the better correlation
_AS_GOOD_UNROLLED = 0.85  # of the support; a roll must earn more than this costs


@dataclass(frozen=True, eq=False)
class Estimate:
    """A transform on its way down the pyramid."""

    fit: TransformFit
    tracks: Tracks
    steps: tuple[tuple[int, Matrix], ...]

    @property
    def support(self) -> float:
        return float(self.tracks.correspondences.agreement(self.fit.matrix).sum())

    @property
    def merit(self) -> float:
        """Support, and the more for being widely spread: a background surrounds its subject."""
        correspondences = self.tracks.correspondences
        return self.support * spread_px(
            correspondences.fixed, correspondences.agreement(self.fit.matrix)
        )


def search(fixed: SearchImage, moving: SearchImage, options: AlignOptions) -> SearchResult:
    return search_within(fixed, moving, options.reach_px(fixed.shape))


def search_within(fixed: SearchImage, moving: SearchImage, reach_px: int) -> SearchResult:
    fixed.grey(0), moving.grey(0)  # one pass over a frame then makes all of its levels
    return _finish(fixed, moving, _rough_search(fixed, moving, reach_px))


def refine(fixed: SearchImage, moving: SearchImage, start: Matrix) -> SearchResult:
    """Settle on the nearest match to `start`, without looking elsewhere."""
    level = level_within(fixed.shape, _JUDGING_PX)
    return _finish(fixed, moving, _step(ToneMatchedPair(fixed, moving, start), start, level, (), 6))


def correspondences_near(
    fixed: SearchImage, moving: SearchImage, matrix: Matrix
) -> Correspondences:
    """Full-size correspondences for two frames that `matrix` already aligns to a pixel or two."""
    return _tracks(ToneMatchedPair(fixed, moving, matrix), matrix, 0, _RADIUS).by_visibility()


def _rough_search(fixed: SearchImage, moving: SearchImage, reach_px: int) -> Estimate:
    """The best candidate, good to about a thousandth of the frame."""
    pair, still = ToneMatchedPair(fixed, moving, np.eye(3)), np.eye(3)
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
            if candidate.score < _WORTH_TRYING * found[0].score:
                break
            tried = _try(fixed, moving, candidate.matrix, level, judging)
            if tried.merit > _CLEARLY_BETTER * best.merit:
                best = tried
        if best.support > _CONVINCING * max(best.tracks.correspondences.strengths.sum(), 20):
            break
    if not 0 < best.merit < best.support * _SMALL_AREA * max(pair.shape):
        return best
    # Detail in one small area, such as a round disc, can suggest a roll that it cannot prove.
    correspondences, weights = (
        best.tracks.correspondences,
        best.tracks.correspondences.agreement(best.fit.matrix),
    )
    shift = translation(
        *np.average(correspondences.fixed - correspondences.moving, axis=0, weights=weights)
    )
    unrolled = _try(fixed, moving, shift, best.steps[0][0], judging)
    return unrolled if unrolled.support > _AS_GOOD_UNROLLED * best.support else best


def _try(
    fixed: SearchImage, moving: SearchImage, start: Matrix, found_at: int, level: int
) -> Estimate:
    pair, steps = ToneMatchedPair(fixed, moving, start), ((found_at, start),)
    return _step(pair, _step(pair, start, level, steps).fit.matrix, level, steps)


def _finish(fixed: SearchImage, moving: SearchImage, best: Estimate) -> SearchResult:
    """Follow each patch down the pyramid on its own, so that near and far things both count."""
    matrix, correspondences, coarsest = (
        best.fit.matrix,
        best.tracks.correspondences,
        best.tracks.level,
    )
    pair = ToneMatchedPair(fixed, moving, matrix)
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
        matrix, correspondences = scene.fit.matrix, scene.correspondences
        best = Estimate(scene.fit, tracks, (*best.steps, (level, matrix)))
        guesses = tracks.remaining_px(matrix)
        # Parallax that shows at this size dwarfs what finer levels could add, and there the fit
        # would shrink onto one small surface.
        if level == 0 or (not scene.unanimous and max(pair.shape) >> level >= _PARALLAX_PX):
            break
        # Patches that all agree closely are sure to be found again two levels down.
        close = (
            tracks.correspondences.median_px(tracks.correspondences.distances(matrix))
            < tracks.correspondences.precision_px
        )
        level = max(level - (2 if scene.unanimous and close else 1), 0)
    fitted = without_overreach(best.tracks.correspondences, correspondences, best.fit, pair.shape)
    patches = best.tracks.field(fitted.matrix, 2.0**best.tracks.level)
    trace = AutoTrace(fitted.model, patches, (*best.steps[:-1], (level, fitted.matrix)))
    return SearchResult(fitted.matrix, trace, correspondences if fitted is best.fit else None)


def _tracks(pair: ToneMatchedPair, matrix: Matrix, level: int, radius: int) -> Tracks:
    size = patch_size_at(pair, level)
    anchors = choose_anchors(pair, matrix, level, size, _PATCHES if level else 2 * _PATCHES)
    return track(pair, matrix, anchors, level=level, size=size, radius=radius)


def _step(
    pair: ToneMatchedPair,
    start: Matrix,
    level: int,
    steps: tuple[tuple[int, Matrix], ...],
    radius: int = _RADIUS,
) -> Estimate:
    tracks = _tracks(pair, start, level, radius)
    fitted = fit_transform(
        tracks.correspondences, ransac(tracks.correspondences, start), pair.shape
    )
    return Estimate(fitted, tracks, (*steps, (level, fitted.matrix)))
