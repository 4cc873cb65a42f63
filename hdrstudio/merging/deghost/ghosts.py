"""Finding what moved, and barring the frames that show it somewhere else than the reference does.

Frames are compared with a guide, outwards from the reference. The guide starts as the reference;
where that is clipped or too dark to judge by, the nearest frame that agrees with it takes over.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import F32, Array, Flags, Floats
from hdrstudio.core.layers import Layer
from hdrstudio.core.runtime.progress import Progress, counter
from hdrstudio.core.runtime.threads import over_bands, parallel_map
from hdrstudio.merging.combine import CLIPPED_FROM, RIM_FROM, STAND_IN_SHARE
from hdrstudio.merging.decoding import Decoding
from hdrstudio.merging.deghost.cells import (
    box_blur,
    cell_centres,
    cell_statistics,
    dilate,
    erode,
    feather_cells,
    grid_of,
)
from hdrstudio.merging.deghost.holes import Holes

_TOLERANCE_STOPS = (0.8, 0.08)  # at strengths 0 and 1
_NOISE_MULTIPLES = (6.0, 2.0)  # of the median disagreement, likewise
_MOST_NOISE_STOPS = 0.15
_SHADOW_MULTIPLE = 4  # of the noise at black; differences below it mean nothing
_CRUSHED_LEVEL = 0.07  # above black; cameras crush and tint what lies below
_WEAK_CHANNEL = 0.08  # of the strongest; cameras distort the weak channel of a vivid colour
_EDGE_SLACK = 0.35  # cells, by which edges may be out of register
_BLOOM_SLACK = 0.4  # glare lightens thin shadows in a blown frame
_EVEN_RATIO = 2.0  # between the brightest and the darkest of neighbouring cells
_CLIPPED_SLACK = 0.75  # the curve is least sure at white
_BAND_CELLS = 48


@dataclass(frozen=True, eq=False)
class GhostMap:
    """For an overlay. Cell (0, 0) starts at the top left pixel of the merged picture."""

    amount: Floats  # (rows, columns) of cells: 0 where all frames merge, 1 where some are barred
    cell_px: int  # the side of a cell, in pixels of the merged picture
    source: int  # the frame that moving things come from
    blown_share: float  # of the movement: clipped in that frame, though there is a darker frame


@dataclass(frozen=True, eq=False)
class Ghosts:
    shares: Floats  # (frames, rows, columns): how much of its weight each frame keeps in each cell
    map: GhostMap
    holes: Holes


@dataclass(frozen=True, eq=False)
class _View:
    """What a frame knows of each cell, at the reference's exposure."""

    light: Floats  # (3, rows, columns); a lower bound where it is clipped, 0 where absent
    darkest: Floats  # the strongest channel of the darkest pixel; NaN where absent
    shadow: Floats  # the light that is lost in noise
    unclipped: Flags  # (3, rows, columns); False where absent
    bounded: Flags  # present, and well clear of clipping in every channel

    def __iter__(self) -> Iterator[Array]:
        return iter(vars(self).values())

    def rows(self, top: int, bottom: int) -> _View:
        return _View(*(each[..., top:bottom, :] for each in self))

    def take(self, other: _View, where: Flags) -> None:
        for own, theirs in zip(self, other, strict=True):
            np.copyto(own, theirs, where=where)


def find_ghosts(
    layers: Sequence[Layer],
    decoding: Decoding,
    order: Sequence[int],
    reference: int,
    strength: float,
    progress: Progress,
) -> Ghosts:
    grid, cell_px = grid_of(layers[0].shape)
    shares = np.ones((len(layers), *grid), np.float32)
    count = counter(progress, len(layers), "Looking for movement")

    def view_of(index: int) -> _View:
        cells = cell_statistics(layers[index], index, decoding)
        count()
        gain, bounded = decoding.gains[index], cells[3:6].max(axis=0) < RIM_FROM
        known = np.where(bounded, gain, gain * F32(_CLIPPED_SLACK) * np.isfinite(cells[3]))
        shadow = _shadow_light(decoding, index) * gain
        light = np.fmax(cells[:3], 0)
        light.clip(max=1e15, out=light)
        light *= known
        darkest = np.where(np.isfinite(cells[3]), cells[6].clip(0, 1e15) * gain, np.nan)
        unclipped = cells[3:6] < CLIPPED_FROM
        return _View(light, darkest, np.full(grid, shadow, np.float32), unclipped, bounded)

    start, place = view_of(reference), order.index(reference)

    lost, hidden = ~start.unclipped & np.isfinite(start.darkest), np.zeros(grid, bool)

    def follow(darker: bool) -> Floats:
        guide = _View(*map(np.copy, start))
        amount, wrong = np.zeros(grid, np.float32), np.zeros(grid, bool)
        for index in order[:place][::-1] if darker else order[place + 1 :]:
            view = view_of(index)
            if any(index == (gap.darker if darker else gap.brighter) for gap in decoding.gaps):
                guide, wrong = view, np.zeros(grid, bool)  # it has no tones to compare
                if darker:
                    lost[:] = False
                continue
            disagreement = _disagreement(view, guide, strength, darker)
            moved = _moved(np.abs(disagreement))
            # Cells on a thing's outline are half clipped against a bright sky and prove nothing.
            barred = _feathered(dilate(moved, 2) if darker else moved)
            amount = np.maximum(amount, barred)
            if darker:
                # It still fills in clipped pixels, which would else get a grey halo, except
                # where it shows something darker than they can be. Mere noise is no better.
                blind = view.light.max(axis=0) < np.maximum(view.shadow, guide.light.max(axis=0))
                wrong = dilate(moved & (disagreement < 0), 1) | (wrong & blind)
                occluded = layers[index].occluded(*cell_centres(layers[index].shape))
                if occluded is not None and occluded.any():
                    wrong |= occluded & ~_is_even_highlight(view, guide)
                shares[index] = np.maximum(1 - barred, F32(10 * STAND_IN_SHARE)) * ~wrong
                lost[:] &= wrong | ~view.unclipped
                hidden[:] |= wrong
                knows_more = view.bounded | (view.light[1] > guide.light[1])
                better = ~guide.bounded & knows_more & (barred < 1)
            else:
                # A brighter frame outweighs the reference many times, so it must fade faster.
                shares[index] = np.square(np.square(1 - barred))
                better = view.bounded & (barred < 1) & (guide.light.max(axis=0) < 8 * guide.shadow)
            guide.take(view, better)
        return amount

    amount = np.maximum(*parallel_map(follow, [True, False]))
    shares[:, np.isnan(start.darkest)] = 1  # nothing may be barred where the reference is absent
    blown = float((amount * ~start.bounded).sum() / max(amount.sum(), 0.01 * amount.size))
    shown = GhostMap(amount, cell_px, reference, blown if place else 0.0)
    return Ghosts(shares, shown, Holes(lost.any(axis=0) & hidden, ~start.unclipped))


def _is_even_highlight(view: _View, guide: _View) -> Flags:
    """There, as in a blown sky, what a frame shows from beside a hidden place is as good."""
    even = dilate(view.light, 2) < F32(_EVEN_RATIO) * erode(view.light, 2)
    return even.all(axis=0) & ~guide.bounded & (view.light.max(axis=0) >= guide.light.max(axis=0))


def _shadow_light(decoding: Decoding, index: int) -> float:
    noise = _SHADOW_MULTIPLE * float(np.sqrt(decoding.noise[index, 0]))
    light = decoding.tables[index, 1, :, 0]
    if not (len(light) and decoding.crushed):
        return noise
    black = np.count_nonzero(light == light[0])
    return max(
        noise, float(light[min(int(black) + int(_CRUSHED_LEVEL * len(light)), len(light) - 1)])
    )


def _disagreement(view: _View, guide: _View, strength: float, darker: bool) -> Floats:
    """In multiples of what noise and imperfect calibration explain; negative if darker."""
    stops, tones = np.empty(view.darkest.shape, F32), np.empty(view.darkest.shape, np.int8)

    def compare(top: int, bottom: int) -> None:  # in bands, whose many planes stay in the cache
        above = max(top - 1, 0)
        found = _stops_apart(view.rows(above, bottom + 1), guide.rows(above, bottom + 1), darker)
        stops[top:bottom], tones[top:bottom] = (
            each[top - above : bottom - above] for each in found
        )

    over_bands(compare, len(stops), _BAND_CELLS)
    # Noise depends on the tone and on the camera, so it is measured: most cells did not move.
    both = view.bounded[::3, ::3] & guide.bounded[::3, ::3]
    tried, errors = tones[::3, ::3][both], np.abs(stops[::3, ::3][both])
    noise = np.zeros(12, np.float32)
    for tone in np.flatnonzero(np.bincount(tried) >= 50):
        noise[tone] = min(np.median(errors[tried == tone]), _MOST_NOISE_STOPS)
    tolerance, multiple = (a * (b / a) ** strength for a, b in (_TOLERANCE_STOPS, _NOISE_MULTIPLES))
    return stops / (tolerance + multiple * noise).take(tones)


def _stops_apart(view: _View, guide: _View, darker: bool) -> tuple[Floats, Array]:
    """Negative where `view` is darker; and each cell's tone, in stops above the noise."""
    shadow = np.maximum(view.shadow, guide.shadow)
    level = np.minimum(view.light.max(axis=0), guide.light.max(axis=0))
    floor = shadow + F32(_WEAK_CHANNEL) * level
    seen, expected = view.light + floor, guide.light + floor
    least = expected - F32(_EDGE_SLACK) * (guide.light - erode(guide.light, 1))
    most = expected + F32(_EDGE_SLACK) * (dilate(guide.light, 1) - guide.light)
    darker_by, brighter_by = least / seen, seen / most
    # Cameras whiten highlights, so of a clipped cell only the strongest channel is a lower bound.
    too_dark = np.where(view.bounded, least.max(axis=0) / seen.max(axis=0), 1)
    too_bright = np.where(guide.bounded, seen.max(axis=0) / most.max(axis=0), 1)
    if darker:  # a thin dark thing across a highlight hardly moves the mean, but it would show
        surround = erode(np.fmax(guide.darkest, 0), 1) * F32(_BLOOM_SLACK)
        too_dark = np.fmax(too_dark, surround / (view.darkest + shadow))
    else:  # the channels that have not clipped still merge; their light is given as a lower bound
        too_dark = (darker_by * view.unclipped).max(axis=0) * F32(_CLIPPED_SLACK**2)
    both = view.bounded & guide.bounded
    too_dark = np.where(both, darker_by.max(axis=0), too_dark)
    too_bright = np.where(both, brighter_by.max(axis=0), too_bright)
    stops = np.copysign(np.log2(np.maximum(too_dark, too_bright).clip(1)), too_bright - too_dark)
    return stops, np.log2(1 + level / shadow).clip(max=11).astype(np.int8)


def _moved(disagreement: Floats) -> Flags:
    """Clear disagreement, with the fainter disagreement that touches it."""
    clear, faint = disagreement > 1, disagreement > 0.5
    moved = (disagreement > 2) | (clear & (box_blur(clear, 1) > 0.4))
    for _ in range(2 * feather_cells(moved.shape)):
        moved = dilate(moved, 1) & faint
    return moved


def _feathered(moved: Flags) -> Floats:
    """1 over the movement and its gaps, where a thing happens to match what is behind it."""
    radius = feather_cells(moved.shape)
    whole = erode(dilate(moved, 4 * radius), 2 * radius)
    return box_blur(box_blur(whole, radius), radius)
