"""A caller's own arrays as a `Bracket`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike

import numpy as np

from hdrstudio.core.arrays import Array, full_scale
from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Bracket, Frame

_CHANNELS = (1,), (3,), (4,)
_OVERSHOOT = 1.5  # sharpening and resampling ring this far above white


def ends_at_white(floats: Iterable[Array]) -> bool:
    """Whether float pixels run from 0 to 1, rather than holding unbounded light."""
    return all(pixels.max() <= _OVERSHOOT for pixels in floats)


def as_bracket(frames: Bracket | Sequence[Array]) -> Bracket:
    if isinstance(frames, Bracket):
        return frames
    if isinstance(frames, str | PathLike) or not isinstance(frames, Iterable):
        remedy = "Give a list of arrays, or what `load` gives."
        raise InputError(f"{frames!r} is not a bracket", remedy=remedy)
    if isinstance(frames, np.ndarray) and (frames.ndim < 3 or frames.shape[2:] in _CHANNELS):
        cause = f"an array of shape {frames.shape} is one image, not a bracket"
        raise InputError(cause, remedy="Give a list of two or more.")
    made = tuple(_frame(np.asarray(each), f"frame {index}") for index, each in enumerate(frames))
    for frame in made:
        if frame.pixels.dtype != made[0].pixels.dtype:
            cause = f"it is {frame.pixels.dtype}, but frame 0 is {made[0].pixels.dtype}"
            raise InputError(cause, file=frame.name, remedy="Give arrays of one type.")
    bracket = Bracket(made)
    if made[0].pixels.dtype.kind == "u":
        return bracket
    # The stages take floats to be linear; only whole numbers can have a response curve.
    if ends_at_white(frame.pixels for frame in made):
        return Bracket(tuple(replace(each, pixels=_sixteen_bits(each.pixels)) for each in made))
    notice = "The arrays go beyond 1, so they are taken as linear light."
    return Bracket(tuple(replace(each, linear=True) for each in made), (notice,))


def _sixteen_bits(levels: Array) -> Array:
    return np.rint(levels.clip(0, 1) * 65535).astype(np.uint16)


def _frame(array: Array, name: str) -> Frame:
    if array.ndim == 2:
        array = array[..., None]
    if array.ndim != 3 or array.shape[2:] not in _CHANNELS or not array.size:
        remedy = "Give (rows, columns, 3) RGB, RGBA or grey arrays; `load` reads files."
        raise InputError(f"an array of shape {array.shape} is no image", file=name, remedy=remedy)
    opaque = np.asarray(True)  # grows to the frame's size only if something may be transparent
    if array.dtype.kind == "f":
        array = array.astype(np.float32, copy=False)
        if not (finite := np.isfinite(array)).all():  # treated as in a file
            opaque = np.asarray(~np.isnan(array).any(axis=2))
            array = np.nan_to_num(array, posinf=array.max(where=finite, initial=1), neginf=0)
    elif array.dtype.kind == "u" and array.itemsize <= 2:
        array = array.astype(array.dtype.newbyteorder("="), copy=False)
    else:
        remedy = "Give uint8, uint16 or float arrays."
        raise InputError(f"{array.dtype} pixels have no known white", file=name, remedy=remedy)
    if array.shape[2] == 4:
        opaque = opaque & (array[..., 3] >= full_scale(array) / 2)
    if not opaque.any():
        raise InputError("all of it is transparent", file=name, remedy="Give it without alpha.")
    pixels = array.repeat(3, axis=2) if array.shape[2] == 1 else array[..., :3]
    return Frame(
        np.require(pixels, requirements=["C", "W"]), name, opaque=None if opaque.all() else opaque
    )
