"""Floats to half floats. numpy takes ten times as long."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Floats
from hdrstudio.core.runtime.jit import kernel


def to_halves(values: Floats, scale: float = 1.0, out: Array | None = None) -> Array:
    """No value may be negative; what is too large becomes the largest half. `out` is contiguous."""
    out = np.empty(values.shape, np.float16) if out is None else out
    flat = np.ascontiguousarray(values, F32).reshape(-1).view()
    flat.flags.writeable = False  # one compiled version serves both kinds of array
    _store_halves(flat, F32(scale), out.reshape(-1).view(np.uint16))
    return out


@kernel
def _store_halves(values: Floats, scale: F32, bits: Array) -> None:
    for i in range(U64(len(values))):
        value = F32(values[i] * scale)
        whole = value.view(np.int32)
        normal = np.int32(whole - (112 << 23) + 0xFFF + (whole >> 13 & 1)) >> 13
        tiny = np.int32(np.rint(min(value, F32(1)) * F32(2**24)))
        bits[i] = min(normal, 0x7BFF) if value >= F32(2**-14) else tiny
