"""Names for the kinds of array that pass between stages."""

from __future__ import annotations

from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Pixels: TypeAlias = NDArray[Any]  # (rows, columns, 3) RGB: uint8, uint16 or float32
Bytes: TypeAlias = NDArray[np.uint8]
Floats: TypeAlias = NDArray[np.float32]
Flags: TypeAlias = NDArray[np.bool_]
Matrix: TypeAlias = NDArray[np.floating[Any]]  # 3×3, acting on (x, y, 1)
Points: TypeAlias = NDArray[np.floating[Any]]  # (count, 2) of (x, y)
Shape: TypeAlias = tuple[int, int]  # (rows, columns)

# For kernels: numba widens mixed arithmetic to float64, and checks every signed index for
# wrap-around, which stops a loop from vectorising.
F32: TypeAlias = np.float32
U64: TypeAlias = np.uint64

DITHER_LEVELS = 0.98  # just under one level, so that black and white stay pure


class _Typed(Protocol):
    @property
    def dtype(self) -> np.dtype[Any]: ...


def full_scale(pixels: _Typed) -> float:
    """The value that means white."""
    return float(np.iinfo(pixels.dtype).max) if pixels.dtype.kind == "u" else 1.0
