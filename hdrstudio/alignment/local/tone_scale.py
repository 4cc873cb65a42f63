"""Two frames in grey on one scale of tones, minding which of their channels clip."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.image.tone_matching import common_tones, intensity_mapping
from hdrstudio.alignment.local.planes import grey_through, toned_plane
from hdrstudio.core.arrays import F32, Array, Bytes, Floats, Matrix
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import at_level
from hdrstudio.core.runtime.jit import kernel

_SAMPLES = 30_000
_LUMA = np.array([[77], [150], [29]])  # in 256ths
_CLIPPED_FROM = 252
_MOVED_SHARE, _NOISE_TONES = 0.15, 6.0  # a pair further apart on the scale shows two things
_ROUNDING_LEVELS = 0.6  # the finest colour detail of a JPEG is rounding, and stays below this
# Another scale's steps as a share of this one's: too coarse to be of use, and good enough.
_TOO_COARSE, _FINE_ENOUGH = 0.1, 0.45


@dataclass(frozen=True, eq=False)
class ToneScale:
    """Each field has an entry for the fixed and for the moving frame."""

    images: tuple[SearchImage, SearchImage]
    level: int
    tables: list[Array]  # from colour to grey
    tones: list[Floats]  # from grey to the common scale
    moving_counts: Array  # of each grey

    def planes(self) -> list[Floats]:
        return [
            toned_plane(
                grey_through(image.colour(self.level), tables),
                tones,
                image.voting(self.level),
            )
            for image, tables, tones in zip(self.images, self.tables, self.tones, strict=True)
        ]

    def beyond(self, other: ToneScale) -> ToneScale:
        """Flat in those of the moving frame's tones that `other` matches nearly as finely."""
        own, theirs = self.tones[1], np.interp(self._ranks, other._ranks, other.tones[1])
        own_steps, their_steps = (
            np.convolve(np.diff(t), np.ones(9), "same") for t in (own, theirs)
        )
        wanted = np.interp(their_steps / (own_steps + 1e-6), (_TOO_COARSE, _FINE_ENOUGH), (1, 0))
        kept = np.append(0, np.cumsum(np.diff(own) * wanted))
        return replace(self, tones=[np.interp(each, own, kept).astype(F32) for each in self.tones])

    @property
    def _ranks(self) -> Array:
        return (self.moving_counts.cumsum() - self.moving_counts / 2) / self.moving_counts.sum()


def tone_scale(
    fixed: SearchImage, moving: SearchImage, to_fixed: Matrix, level: int, *, by_channel: bool
) -> ToneScale:
    """Matched channel by channel, or else as luma once both frames clip each channel alike."""
    a, b = fixed.colour(level), moving.colour(level)
    step = int(np.sqrt(a.size / 3 / _SAMPLES)) | 1
    samples = _overlap(a, b, at_level(np.linalg.inv(to_fixed), level), step)
    samples = _without_movement(samples)
    counts = np.array([[_counts(side[..., channel]) for channel in range(3)] for side in samples])
    if by_channel:
        curves = np.array(list(map(common_tones, *counts))).swapaxes(0, 1)
        stretch = 255 / max(curves.max(), 1)
    else:
        curves = np.array([list(map(_clipped_alike, counts[s], counts[1 - s])) for s in (0, 1)])
        stretch = 1
    tables = [np.rint(_LUMA * stretch * each).astype(np.uint16) for each in curves]
    greys = [_counts(grey_through(*each)) for each in zip(samples, tables, strict=True)]
    tones = 2 * [np.arange(256, dtype=F32) / F32(stretch)] if by_channel else common_tones(*greys)
    return ToneScale((fixed, moving), level, tables, list(tones), greys[1])


def has_sharp_colour(frame: Frame) -> bool:
    """False for a JPEG or the like, which stores colour at half size: only its luma is sharp."""
    if frame.linear or frame.dtype != np.uint8:
        return True
    for lines in frame.pixels, frame.pixels.swapaxes(0, 1):
        some = lines[:: max(1, len(lines) // 12)].astype(F32)
        finest = np.diff(some[..., 2] - some[..., 1], 4, axis=1) / np.sqrt(70)
        if np.abs(finest).clip(max=2).mean() < _ROUNDING_LEVELS:
            return False
    return True


def _without_movement(samples: Bytes) -> Bytes:
    """What moved covers other tones in each frame, and would bend the match of their histograms."""
    a, b = samples[:, 0, :, 1]
    tones = common_tones(_counts(a), _counts(b))
    kept = np.abs(tones[0][a] - tones[1][b]) <= _MOVED_SHARE * tones[0][-1] + _NOISE_TONES
    return np.ascontiguousarray(samples[:, :, kept]) if kept.mean() > 0.5 else samples


def _counts(levels: Bytes) -> Array:
    return np.bincount(levels.ravel(), minlength=256)


def _clipped_alike(own_counts: Array, other_counts: Array) -> Array:
    """The levels of one channel, up to where the other frame clips."""
    ceiling = np.searchsorted(intensity_mapping(own_counts, other_counts), _CLIPPED_FROM)
    return np.arange(256).clip(max=ceiling)


@kernel
def _overlap(fixed: Bytes, moving: Bytes, m: Matrix, step: int) -> Bytes:
    """(2, 1, count, 3): both frames' colours at a grid of places, after one black pair."""
    pairs = np.zeros((2, (len(fixed) // step + 1) * (fixed.shape[1] // step + 1) + 1, 3), np.uint8)
    count = 1
    for v in range(0, fixed.shape[0], step):
        for u in range(0, fixed.shape[1], step):
            scale = 1 / (m[2, 0] * u + m[2, 1] * v + m[2, 2])
            x = (m[0, 0] * u + m[0, 1] * v + m[0, 2]) * scale + 0.5
            y = (m[1, 0] * u + m[1, 1] * v + m[1, 2]) * scale + 0.5
            if 0 <= x < moving.shape[1] and 0 <= y < moving.shape[0]:
                for channel in range(3):
                    pairs[0, count, channel] = fixed[v, u, channel]
                    pairs[1, count, channel] = moving[int(y), int(x), channel]
                count += 1
    return pairs[:, :count].copy().reshape(2, 1, count, 3)
