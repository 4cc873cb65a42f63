"""Two exposures made to look alike, by their histograms, which a misalignment hardly changes."""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.image.pyramid import pyramid_of
from hdrstudio.alignment.image.tone_matching import common_tones, intensity_mapping
from hdrstudio.core.arrays import U64, Array, Bytes, Matrix, Points
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import project
from hdrstudio.core.runtime.jit import kernel
from hdrstudio.inspection.render.frame_picture import FramePicture
from hdrstudio.inspection.render.mipmap import Mipmap, read_only

_SAMPLES = 80_000
_LEAST_OVERLAP = 0.5  # a transform that leaves less is taken to be wrong
_LEAST_SPAN = 32  # grey levels; frames with less in common are not stretched any further
_MIDDLE = 0.45  # where the median is shown, if a mild curve can put it there
_MOST_BEND = 3.0
_ROUNDS, _STRAY_WEIGHT = 4, 0.02


class MatchedGrey:
    """One frame on a pair's common scale, 0 to 255: what either frame loses is flat in both."""

    def __init__(self, frame: Frame, tones: Array) -> None:
        self._grey, self._tones = read_only(pyramid_of(frame).level(0)), tones
        grey, table = self._grey, np.rint(tones).astype(np.uint8)
        # Matched first and reduced after, or every clipped edge would look misaligned.
        self.mipmap = Mipmap(
            lambda area, part: _look_up(grey, table, area.top, area.left, part), frame.shape, 1
        )

    def at(self, points: Points, level: int) -> Array:
        """Bilinear samples of a level at full-size points."""
        image = self._grey
        if level:
            reduced, level = self.mipmap.reduced(level)
            image = reduced[..., 0]
        last = np.array(image.shape[::-1]) - 1
        inside = ((points + 0.5) / 2**level - 0.5).clip(0, last)
        first = inside.astype(np.intp)
        (left, top), (right, bottom) = first.T, np.minimum(first + 1, last).T
        four = image[np.array([top, top, bottom, bottom]), np.array([left, right, left, right])]
        a, b, c, d = four.astype(float) if level else self._tones[four]
        across, down = (inside - first).T
        return (a + across * (b - a)) * (1 - down) + (c + across * (d - c)) * down


class ToneMatch:
    """Pairs of values are (fixed, moving)."""

    def __init__(self, fixed: FramePicture, moving: FramePicture, to_fixed: Matrix) -> None:
        pictures = fixed, moving
        points = _shared_points(fixed.frame, moving.frame, to_fixed)
        greys = [
            _values(pyramid_of(picture.frame).level(0), at)
            for picture, at in zip(pictures, points, strict=True)
        ]
        weights = _static_weights(*greys)
        tones = common_tones(*(_counts(each, weights) for each in greys))
        self.gain = 255 / max(float(tones[0][-1]), float(tones[1][-1]), _LEAST_SPAN)
        self.greys = tuple(
            MatchedGrey(picture.frame, each.clip(0) * self.gain)
            for picture, each in zip(pictures, tones, strict=True)
        )
        # From the common scale to the screen.
        median = float(np.median(tones[0][greys[0]]))
        self.grey_curve = _centred(np.arange(256.0), median * self.gain)
        colours = [
            _values(picture.mipmap.reduced(1)[0], (at - 0.5) / 2)
            for picture, at in zip(pictures, points, strict=True)
        ]
        self.colour_curves = _colour_curves(colours[0], colours[1], weights)


def _shared_points(fixed: Frame, moving: Frame, to_fixed: Matrix) -> tuple[Points, Points]:
    size = np.array(fixed.shape[::-1])
    here = np.random.default_rng(0).random((min(_SAMPLES, 4 * size.prod()), 2)) * size - 0.5
    here = here[here[:, 1].argsort()]  # row by row, for the processor's cache
    there = project(np.linalg.inv(to_fixed), here)
    shared = np.all((there >= -0.5) & (there < size - 0.5), axis=1)
    if shared.mean() < _LEAST_OVERLAP:
        there, shared = here, np.ones(len(here), bool)
    for frame, points in (fixed, here), (moving, there):
        if frame.opaque is not None and (shown := shared & _values(frame.opaque, points)).any():
            shared = shown
    return here[shared], there[shared]


def _values(image: Array, points: Points) -> Array:
    x, y = np.rint(points).clip(0, np.array(image.shape[1::-1]) - 1).astype(np.intp).T
    return image[y, x]


def _counts(values: Array, weights: Array) -> Array:
    return np.bincount(values, weights, minlength=256)


def _static_weights(fixed: Array, moving: Array) -> Array:
    """Play down the samples that disagree, or a moving subject would tint the whole picture."""
    weights = np.ones(len(fixed))
    for _ in range(_ROUNDS):
        tones = common_tones(_counts(fixed, weights), _counts(moving, weights))
        apart = np.abs(tones[0][fixed] - tones[1][moving])
        weights = np.where(apart <= 2 + 4 * np.median(apart[::8]), 1.0, _STRAY_WEIGHT)
    return weights


def _colour_curves(fixed: Array, moving: Array, weights: Array) -> tuple[Array, Array]:
    """Lift the darker frame to the brighter, so that both clip to white at the same place."""
    fixed_is_darker = fixed.mean() < moving.mean()
    dark, bright = (fixed, moving) if fixed_is_darker else (moving, fixed)
    lifted = np.array(
        [
            intensity_mapping(_counts(a, weights), _counts(b, weights))
            for a, b in zip(dark.T, bright.T, strict=True)
        ]
    )
    kept = np.maximum(np.arange(256.0), lifted[:, :1])  # shadows that the darker one has lost
    lifted, kept = (_centred(each, np.median(bright)) for each in (lifted, kept))
    return (lifted, kept) if fixed_is_darker else (kept, lifted)


def _centred(levels: Array, median: float) -> Array:
    """Bend levels from 0 to 255 so that the median lies nearer the middle."""
    share = min(max(median / 255, 0.01), 0.99)
    bend = min(max(_MIDDLE / (1 - _MIDDLE) * (1 - share) / share, 1 / _MOST_BEND), _MOST_BEND)
    return bend * levels / (1 + (bend - 1) * levels / 255)


@kernel
def _look_up(grey: Bytes, table: Bytes, top: int, left: int, part: Bytes) -> None:
    for v in range(part.shape[0]):
        source, out = grey[top + v, left:], part[v].reshape(-1)
        for u in range(U64(len(out))):
            out[u] = table[source[u]]
