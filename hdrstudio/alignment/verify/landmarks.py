"""How much of an aligned frame's detail is still out of place, and how far.

This looks at the frame as it is exported, field and all. It shares no anchor, tracker or estimate
with the searches: it takes the best corner of every part of the picture, and tries every offset.
"""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.image.pyramid import level_shape, level_within
from hdrstudio.alignment.image.tone_matching import common_tones, overlap_histograms
from hdrstudio.alignment.local.guide import Placed
from hdrstudio.alignment.local.patch_costs import PATCH_PX, XX, XY, YY, patch_moments
from hdrstudio.alignment.local.planes import halved_plane, toned_plane, warped_plane
from hdrstudio.alignment.verify.correlation import WINDOW_PX, best_offsets
from hdrstudio.core.alignment.result import Remaining
from hdrstudio.core.alignment.traces import PatchField
from hdrstudio.core.arrays import Array, Flags, Floats, Shape
from hdrstudio.core.geometry import level_to_full, project

_CHECKED_PX = 1100
_VISIBLE_PX, _AT_SIZE_PX = 3.0, 2000  # an edge this far out shows double in a picture of this size
_PARTS = 500
_FEWEST = 20  # landmarks; fewer give no share worth the name
# A corner's weaker slope, squared and summed over a patch: above noise, and beside the boldest.
_FAINTEST, _SHARE_OF_BOLDEST = 4.0, 0.002
_NEAR_PX, _FOUND_NEAR = 4, 0.8  # the radius of the first search, and the correlation that ends it
_FAR_SHARE, _FOUND_FAR = 0.08, 0.9  # a wide search finds more by chance
_MOST_SEARCHED_FAR = 48
_CLEARLY = 2.5  # times as unlike in its place as where it was found
_COMPANY_SHARE = 0.15  # of the longer side


def visible_px(shape: Shape) -> float:
    return _VISIBLE_PX * max(1.0, max(shape) / _AT_SIZE_PX)


def measure_remaining(fixed: Placed, moving: Placed) -> Remaining | None:
    """None if the two share too little detail to tell."""
    shape = fixed.image.shape
    level = level_within(shape, _CHECKED_PX)
    if min(level_shape(shape, level)) < 4 * WINDOW_PX:
        return None
    between = np.linalg.inv(fixed.matrix) @ moving.matrix
    tones = common_tones(*overlap_histograms(fixed.image, moving.image, between, level))
    a, b = (_plane(*each, level) for each in zip((fixed, moving), tones, strict=True))
    corners = _corners(a)
    near = best_offsets(a, b, corners, np.zeros_like(corners), _NEAR_PX)
    corners, near = (each[np.isfinite(near[:, 2])] for each in (corners, near))
    offsets, likeness, in_place = near[:, :2], near[:, 2], near[:, 3]
    found = likeness > _FOUND_NEAR
    missing = np.flatnonzero(~found)
    tried = missing[:: -(-len(missing) // _MOST_SEARCHED_FAR) or 1]
    if len(tried):
        far = _search_far(a, b, corners[tried])
        offsets[tried], likeness[tried], found[tried] = (
            far[:, :2],
            far[:, 2],
            far[:, 2] > _FOUND_FAR,
        )
    weights = np.ones(len(corners))
    weights[missing] = 0
    weights[tried] = len(missing) / max(len(tried), 1)  # each stands for those that were skipped
    if weights @ found < _FEWEST:
        return None
    residuals_px = offsets * 2**level * found[:, None]
    lengths = np.hypot(*residuals_px.T)
    centres = project(level_to_full(level), corners + (WINDOW_PX - 1) / 2)
    far_off = lengths > visible_px(shape)
    out = far_off & (1 - in_place > _CLEARLY * (1 - likeness))
    out[out] = _in_company(centres[out], residuals_px[out], shape)
    shown = (weights > 0) & (out | ~far_off)
    landmarks = PatchField(
        centres[shown], WINDOW_PX << level, residuals_px[shown], found[shown], (found & ~out)[shown]
    )
    return Remaining(
        landmarks,
        out_share=float(weights @ out / (weights @ found)),
        out_px=float(np.median(lengths.repeat(np.rint(weights * out).astype(int))))
        if out.any()
        else 0.0,
        lost_share=float(weights @ ~found / weights.sum()),
    )


def _in_company(centres: Array, residuals_px: Array, shape: Shape) -> Flags:
    """Which have a neighbour that is out the same way. Glare and chance displace lone landmarks."""
    apart, differing = (
        np.linalg.norm(each[:, None] - each, axis=2) for each in (centres, residuals_px)
    )
    alike = differing < np.hypot(*residuals_px.T) / 3
    return (alike & (apart < _COMPANY_SHARE * max(shape))).sum(axis=1) > 1


def _plane(placed: Placed, tones: Floats, level: int) -> Floats:
    plane = toned_plane(placed.image.grey(level), tones, placed.image.voting(level))
    if placed.field is None and np.array_equal(placed.matrix, np.eye(3)):
        return plane
    return warped_plane(plane, level, placed.matrix, placed.field)


def _corners(plane: Floats) -> Array:
    """The top left of a window round the best corner of each part (Shi and Tomasi 1994)."""
    xx, xy, yy = patch_moments(plane, PATCH_PX)[[XX, XY, YY], 1:-2, 1:-2]
    weaker = np.nan_to_num((xx + yy) / 2 - np.hypot((xx - yy) / 2, xy))
    side = max(2, round(np.sqrt(weaker.size / _PARTS)))
    padded = np.pad(weaker, [(0, -size % side) for size in weaker.shape])
    squares = padded.reshape(len(padded) // side, side, -1, side).swapaxes(1, 2)
    parts = squares.reshape(*squares.shape[:2], -1)
    best = parts.max(axis=2)
    rows, columns = np.nonzero(best > max(_FAINTEST, _SHARE_OF_BOLDEST * np.quantile(best, 0.99)))
    down, across = np.divmod(parts.argmax(axis=2)[rows, columns], side)
    nodes = np.stack([columns * side + across, rows * side + down], axis=1) + 1
    return nodes * PATCH_PX - (WINDOW_PX - PATCH_PX) // 2


def _search_far(a: Floats, b: Floats, corners: Array) -> Array:
    """At half size, and then closely round the best place."""
    half_a, half_b = halved_plane(a), halved_plane(b)
    halves = (corners // 2 - WINDOW_PX // 4).clip(0, np.array(half_a.shape[::-1]) - WINDOW_PX)
    radius = int(_FAR_SHARE * max(half_a.shape))
    rough = best_offsets(half_a, half_b, halves, np.zeros_like(halves), radius)
    return best_offsets(a, b, corners, np.rint(2 * np.nan_to_num(rough[:, :2])).astype(np.intp), 3)
