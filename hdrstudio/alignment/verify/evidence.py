"""Measurements of how well a transform aligns two frames, made with no knowledge of its search."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.image.edge_correlation import candidates
from hdrstudio.alignment.image.pyramid import CHECKED_PX, level_within
from hdrstudio.alignment.image.sampling import warp_level
from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.image.tone_matching import ToneMatchedPair
from hdrstudio.alignment.patches.anchors import choose_anchors, patch_size_at
from hdrstudio.alignment.patches.correspondences import NEAR, spread_px
from hdrstudio.alignment.patches.scene_motion import SceneMotion, scene_motion
from hdrstudio.alignment.patches.tracking import Tracks, track
from hdrstudio.core.alignment.traces import PatchField
from hdrstudio.core.arrays import Array, Flags, Matrix, Points
from hdrstudio.core.geometry import at_level, project
from hdrstudio.core.runtime.threads import lazy_property

_WIDE_PX, _RIVAL_PX = 640, 200
_REGIONS = 100
_LIGHTING_PX = 64  # at this size parallax hardly shows
_RELIT, _RELIT_TONES = 0.2, 5.0  # further apart than noise and a phone's tone curves put two tones
_WIDE_RADIUS = 5
_CONFIRMING_SHARE = 0.35  # unrelated pictures reach 0.2, and heavy parallax falls to 0.4
_FAINT_SPAN = 16  # grey levels that both frames show
_FAINT_SLOPE = 0.5  # grey levels per pixel; a patch below it holds little more than noise
# Correlations this close are equal within noise: within one search window, and between two.
_EQUAL_NEARBY, _EQUAL_ELSEWHERE = 0.05, 0.03
# Shares of the agreeing detail that must fit a second place too for a pattern to repeat. A wide
# search that proposes the very shift is evidence itself, so it needs less.
_REPEATS_NEARBY, _REPEATS_ELSEWHERE = 0.7, 0.5
_DISTINCT_PX = 2.0  # of the searched level; a nearer peak is a shoulder of the best one
_RIVAL_SCORE = 0.25  # of the best peak; unrelated edges correlate about this well by chance
_EXACT_PX = 0.5  # cannot be seen as a double edge
_EXACT_SHARE, _EXACT_SPREAD = 0.3, 0.9  # a background shows round a subject: less, but as wide
_FEWEST_PARTLY_FOUND = 8  # regions; fewer agree by luck


@dataclass(frozen=True)
class Rival:
    """Another transform that also fits."""

    same_regions: bool  # as a repeating pattern's does; a moving subject's fits other regions
    strength: float  # relative to the transform under test
    surrounds: bool  # its regions lie further out, as a background's do


class Evidence:
    """Regions all over the frame, each searched for on its own around where `matrix` puts it."""

    def __init__(
        self, fixed: SearchImage, moving: SearchImage, matrix: Matrix, coarser_by: int = 0
    ) -> None:
        self.matrix, self.pair = matrix, ToneMatchedPair(fixed, moving, matrix)
        self._level = level_within(fixed.shape, _WIDE_PX >> coarser_by)
        self._size = min(patch_size_at(self.pair, self._level), 24)
        self._anchors = choose_anchors(self.pair, matrix, self._level, self._size, _REGIONS)
        self._wide = self._track(matrix, self._level, _WIDE_RADIUS)
        self._wide_motion = scene_motion(self._wide, matrix, fixed.shape)
        self._agreeing = _agreeing(self._wide, self._wide_motion.fit.matrix)

    @property
    def confirmed(self) -> bool:
        """Whether enough regions were found again, near this transform and in concert."""
        share = self._detail @ self._agreeing / (self._detail.sum() + 1e-9)
        return bool(share >= _CONFIRMING_SHARE and self._agreeing.sum() >= 3)

    @property
    def faint(self) -> bool:
        """Whether the frames have next to no tones or detail in common."""
        return (
            self.pair.span < _FAINT_SPAN or not (self._wide.slopes.min(axis=1) > _FAINT_SLOPE).any()
        )

    @property
    def partly_found(self) -> bool:
        return bool(self._wide.correspondences.agreement(self.matrix).sum() >= _FEWEST_PARTLY_FOUND)

    @property
    def measurable(self) -> bool:
        """Whether the regions fix a position, rather than merely resemble each other."""
        return bool(self._finest[0].correspondences.strengths.sum() >= 1)

    @property
    def best(self) -> Matrix:
        """The transform that the regions themselves ask for."""
        return self._finest[1].fit.matrix

    @property
    def residual_px(self) -> float:
        """The typical misalignment of the detail that matters."""
        correspondences = self._finest[1].correspondences
        return correspondences.median_px(correspondences.distances(self.matrix))

    @property
    def avoidable_px(self) -> float:
        """How much of the misalignment another transform would remove."""
        tracks, motion = self._finest
        correspondences = tracks.correspondences if motion.unanimous else motion.correspondences
        return correspondences.median_px(
            correspondences.distances(self.matrix)
        ) - correspondences.median_px(correspondences.distances(self.best))

    @property
    def exact_all_over(self) -> bool:
        """Whether a good part of the regions, all over the picture, match to half a pixel."""
        correspondences = self._finest[0].correspondences
        exact = correspondences.strengths * (correspondences.distances(self.matrix) < _EXACT_PX)
        widespread = spread_px(correspondences.fixed, exact) > _EXACT_SPREAD * spread_px(
            correspondences.fixed, correspondences.strengths
        )
        return widespread and bool(exact.sum() > _EXACT_SHARE * correspondences.strengths.sum())

    @property
    def disagreeing_share(self) -> float:
        return float(self._detail @ ~_agreeing(self._wide, self.matrix) / self._detail.sum())

    @property
    def relative_sharpness(self) -> float:
        """The moving frame's finest detail as a share of the fixed frame's."""
        fixed, moving = self._fine.slopes[self._agreeing].T + 1e-3
        return float(np.median(moving / fixed))

    @property
    def relit_share(self) -> float:
        """The share of the picture whose brightness no change of exposure explains."""
        level = level_within(self.pair.shape, _LIGHTING_PX)
        fixed, moving = self.pair.level(level)
        tones, present = warp_level(moving, at_level(self.matrix, level))
        own = fixed.tones[fixed.grey]
        apart = np.abs(own - tones) > _RELIT * (own + tones) / 2 + _RELIT_TONES
        return float(apart[present].mean()) if present.any() else 0.0

    def distance_px(self, a: Matrix, b: Matrix) -> float:
        """How far apart two transforms put the detail of the picture, typically."""
        moved = project(a @ np.linalg.inv(b), self._anchors)
        return float(np.median(np.hypot(*(moved - self._anchors).T)))

    def shares_regions_with(self, other: Matrix) -> bool:
        """Whether the regions that agree with this transform agree with `other` too."""
        correspondences = self._wide.correspondences
        own = correspondences.agreement(self.matrix)
        return bool(own @ _agreeing(self._wide, other) > own.sum() / 2)

    def field(self) -> PatchField:
        tracks = self._finest[0] if self.confirmed else self._wide
        return tracks.field(self.matrix, NEAR * tracks.correspondences.precision_px)

    def rival(self) -> Rival | None:
        """The best other shift, if it is anywhere near as good."""
        wide, mine = self._wide, self._detail * self._agreeing
        if mine @ (wide.rival > wide.correlation - _EQUAL_NEARBY) > _REPEATS_NEARBY * mine.sum():
            return Rival(same_regions=True, strength=1.0, surrounds=False)
        level = max(level_within(self.pair.shape, _RIVAL_PX), self._level)
        found = candidates(self.pair, level, max(self.pair.shape) / 4, [0], self.best, 2)
        others = [
            c for c in found if self.distance_px(c.matrix, self.best) > _DISTINCT_PX * 2**level
        ]
        if not others or others[0].score < _RIVAL_SCORE * found[0].score:
            return None
        theirs = self._track(others[0].matrix, self._level, 3)
        agreeing = _agreeing(theirs, others[0].matrix)
        as_well = agreeing & (theirs.correlation > wide.correlation - _EQUAL_ELSEWHERE)
        if mine @ as_well > _REPEATS_ELSEWHERE * mine.sum():
            return Rival(same_regions=True, strength=1.0, surrounds=False)
        own = wide.correspondences.strengths * (self._agreeing & ~as_well)
        other = theirs.correspondences.strengths * (agreeing & ~self._agreeing)
        surrounds = spread_px(self._anchors, other) > spread_px(self._anchors, own)
        return Rival(False, float(other.sum() / (own.sum() + 1e-9)), surrounds)

    @lazy_property
    def _detail(self) -> Array:
        """Each region's say, from 0 for flat in both frames to 1 for detailed in either."""
        # Noise is not expected to match, so a region that did not is excused that much.
        excused = ~self._wide.matched[:, None] * 2 * self.pair.noise_slopes(self._level) ** 2
        slopes = np.sqrt((self._wide.slopes**2 - excused).max(axis=1).clip(0))
        bold = np.percentile(slopes, 90) if len(slopes) else 0
        return slopes**2 / (slopes**2 + _FAINT_SLOPE**2 + (bold / 4) ** 2)

    @lazy_property
    def _fine(self) -> Tracks:
        level, matrix = level_within(self.pair.shape, CHECKED_PX), self._wide_motion.fit.matrix
        if level == self._level:
            return self._wide
        return self._track(matrix, level, 2, self._wide.remaining_px(matrix))

    @lazy_property
    def _finest(self) -> tuple[Tracks, SceneMotion]:
        fine = self._fine
        if (
            fine is self._wide
            or 3 * fine.correspondences.strengths.sum() < self._wide.correspondences.strengths.sum()
        ):
            return self._wide, self._wide_motion
        return fine, scene_motion(fine, self.matrix, self.pair.shape)

    def _track(
        self, matrix: Matrix, level: int, radius: int, guesses_px: Points | None = None
    ) -> Tracks:
        return track(
            self.pair, matrix, self._anchors,
            level=level, size=self._size, radius=radius, guesses_px=guesses_px,
        )  # fmt: skip


def _agreeing(tracks: Tracks, matrix: Matrix) -> Flags:
    return tracks.matched & (
        tracks.correspondences.distances(matrix) < NEAR * tracks.correspondences.precision_px
    )
