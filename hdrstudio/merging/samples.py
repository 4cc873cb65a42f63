"""Small flat blocks of the picture, spread over the tonal range, as every frame saw them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cmp_to_key

import numpy as np

from hdrstudio.core.arrays import F32, Array, Floats, Pixels, full_scale
from hdrstudio.core.jit import kernel
from hdrstudio.core.layers import Layer
from hdrstudio.core.progress import Progress, counter
from hdrstudio.core.threads import parallel_map

_BLOCK_PX = 4  # averaging a block removes most noise, which would otherwise bend the curve
_SURVEYED_BLOCKS = 100_000
_TONES, _BLOCKS_PER_TONE = 96, 200


@dataclass(frozen=True, eq=False)
class Samples:
    """Levels are shares of full scale, and NaN where a frame does not cover the block."""

    levels: Floats  # (frames, blocks, 3): the mean
    peaks: Floats  # (frames, blocks): the highest level of any pixel and channel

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

    def survey(layer: Layer) -> Floats:
        found = np.empty((strips, across, 5), np.float32)
        for top, blocks in zip(tops.tolist(), found, strict=True):
            band = layer.rows(top, top + side)
            describe_blocks(band.pixels, F32(1 / full_scale(band.pixels)), blocks)
            if band.covered is not None:
                covered = band.covered[:, : across * side].reshape(side, across, side)
                blocks[~covered.all(axis=(0, 2))] = np.nan
        count()
        found[~np.isfinite(found[..., 0] + found[..., 1] + found[..., 2])] = np.nan
        return found.reshape(-1, 5)

    surveys = parallel_map(survey, layers)
    chosen = _flat_blocks_of_every_tone(surveys)
    kept = np.stack([blocks[chosen] for blocks in surveys])
    return Samples(kept[..., :3], kept[..., 3])


def _flat_blocks_of_every_tone(surveys: Sequence[Floats]) -> Array:
    seen = np.sum([np.isfinite(blocks[:, 1]) for blocks in surveys], axis=0)
    tone, roughness = np.zeros((2, len(seen)), np.float32)
    for blocks in surveys:
        tone += np.sqrt(np.fmax(blocks[:, 1], 0).clip(max=1))
        roughness += np.fmax(blocks[:, 4], 0)
    shared = np.flatnonzero(seen >= min(2, len(surveys)))
    tones = (tone[shared] / seen[shared] * _TONES).astype(np.int16)
    order = np.argsort(tones, kind="stable")
    chosen = [shared[:0]]
    for blocks in np.split(shared[order], np.flatnonzero(np.diff(tones[order])) + 1):
        if len(blocks):
            flat = blocks[roughness[blocks] <= np.median(roughness[blocks])]
            chosen.append(flat[:: -(-len(flat) // _BLOCKS_PER_TONE)])
    return np.concatenate(chosen)


@kernel
def describe_blocks(strip: Pixels, scale: F32, out: Floats) -> None:
    """For each square of `strip`: mean red, green and blue, the peak, and the range of green."""
    side = strip.shape[0]
    for block in range(out.shape[0]):
        red = green = blue = peak = high = F32(0)
        low = F32(np.inf)
        for y in range(side):
            for x in range(block * side, block * side + side):
                r, g, b = F32(strip[y, x, 0]), F32(strip[y, x, 1]), F32(strip[y, x, 2])
                red, green, blue = red + r, green + g, blue + b
                peak, low, high = max(peak, max(r, b)), min(low, g), max(high, g)
        out[block, 0] = red * scale / side**2
        out[block, 1] = green * scale / side**2
        out[block, 2] = blue * scale / side**2
        out[block, 3] = max(peak, high) * scale
        out[block, 4] = (high - low) * scale
