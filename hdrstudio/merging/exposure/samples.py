"""Small flat blocks of the picture, spread over the tonal range, as every frame saw them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cmp_to_key

import numpy as np

from hdrstudio.core.arrays import Array, Flags, Floats, full_scale
from hdrstudio.core.layers import Layer
from hdrstudio.core.runtime.progress import Progress, counter
from hdrstudio.core.runtime.threads import parallel_map

_BLOCK_PX = 4  # a block has little of the noise that would bend the curve
_SURVEYED_BLOCKS = 80_000
_TONES, _BLOCKS_PER_TONE = 96, 200


@dataclass(frozen=True, eq=False)
class Samples:
    """Levels are shares of full scale, and NaN where a frame does not cover the block."""

    levels: Floats  # (frames, blocks, 3): the typical pixel
    peaks: Floats  # likewise: the highest pixel
    greens: Floats | None = None  # (frames, blocks, pixels) of 16-bit frames that may be linear

    def darkest_first(self) -> list[int]:
        """The frames in order of brightness, each pair compared where both cover the picture."""
        grey = self.levels.mean(axis=2)

        def compare(one: int, other: int) -> int:
            return int(np.sign(np.nansum(grey[one] - grey[other])))

        return sorted(range(len(grey)), key=cmp_to_key(compare))


def take_samples(layers: Sequence[Layer], progress: Progress) -> Samples:
    rows, columns = layers[0].shape
    side = min(_BLOCK_PX, rows, columns)
    across, down = columns // side, rows // side
    strips = min(down, max(1, _SURVEYED_BLOCKS // across))
    tops = np.linspace(0, down - 1, strips).astype(int) * side
    count = counter(progress, len(layers), "Measuring the exposures")

    def survey(layer: Layer) -> _Survey:
        pixels = np.empty((side, strips, across * side, 3), layer.frame.dtype)
        covered = np.ones((strips, across), bool)
        for strip, top in enumerate(tops.tolist()):
            band = layer.rows(top, top + side)
            pixels[:, strip] = band.pixels[:, : across * side]
            if band.covered is not None:
                blocks = band.covered[:, : across * side].all(axis=0).reshape(across, side)
                covered[strip] = blocks.all(axis=1)
        count()
        return _Survey(pixels.reshape(side, strips * across, side, 3), covered.ravel())

    def survey_binned(layer: Layer) -> _Survey:
        """Without demosaicing. A block's mean thrice and its peak have that level and that peak."""
        seen = layer.overview(np.arange(across) * side + side // 2, tops + side // 2)
        means, peaks = seen.means.reshape(-1, 3), seen.peaks.reshape(-1, 3)
        pixels = np.array([[means, means], [means, peaks]]).swapaxes(1, 2)
        pixels = np.rint(pixels).astype(np.uint16)
        count()
        return _Survey(pixels, seen.covered.ravel())

    binned = all(layer.frame.overview_level for layer in layers)
    surveys = parallel_map(survey_binned if binned else survey, layers)
    chosen = _flat_blocks_of_every_tone(surveys)
    described = parallel_map(lambda each: each.described(chosen), surveys)
    (levels, peaks), greens = np.stack(described, axis=1), None
    if layers[0].frame.dtype == np.uint16 and not layers[0].frame.linear:
        pixels = np.array([each.pixels[:, chosen, :, 1] for each in surveys])
        greens = pixels.reshape(len(layers), len(chosen), side * side) / np.float32(65535)
    return Samples(levels, peaks, greens)


@dataclass(frozen=True, eq=False)
class _Survey:
    pixels: Array  # (side, blocks, side, 3)
    covered: Flags  # (blocks,)

    def green_range(self) -> Floats:
        """The lowest and highest level of each block; 0 where it is not covered."""
        green = np.ascontiguousarray(self.pixels[..., 1].transpose(0, 2, 1))
        ends = np.array([green.min(axis=(0, 1)), green.max(axis=(0, 1))], np.float32)
        return np.fmax(ends / np.float32(full_scale(green)), 0).clip(max=1e6) * self.covered

    def described(self, blocks: Array) -> Floats:
        """The levels and the peaks."""
        size = len(self.pixels) ** 2
        values = self.pixels[:, blocks].transpose(1, 3, 0, 2).astype(np.float32, order="C")
        ranked = np.sort(values.reshape(len(blocks), 3, size)) / np.float32(full_scale(self.pixels))
        ranked[~self.covered[blocks] | ~np.isfinite(ranked).all(axis=(1, 2))] = np.nan
        # A median is the same pixel under any curve, and a mean is not; but a mean of the middle
        # few also resolves less than one level.
        skipped = 3 * size // 8
        return np.array([ranked[..., skipped : size - skipped].mean(axis=2), ranked[..., -1]])


def _flat_blocks_of_every_tone(surveys: Sequence[_Survey]) -> Array:
    seen = np.sum([each.covered for each in surveys], axis=0)
    tone, roughness = np.zeros((2, len(seen)), np.float32)
    for low, high in parallel_map(_Survey.green_range, surveys):
        tone += np.sqrt(((low + high) / 2).clip(max=1))
        roughness += high - low
    shared = np.flatnonzero(seen >= min(2, len(surveys)))
    tones = (tone[shared] / seen[shared] * _TONES).astype(np.int16)
    order = np.argsort(tones, kind="stable")
    chosen = [shared[:0]]
    for blocks in np.split(shared[order], np.flatnonzero(np.diff(tones[order])) + 1):
        if len(blocks):
            flat = blocks[roughness[blocks] <= np.median(roughness[blocks])]
            chosen.append(flat[:: -(-len(flat) // _BLOCKS_PER_TONE)])
    return np.concatenate(chosen)
