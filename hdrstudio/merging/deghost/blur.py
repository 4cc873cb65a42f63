"""A shaken exposure keeps its weight only as far as blur has left the picture unchanged.

Its error is how far it differs from the next darker frame, beyond what their noise explains. That
adds to its variance, so it still cleans plain shadows while the sharp frames supply the detail.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hdrstudio.core.arrays import F32, U64, Floats, Pixels
from hdrstudio.core.layers import Layer
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.core.runtime.threads import over_bands, parallel_map
from hdrstudio.merging.combine import FADE_FROM
from hdrstudio.merging.decoding import Decoding
from hdrstudio.merging.deghost.cells import box_blur, erode, grid_of, sampled_rows

_STRIPS, _BLOCK_PX = 16, 16
_SPANS_PX = (2, 5)  # of the second differences: for slight shake, and for heavy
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
    rows, height = layers[0].shape[0], 3 * max(_SPANS_PX)
    if min(layers[0].shape) < 2 * height:
        return {}
    tops = np.unique(np.linspace(0, rows - height, _STRIPS).astype(int)).tolist()

    def strips_of(index: int) -> Floats:
        pixels = np.concatenate([layers[index].rows(top, top + height).pixels for top in tops])
        return _decoded(pixels, index, decoding).reshape(2, len(tops), height, -1)

    strips, softness = dict(zip(order, parallel_map(strips_of, order), strict=True)), 1.0
    shares: dict[int, Floats] = {}
    inherited: Floats | float = 0.0
    pairs = list(pairwise(order))
    softer = parallel_map(lambda pair: _softness(strips[pair[0]], strips[pair[1]]), pairs)
    for (darker, brighter), factor in zip(pairs, softer, strict=True):
        softness = max(softness * factor, 1)
        if softness < (_SOURCE_BLURRED if brighter == source else _BLURRED):
            softness, inherited = 1.0, 0.0
            continue
        noise = _noise_scale(strips[brighter])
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


def _softness(darker: Floats, brighter: Floats) -> float:
    """By how much the brighter frame's detail must grow to be the darker's, on the worse axis."""
    found = []
    for span in _SPANS_PX:
        for step in 3 * span, span * darker.shape[3]:
            own, cross, other, noise = _curvature_sums(darker, brighter, step, max(_SPANS_PX))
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
    for y, x in np.ndindex(pixels.shape[:2]):
        for channel in range(3):
            value = pixels[y, x, channel]
            if table.shape[1]:
                light, variance = table[channel, U64(value), 0], table[channel, U64(value), 1]
            else:
                light = min(F32(value) * per_code, F32(1e6)) if value > 0 else F32(0)
                variance = noise[0] + noise[1] * light
            out[0, y, 3 * x + channel] = (
                light * gain if crushed < value < nearly_white else F32(np.nan)
            )
            out[1, y, 3 * x + channel] = variance * gain * gain
    return out


@inline
def _curvature(light: Floats, at: int, step: int) -> F32:
    return light[at - step] + light[at + step] - light[at] - light[at]


@kernel
def _curvature_sums(darker: Floats, brighter: Floats, step: int, margin: int) -> Floats:
    """Per block, in multiples of the brighter frame's noise: the sums of its squared second
    differences, of their products with the darker's, of the darker's squares, and of noise."""
    strips, height, values = darker.shape[1:]
    sums = np.zeros((4, strips * (values // 3 - 2 * margin) // _BLOCK_PX), F32)
    a, b, variance = darker[0].reshape(-1), brighter[0].reshape(-1), brighter[1].reshape(-1)
    across = (values // 3 - 2 * margin) // _BLOCK_PX
    for strip, block in np.ndindex(strips, across):
        own = cross = other = noise = F32(0)
        for y in range(margin, height - margin):
            first = (strip * height + y) * values + 3 * (margin + block * _BLOCK_PX)
            for at in range(first, first + 3 * _BLOCK_PX):
                sharp, soft = _curvature(a, at, step), _curvature(b, at, step)
                weight = F32(1) / (
                    variance[at - step] + variance[at + step] + F32(4) * variance[at]
                )
                known = sharp + soft == sharp + soft
                own += soft * soft * weight if known else F32(0)
                cross += soft * sharp * weight if known else F32(0)
                other += sharp * sharp * weight if known else F32(0)
                noise += F32(known)
        at_block = strip * across + block
        sums[0, at_block], sums[1, at_block], sums[2, at_block], sums[3, at_block] = (
            own,
            cross,
            other,
            noise,
        )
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
