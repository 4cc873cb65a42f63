"""What a merge knows about the camera and the exposures."""

from __future__ import annotations

from dataclasses import dataclass

from hdrstudio.merging.exposure.clipping import ClippingLevels
from hdrstudio.merging.mismatch.gaps import Gap
from hdrstudio.merging.response.curve import Response


@dataclass(frozen=True)
class Exposures:
    """One entry per frame."""

    # Shutter × ISO/100 ÷ aperture², or None for a frame that was left out.
    relative: tuple[float | None, ...]
    estimated: tuple[bool, ...]  # from the pixels
    absolute: bool  # shutter, aperture and ISO are all real
    # The times are real, so brackets compare if the rest stays as it is. Else the reference is 1.
    timed: bool = False


@dataclass(frozen=True, eq=False)
class Routine:
    """What one merge decided from its pixels, and a run must not decide anew for each frame."""

    used: tuple[int, ...]  # the frames that were merged; the other indices count among these
    limits: ClippingLevels
    gaps: tuple[Gap, ...]
    source: int  # of moving things


@dataclass(frozen=True, eq=False)
class Calibration:
    """Hand it to later merges to give a whole run one curve and one scale."""

    response: Response
    exposures: Exposures
    unit_exposure: float  # the relative exposure whose mid grey comes out as 0.18
    routine: Routine | None = None
    repeats: bool = False  # later brackets are further frames of one film, and keep the routine
