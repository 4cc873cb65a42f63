"""Differences of exposure and white balance that no file records, measured where stacks overlap."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from operator import itemgetter

import numpy as np
from PIL import Image

from hdrstudio.core.arrays import F32, Array, Flags, Floats
from hdrstudio.core.geometry import centre
from hdrstudio.core.panorama.sphere import direction_of, from_euler
from hdrstudio.pipeline.batch.sets.survey import Survey

_SIDE_PX = 96  # so small that a rough guess of the lens will do
# Tried on consecutive stacks, in degrees: the view along the longer side, and the camera's pitch.
_VIEWS = [(view, pitch) for view in (35, 55, 70, 85, 100) for pitch in range(-45, 46, 9)]
_LEVEL_VIEWS = [view for view in _VIEWS if not view[1]]
_PARTNERS = 24  # earlier stacks that are tried, nearest first: a row of a panorama
_LEAST_OVERLAP = 0.12
_LEAST_CORRELATION = 0.55
_MOST_SCATTER_STOPS = 0.25
_FAINT_STOPS = 0.1  # weaker detail counts for less
_NEARLY_CLIPPED = 0.7  # of the ceiling
# Less than this is vignetting or noise, and would only add up round a panorama.
_SAME_EXPOSURE_STOPS, _SAME_COLOUR_STOPS = 0.12, 0.04


@dataclass(frozen=True, eq=False)
class Tile:
    stops: Floats  # (rows, columns, 3)
    sound: Flags  # neither black nor clipped
    timed: bool  # its exposures are recorded
    is_raw: bool
    present: Flags  # within the picture

    @classmethod
    def of(cls, survey: Survey) -> Tile:
        pixels, ceiling = survey.small.pixels, survey.small.ceiling or np.inf
        size = [max(round(s * _SIDE_PX / max(survey.shape)), 1) for s in survey.area.shape[::-1]]

        def shrunk(plane: Array) -> Array:
            return np.asarray(Image.fromarray(plane.astype(F32)).resize(size, Image.Resampling.BOX))

        light = np.dstack([shrunk(plane) for plane in np.moveaxis(pixels, 2, 0)])
        clipped = shrunk(pixels.max(axis=2) > _NEARLY_CLIPPED * ceiling) > 0
        sound = ~clipped & (light.min(axis=2) > 0)
        timed = survey.small.unit_exposure is not None
        return cls(np.log2(light.clip(1e-20)), sound, timed, survey.is_raw, np.ones_like(sound))

    def unrolled(self, view_degrees: float, pitch_degrees: float) -> Tile:
        """By longitude and latitude, in which a turn of the camera is only a shift."""
        shape, pitch = self.sound.shape, math.radians(pitch_degrees)
        half_view = math.radians(view_degrees) / 2
        down, across = (
            (np.arange(side) - (side - 1) / 2) * 2 * half_view / _SIDE_PX for side in shape
        )
        rays = direction_of(across / math.cos(pitch), down[:, None] + pitch)
        rays = rays @ from_euler(0, pitch, 0)
        focal_px = _SIDE_PX / 2 / math.tan(half_view)
        places = rays[..., :2] / rays[..., 2:].clip(1e-3) * focal_px + centre(shape)
        columns, rows = np.rint(np.moveaxis(places, 2, 0)).astype(int)
        at = rows.clip(0, shape[0] - 1), columns.clip(0, shape[1] - 1)
        present = (at[0] == rows) & (at[1] == columns)
        return replace(self, stops=self.stops[at], sound=self.sound[at] & present, present=present)

    @cached_property
    def detail(self) -> Floats:
        green = self.stops[..., 1]
        around = np.lib.stride_tricks.sliding_window_view(np.pad(green, 4, "edge"), (9, 9))
        detail = green - around.mean(axis=(2, 3))
        return detail / np.hypot(detail, _FAINT_STOPS)


def matching_stops(tiles: Sequence[Tile]) -> tuple[Array, Flags]:
    """The stops to add to each tile's channels, and which tiles overlaps tie to the rest."""
    stops, groups = np.zeros((len(tiles), 3)), np.arange(len(tiles))
    for at, tile in enumerate(tiles):
        for other in range(at - 1, max(at - 1 - _PARTNERS, -1), -1):
            partner = tiles[other]
            settled = tile.timed and partner.timed and tile.is_raw and partner.is_raw
            if settled or groups[other] == groups[at]:
                continue
            # Where only the colour is unknown, a thorough search is not worth its time.
            views = _LEVEL_VIEWS if tile.timed and partner.timed else _VIEWS
            if (step := _step(partner, tile, views if other == at - 1 else ())) is not None:
                own = groups == groups[at]
                stops[own] += stops[other] + step - stops[at]
                groups[own] = groups[other]
    timed = np.array([tile.timed for tile in tiles])
    for group in np.unique(groups):
        # Most of them, or those of known exposure, stay as they are.
        members = groups == group
        stops[members] -= np.median(stops[members & timed if timed[members].any() else members], 0)
    sizes = np.bincount(groups)
    main = groups[timed] if timed.any() else sizes.argmax()
    linked = np.isin(groups, main) & (sizes[groups] > 1)
    # What is recorded stands, even where a tile without a record has linked two that have one.
    exposures, is_raw = stops[:, 1:2], np.array([tile.is_raw for tile in tiles])
    stops = exposures * ~timed[:, None] + (stops - exposures) * ~is_raw[:, None]
    return stops, linked


def _step(fixed: Tile, moving: Tile, views: Sequence[tuple[int, int]]) -> Array | None:
    """How much lighter `fixed` shows what both show, as far as that needs mending."""
    pairs = chain([(fixed, moving)], ((fixed.unrolled(*v), moving.unrolled(*v)) for v in views))
    correlation, shift, fixed, moving = max(((*_shift(*p), *p) for p in pairs), key=itemgetter(0))
    if correlation < _LEAST_CORRELATION:
        return None
    ends = np.minimum(fixed.sound.shape, shift + moving.sound.shape)
    own = tuple(map(slice, shift.clip(0), ends))
    other = tuple(map(slice, (-shift).clip(0), ends - shift))
    ratios = (fixed.stops[own] - moving.stops[other])[fixed.sound[own] & moving.sound[other]]
    if len(ratios) < _LEAST_OVERLAP / 2 * moving.sound.size:
        return None
    exposure = np.median(ratios[:, 1])
    if np.median(np.abs(ratios[:, 1] - exposure)) > _MOST_SCATTER_STOPS:
        return None
    colour = np.median(ratios - ratios[:, 1:2], axis=0)
    exposure *= not (fixed.timed and moving.timed) and abs(exposure) > _SAME_EXPOSURE_STOPS
    colour *= not (fixed.is_raw and moving.is_raw) and np.ptp(colour) > _SAME_COLOUR_STOPS
    return exposure + colour


def _shift(fixed: Tile, moving: Tile) -> tuple[float, Array]:
    """The best normalised cross-correlation, and where in `fixed` it has `moving` start."""
    size = np.add(fixed.sound.shape, moving.sound.shape)
    own, other = (
        np.fft.rfft2([each.present * each.detail**power for power in range(3)], size.tolist())
        for each in (fixed, moving)
    )
    area, a, aa, b, bb, ab = (
        np.fft.irfft2(own[i] * other[j].conj(), size.tolist())
        for i, j in ((0, 0), (1, 0), (2, 0), (0, 1), (0, 2), (1, 1))
    )
    area = area.clip(1)
    spreads = (aa - a * a / area).clip(0) * (bb - b * b / area).clip(0)
    scores = (ab - a * b / area) / (np.sqrt(spreads) + 0.02 * area)  # blank sky matches nothing
    scores[area < _LEAST_OVERLAP * min(fixed.sound.size, moving.sound.size)] = 0
    place = np.array(np.unravel_index(scores.argmax(), scores.shape))
    return float(scores.max()), place - size * (place >= fixed.sound.shape)
