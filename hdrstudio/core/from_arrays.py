"""A caller's own arrays as a `Bracket`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Bracket, Frame


def as_bracket(frames: Bracket | Sequence[Array]) -> Bracket:
    if isinstance(frames, Bracket):
        return frames
    made = tuple(_frame(np.asarray(each), f"frame {index}") for index, each in enumerate(frames))
    for frame in made:
        if frame.pixels.dtype != made[0].pixels.dtype:
            cause = f"it is {frame.pixels.dtype}, but frame 0 is {made[0].pixels.dtype}"
            raise InputError(cause, file=frame.name, remedy="Give arrays of one type.")
    return Bracket(made)


def _frame(array: Array, name: str) -> Frame:
    if array.ndim == 2:
        array = array[..., None]
    if array.ndim != 3 or array.shape[2] not in (1, 3, 4) or not array.size:
        remedy = "Give (rows, columns, 3) RGB, RGBA or grey arrays; `load` reads files."
        raise InputError(f"an array of shape {array.shape} is no image", file=name, remedy=remedy)
    if array.dtype.kind == "f":
        array = np.nan_to_num(array.astype(np.float32, copy=False))
    elif array.dtype not in (np.uint8, np.uint16):
        remedy = "Give uint8, uint16 or float arrays."
        raise InputError(f"{array.dtype} pixels have no known white", file=name, remedy=remedy)
    opaque = array[..., 3] > 0 if array.shape[2] == 4 else None
    pixels = array.repeat(3, axis=2) if array.shape[2] == 1 else array[..., :3]
    return Frame(np.require(pixels, requirements=["C", "W"]), name, opaque=opaque)
