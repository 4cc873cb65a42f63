"""One bracket's calibration as the standard of many: a sequence's frames, or a set's stacks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Protocol, TypeVar

import numpy as np

from hdrstudio.core.arrays import F32, Array
from hdrstudio.core.errors import InputError
from hdrstudio.merging.calibration import Calibration
from hdrstudio.pipeline.merge import Merged

_CURVES_TRIED = 3


class _Calibrated(Protocol):
    @property
    def calibration(self) -> Calibration: ...


Candidate = TypeVar("Candidate")
Settled = TypeVar("Settled", bound=_Calibrated)


def first_with_a_curve(
    usual: Sequence[Candidate],
    everyone: Sequence[Candidate],
    settle: Callable[[Candidate], Settled],
    response: str,
) -> Settled:
    """From the middle of the `usual` brackets outwards, since runs begin or end in the dark."""
    tried: list[Candidate] = []
    found: list[Settled] = []
    for candidate in [*(usual[len(usual) * quarter // 4] for quarter in (2, 1, 3)), *everyone]:
        if candidate in tried:
            continue
        tried.append(candidate)
        with suppress(InputError):
            found.append(settle(candidate))
            method = found[-1].calibration.response.method
            if method != "srgb" or response == method:  # else no curve was recovered
                return found[-1]
            if len(found) == _CURVES_TRIED:
                break
    # If no bracket can be read, the first one's error says why.
    return found[0] if found else settle(everyone[0])


def amplified(merged: Merged, gains: float | Array) -> Merged:
    """Its radiance times one gain, or one for each channel. The pixels change in place."""
    if np.all(gains == 1):
        return merged
    radiance = merged.radiance
    radiance.pixels[...] *= np.asarray(gains, F32)
    ceiling = radiance.ceiling and radiance.ceiling * float(np.mean(gains))
    return replace(merged, radiance=replace(radiance, ceiling=ceiling))
