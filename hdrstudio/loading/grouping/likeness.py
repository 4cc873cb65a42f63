"""Whether two thumbnails show one scene, however differently they are exposed."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from hdrstudio.core.arrays import Array, Bytes
from hdrstudio.loading.thumbnail import read_thumbnail

_THUMBNAIL_PX = 128  # the previews in EXIF have 160
_SIDE_PX = 48
_REACH_PX = 12
_DETAIL_PX = 4  # broader shading is ignored, since every landscape has its sky at the top
_MARGIN_LEVELS = 3  # above the darkest level and below the brightest: noise, and clipping
_LEAST_SHARED = 0.04  # of the picture
_ALIKE = 0.42


@dataclass(frozen=True, eq=False)
class Glimpse:
    grey: Bytes  # squeezed into a square
    portrait: bool
    stops: float  # rises with exposure, by about one per stop in the middle of the range


def glimpse_of(path: Path) -> Glimpse:
    picture = Image.fromarray(read_thumbnail(path, _THUMBNAIL_PX)).convert("L")
    grey = np.array(picture.resize((_SIDE_PX, _SIDE_PX), Image.Resampling.HAMMING))
    return Glimpse(grey, picture.height > picture.width, 2.2 * float(np.log2(grey.mean() + 1)))


def one_scene(first: Glimpse, second: Glimpse) -> bool | None:
    """None if the two share too few tones to tell."""
    greys = first.grey, second.grey
    low = max(np.mean(each < int(each.min()) + _MARGIN_LEVELS) for each in greys)
    high = min(np.mean(each <= int(each.max()) - _MARGIN_LEVELS) for each in greys)
    if high - low < _LEAST_SHARED:
        return None
    a, b = (_detail(_ranks(each).clip(low, high)) for each in greys)
    # A camera that points straight down may change its mind about which way is up.
    turns = (0,) if first.portrait == second.portrait else (1, 3)
    return any(_correlation(a, np.rot90(b, turn)) >= _ALIKE for turn in turns)


def _correlation(a: Array, b: Array) -> float:
    """At the best shift."""
    energy = np.sqrt(np.sum(a * a) * np.sum(b * b))
    size = (_SIDE_PX + _REACH_PX,) * 2
    cross = np.fft.irfft2(np.fft.rfft2(a, size) * np.fft.rfft2(b, size).conj())
    shifts = np.arange(-_REACH_PX, _REACH_PX + 1)
    overlap = 1 - np.abs(shifts) / _SIDE_PX
    scaled = cross[np.ix_(shifts, shifts)] / np.sqrt(np.outer(overlap, overlap))
    return float(scaled.max() / max(energy, 1e-12))


def _ranks(grey: Bytes) -> Array:
    shares = np.bincount(grey.ravel()) / grey.size
    return (shares.cumsum() - shares / 2)[grey]


def _detail(ranks: Array) -> Array:
    detail = _blurred(ranks, 0.7) - _blurred(ranks, _DETAIL_PX)
    # Evened out, so that one strong edge cannot make two scenes alike.
    strength = _blurred(detail**2, _DETAIL_PX)
    return detail / np.sqrt(strength + 0.3 * strength.mean() + 1e-12)


def _blurred(values: Array, sigma_px: float) -> Array:
    places = np.arange(_SIDE_PX)
    weights = np.exp(-0.5 * ((places[:, None] - places) / sigma_px) ** 2)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights @ values @ weights.T
