"""The curves of HDR stills (ITU-R BT.2100), undone to light in which 1 is diffuse white."""

from __future__ import annotations

from functools import cache

import numpy as np

from hdrstudio.core.arrays import Array, Floats

PQ, HLG = 16, 18  # ITU-T H.273 codes
_WHITE_NITS, _WHITE_HLG_LEVEL = 203, 0.75  # ITU-R BT.2408


@cache
def light_table(transfer: int, codes: int) -> Floats:
    levels = np.linspace(0, 1, codes)
    if transfer == PQ:
        return (_nits_of_pq(levels) / _WHITE_NITS).astype(np.float32)
    return (_light_of_hlg(levels) / _light_of_hlg(np.array(_WHITE_HLG_LEVEL))).astype(np.float32)


def _nits_of_pq(levels: Array) -> Array:
    """SMPTE ST 2084."""
    root = levels ** (32 / 2523)
    return 10000 * (np.maximum(root - 107 / 128, 0) / (2413 / 128 - 299 / 16 * root)) ** (
        8192 / 1305
    )


def _light_of_hlg(levels: Array) -> Array:
    bright = (np.exp((levels - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return np.where(levels <= 0.5, levels**2 / 3, bright)
