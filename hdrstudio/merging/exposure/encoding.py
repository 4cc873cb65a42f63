"""What a bracket's values mean before any curve is fitted: black, white, and whether linear."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hdrstudio.core.frames import Frame
from hdrstudio.merging.exposure import linearity
from hdrstudio.merging.exposure.clipping import (
    ClippingLevels,
    find_black,
    find_white,
    shared_ceiling,
)
from hdrstudio.merging.exposure.samples import Samples
from hdrstudio.merging.exposure.stated import StatedExposures

_UNSTATED = "Nothing says whether these 16-bit frames are linear or gamma-encoded."
_TAKEN_AS_LINEAR = (
    f"{_UNSTATED} Their noise and range look linear, so they were taken to be. If the result is "
    "flat and pale, choose the sRGB response (--response srgb) or type two shutter times."
)
_TAKEN_AS_ENCODED = (
    f"{_UNSTATED} They were taken to be gamma-encoded. If the result is harsh and dark, choose "
    "the linear response (--response linear) or type two shutter times."
)


@dataclass(frozen=True, eq=False)
class Encoding:
    linear: bool
    white: float  # the level that means clipped; infinite if none does
    limits: ClippingLevels
    notices: tuple[str, ...] = ()


def find_encoding(
    frames: Sequence[Frame], samples: Samples, stated: StatedExposures, method: str
) -> Encoding:
    """`method` is that of the response which is given or asked for."""
    first, is_float = frames[0], frames[0].dtype.kind == "f"
    white = find_white(samples) or (shared_ceiling(samples) or np.inf if is_float else 1.0)
    top = white if np.isfinite(white) else 1.02 * np.fmax.reduce(samples.peaks, None, initial=1e-9)
    if first.raw or first.camera:  # its black was taken off as it was developed
        return Encoding(True, white, ClippingLevels(np.zeros(3), top))
    linear, notices = first.linear or method == "linear", list[str]()
    undecided = not linear and method == "auto" and first.dtype.itemsize > 1
    lines = linearity.straight_lines(samples, top) if linear or undecided else []
    if undecided and linearity.could_be_linear(lines, top):
        fits = linearity.fits_stated(lines, stated)
        linear = bool(fits)
        if fits is None and not first.icc:
            linear = linearity.looks_linear(samples, lines, top)
            notices.append(_TAKEN_AS_LINEAR if linear else _TAKEN_AS_ENCODED)
    elif undecided and not lines and not first.icc and np.isfinite(stated.stops).sum() < 2:
        notices.append(_TAKEN_AS_ENCODED)
    black = linearity.black_of(lines, top) if linear else find_black(samples, top)
    if linear and black.any():
        notices.append(f"Black lies at {black.mean() / top:.2%} of white, and was taken off.")
    return Encoding(linear, white, ClippingLevels(black, top), tuple(notices))
