"""Finds where a sensor really clips, which is often below the white level that it declares."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import Array

_PILE_WIDTH = 0.006  # of the range: clipped photosites differ by read-out noise
_LOWEST_PLAUSIBLE = 0.5  # of the range
_CHANNELS_AGREE = 0.85  # colours clip at nearly one level; a lower pile is a flat subject


def saturation(histograms: Array, black: float, white: float) -> float:
    """The fraction of the declared range at which photosites clip; 1 if none is seen to.

    `histograms` is (colours, 65536), summed over frames of one sensitivity: then an even patch
    in a darker frame cannot pass for clipping, because the brighter frames go beyond it.
    """
    tops = [_top(counts) for counts in histograms]
    lowest = black + max(_LOWEST_PLAUSIBLE * (white - black), _CHANNELS_AGREE * (max(tops) - black))
    width = max(2, round(_PILE_WIDTH * (white - black)))
    piles = [
        top
        for counts, top in zip(histograms, tops, strict=True)
        if top > max(lowest, 5 * width) and _piles_up(counts, top, width)
    ]
    return (min([*piles, white]) - black) / (white - black)


def _stray_count(counts: Array) -> int:
    """How many photosites may be defective."""
    return 2 + int(counts.sum()) // 1_000_000


def _top(counts: Array) -> int:
    return len(counts) - 1 - int(np.searchsorted(counts[::-1].cumsum(), _stray_count(counts) + 1))


def _piles_up(counts: Array, top: int, width: int) -> bool:
    """An unclipped histogram thins out towards its top; a clipped one ends in a spike or a heap."""
    heap, below = counts[top - width + 1 : top + 1], counts[top - 5 * width + 1 : top - width + 1]
    if heap.sum() < 4 * _stray_count(counts):
        return False
    per_used_code = below.sum() / max(1, np.count_nonzero(below))
    return bool(heap.max() > 8 * per_used_code or heap.sum() > 0.6 * below.sum())
