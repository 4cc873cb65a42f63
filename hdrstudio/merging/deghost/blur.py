"""A shaken exposure keeps its weight only as far as blur has left the picture unchanged.

Its error is how far it differs from the next darker frame, beyond what their noise explains. That
adds to its variance, so it still cleans plain shadows while the sharp frames supply the detail.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from hdrstudio.core.arrays import F32, U64, Floats, Pixels
from hdrstudio.core.layers import Layer
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.core.runtime.simd import LANES, Lanes, load, most, splat, total
from hdrstudio.core.runtime.threads import over_bands, parallel_map
from hdrstudio.merging.combine import FADE_FROM
from hdrstudio.merging.decoding import Decoding
from hdrstudio.merging.deghost.cells import box_blur, erode, grid_of, sampled_rows
from hdrstudio.merging.span_values import linear_light, look_up, part_pairs

_STRIPS, _BLOCK_PX = 16, 16
_SPANS_PX = (2, 5)  # of the second differences: for slight shake, and for heavy
_MARGIN_PX, _STRIP_ROWS = max(_SPANS_PX), 3 * max(_SPANS_PX)
_BOLD = 4.0  # a block's detail in multiples of its noise, from which it can tell
_ALIKE = 0.6  # the correlation of two blocks that show the same thing
_FEWEST_BLOCKS = 20
_BLURRED = 1.025  # noise, and the glare of a longer exposure, leave a sharp frame near or below 1
_SOURCE_BLURRED = 1.15  # whatever replaces it may show a faint movement, so it must be worth it
_CRUSHED_LEVEL = 0.03  # a camera's JPEGs are wrong below it, whatever the blur
_UNMOVED = 0.9
_TONE_ERROR = 0.015  # of the light: by this much two frames differ even where both are sharp
_MEDIAN_OF_CHI_SQUARED = 0.455


def unblurred_shares(
    layers: Sequence[Layer], decoding: Decoding, order: Sequence[int], unmoved: Floats, source: int
) -> dict[int, Floats]:
    """For each blurred frame, the share of its weight that it keeps in each cell.

    `unmoved` are the shares that ghost removal leaves: a difference that it explains is no blur.
    Moving things come from the frame `source`.
    """
    if min(layers[0].shape) < 2 * _STRIP_ROWS:
        return {}
    tops = np.unique(np.linspace(0, layers[0].shape[0] - _STRIP_ROWS, _STRIPS).astype(int)).tolist()

    def strip_of(index: int, top: int) -> Floats:
        return _decoded(layers[index].rows(top, top + _STRIP_ROWS).pixels, index, decoding)

    def sums_at(top: int) -> list[Floats]:
        strips = (strip_of(index, top) for index in order)
        return [_curvatures(darker, brighter) for darker, brighter in pairwise(strips)]

    softness = 1.0
    shares: dict[int, Floats] = {}
    inherited: Floats | float = 0.0
    pairs = list(pairwise(order))
    softer = [_softness(np.dstack(sums)) for sums in zip(*parallel_map(sums_at, tops), strict=True)]
    for (darker, brighter), factor in zip(pairs, softer, strict=True):
        softness = max(softness * factor, 1)
        if softness < (_SOURCE_BLURRED if brighter == source else _BLURRED):
            softness, inherited = 1.0, 0.0
            continue
        noise = _noise_scale(np.stack(parallel_map(partial(strip_of, brighter), tops), axis=1))
        misses, expected, variance = _compare(layers, decoding, darker, brighter, noise)
        excess = box_blur(misses - expected, 1).clip(0)
        inherited = (np.sqrt(box_blur(excess, 1) * variance) + np.sqrt(inherited)) ** 2
        inherited *= erode(unmoved[darker], 2) > _UNMOVED
        shares[brighter] = 1 / (1 + inherited / (F32(noise) * variance))
    return shares


def _decoded(pixels: Pixels, index: int, decoding: Decoding) -> Floats:
    """(2, rows, values): light at the reference's exposure, NaN where unsound; and its variance."""
    per_code, nearly_white = F32(1 / decoding.full_scale), F32(FADE_FROM * decoding.white)
    table, noise, gain = decoding.tables[index], decoding.noise[index], decoding.gains[index]
    crushed = F32(_CRUSHED_LEVEL * table.shape[1] - 1)  # linear frames have no table
    return _decode(pixels, table, noise, per_code, crushed, nearly_white, gain)


def _curvatures(darker: Floats, brighter: Floats) -> Floats:
    """`_curvature_sums` of two strips, for each span along each axis."""
    steps = (step for span in _SPANS_PX for step in (3 * span, span * darker.shape[2]))
    return np.array([_curvature_sums(darker, brighter, step) for step in steps])


def _softness(curvatures: Floats) -> float:
    """By how much the brighter frame's detail must grow to be the darker's, on the worse axis."""
    found = []
    for own, cross, other, noise in curvatures:
        telling = (own > _BOLD * noise) & (cross > _ALIKE * np.sqrt(own * other))
        if np.count_nonzero(telling) >= _FEWEST_BLOCKS:
            found.append(float(np.median(cross[telling] / own[telling])))
    return max(found, default=1.0)


def _noise_scale(strips: Floats) -> float:
    """The camera's noise as a multiple of the usual: a blurred frame's finest grain is noise."""
    light, variance = strips[:, :, :, ::7]
    grain = np.diff(light, 2, axis=1) ** 2 / (6 * variance[:, 1:-1])
    grain = grain[grain > 0]
    return (
        float(np.clip(np.median(grain) / _MEDIAN_OF_CHI_SQUARED, 0.05, 50)) if len(grain) else 1.0
    )


def _compare(
    layers: Sequence[Layer], decoding: Decoding, darker: int, brighter: int, noise: float
) -> Floats:
    grid, cell_px = grid_of(layers[0].shape)

    def band(top: int, bottom: int) -> Floats:
        (a, cell_rows), (b, _) = (sampled_rows(layers[i], top, bottom) for i in (darker, brighter))
        decoded = _decoded(a.pixels, darker, decoding), _decoded(b.pixels, brighter, decoding)
        return _differences(*decoded, F32(noise), cell_rows, cell_px)

    return np.concatenate(over_bands(band, grid[0], 16), axis=1)


@kernel
def _decode(
    pixels: Pixels,
    table: Floats,
    noise: Floats,
    per_code: F32,
    crushed: F32,
    nearly_white: F32,
    gain: F32,
) -> Floats:
    out = np.empty((2, len(pixels), 3 * pixels.shape[1]), F32)
    pairs = np.empty(2 * out.shape[2], F32)
    for y in range(len(pixels)):
        row, light, variance = pixels[y].reshape(-1), out[0, y], out[1, y]
        if table.shape[1]:
            look_up(row, table, pairs)
            part_pairs(pairs, light, variance)
        else:
            linear_light(row, F32(1e6) / per_code, per_code, noise, light, variance)
        for i in range(U64(len(row))):
            sound = (crushed < F32(row[i])) & (F32(row[i]) < nearly_white)
            light[i] = light[i] * gain if sound else F32(np.nan)
            variance[i] *= gain * gain
    return out


@inline
def _curvature(strip: Floats, at: int, step: int) -> Lanes:
    return load(strip, at - step) + load(strip, at + step) - 2 * load(strip, at)


@kernel
def _curvature_sums(darker: Floats, brighter: Floats, step: int) -> Floats:
    """Per block, in multiples of the brighter frame's noise: the sums of its squared second
    differences, of their products with the darker's, of the darker's squares, and of noise."""
    height, values = darker.shape[1:]
    sums = np.empty((4, (values // 3 - 2 * _MARGIN_PX) // _BLOCK_PX), F32)
    for block in range(sums.shape[1]):
        own = cross = other = noise = splat(0)
        for y in range(_MARGIN_PX, height - _MARGIN_PX):
            first = y * values + 3 * (_MARGIN_PX + block * _BLOCK_PX)
            for at in range(first, first + 3 * _BLOCK_PX, LANES):
                sharp, soft = _curvature(darker, at, step), _curvature(brighter, at, step)
                of = height * values + at  # the variance
                variance = load(brighter, of - step) + load(brighter, of + step)
                known = most(1 + 0 * (sharp + soft), 0)  # 0 where either is NaN
                weight = known / (variance + 4 * load(brighter, of))
                sharp, soft = known * most(sharp, F32(-1e30)), known * most(soft, F32(-1e30))
                own += soft * weight * soft
                cross += soft * weight * sharp
                other += sharp * weight * sharp
                noise += known
        sums[0, block], sums[1, block] = total(own), total(cross)
        sums[2, block], sums[3, block] = total(other), total(noise)
    return sums


@kernel
def _differences(
    darker: Floats, brighter: Floats, noise: F32, cell_rows: int, cell_px: int
) -> Floats:
    """Per cell, in multiples of the brighter frame's variance: the mean squared difference, and
    what noise would make it. The third plane is that variance."""
    rows, values = darker.shape[1:]
    out = np.empty((3, -(-rows // cell_rows), -(-values // (3 * cell_px))), F32)
    for v, u in np.ndindex(out.shape[1:]):
        misses = expected = weights = F32(0)
        count = F32(1e-6)
        for y in range(v * cell_rows, min(v * cell_rows + cell_rows, rows)):
            for x in range(3 * u * cell_px, min(3 * (u + 1) * cell_px, values)):
                miss, weight = darker[0, y, x] - brighter[0, y, x], F32(1) / brighter[1, y, x]
                weights += weight
                if miss == miss:
                    misses += miss * miss * weight
                    expected += noise * (F32(1) + darker[1, y, x] * weight)
                    expected += (F32(_TONE_ERROR) * brighter[0, y, x]) ** 2 * weight
                    count += F32(1)
        out[0, v, u], out[1, v, u] = misses / count, expected / count
        out[2, v, u] = F32(3 * cell_rows * cell_px) / weights
    return out
