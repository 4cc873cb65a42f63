"""Sensors of 10, 12 or 14 bits whose values are stored in 16 bits just as they were read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.core.frames import Bracket, Frame
from hdrstudio.core.from_arrays import as_bracket

_USUAL_BITS = (8, 10, 12, 14)
_NEAR_TOP, _FEWEST_CLIPPED = 0.9, 16
_FULL = 65535
_NOTICE = "No value in these 16-bit frames is above"


def fill_sixteen_bits(frames: list[Frame]) -> tuple[float, list[str]]:
    """Stretch such frames in the list. Returns the share of the range they used, and notices."""
    bits = _bits_used(frames)
    if bits is None:
        return 1.0, []
    top = 2**bits - 1
    stretched = np.rint(np.arange(top + 1) * (_FULL / top)).astype(np.uint16)
    for index, frame in enumerate(frames):
        frames[index] = replace(frame, pixels=stretched[frame.pixels])
    return top / _FULL, [f"{_NOTICE} {top}, so they were taken as {bits}-bit, with that as white."]


def as_full_bracket(frames: Bracket | Sequence[Array]) -> Bracket:
    """A caller's arrays, stretched as files would be. A `Bracket` is taken as it is."""
    bracket = as_bracket(frames)
    stretched = list(bracket.frames)
    notices = [] if bracket is frames else fill_sixteen_bits(stretched)[1]
    return Bracket(tuple(stretched), (*bracket.notices, *notices)) if notices else bracket


def stretched_less(bracket: Bracket, share: float) -> Bracket:
    """For a dark bracket of a run whose others have shown that the sensor has more bits."""
    table = np.rint(np.arange(_FULL + 1) * share).astype(np.uint16)
    frames = tuple(replace(frame, pixels=table[frame.pixels]) for frame in bracket.frames)
    return Bracket(frames, tuple(each for each in bracket.notices if not each.startswith(_NOTICE)))


def _bits_used(frames: list[Frame]) -> int | None:
    highest, brightest = 0, frames[0]
    for frame in frames:
        if frame.raw or frame.camera or frame.dtype != np.uint16:
            return None
        if (own := int(frame.pixels.max())) > _FULL // 2:
            return None
        if own > highest:
            highest, brightest = own, frame
    values = np.unique(brightest.pixels[::4])
    if len(values) < 2 or np.gcd.reduce(values) > 1:  # fewer bits, already scaled up, and dark
        return None
    bits = max(highest.bit_length(), _USUAL_BITS[0])
    if highest >= _NEAR_TOP * 2**bits and np.sum(brightest.pixels == highest) >= _FEWEST_CLIPPED:
        return bits
    # Nothing clips. A program that writes a profile also fills the range, so that is just dark.
    return None if brightest.icc else next((n for n in _USUAL_BITS if n >= bits), None)
