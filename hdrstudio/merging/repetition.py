"""A bracket's exposures in the light of an earlier bracket's, so that a run does not flicker."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hdrstudio.core.arrays import Flags
from hdrstudio.merging.calibration import Calibration, Exposures, Routine
from hdrstudio.merging.exposure.stated import is_measured
from hdrstudio.merging.radiometry import Radiometry

_SAME_EXPOSURE_STOPS = 0.3


def settle_exposures(
    measured: Radiometry,
    used: list[int],
    frame_count: int,
    anchor: int,
    earlier: Calibration | None,
) -> tuple[Radiometry, Exposures, Routine | None]:
    """`measured` with its final stops, the whole bracket's exposures, and the routine to keep."""
    absolute = bool(measured.believed.any()) and (earlier is None or earlier.exposures.absolute)
    stops = measured.stops if absolute else measured.stops - measured.stops[anchor]
    routine = None
    if earlier:
        known = dict(enumerate(earlier.exposures.relative))
        before = np.log2([known.get(index) or np.nan for index in used])
        if not absolute:  # with nothing recorded, the run is taken to repeat its base exposure
            base = before[anchor]
            stops = stops + (base if np.isfinite(base) else np.log2(earlier.unit_exposure))
        before += stops[anchor] - before[anchor]
        same = np.abs(before - stops) < _SAME_EXPOSURE_STOPS
        if earlier.repeats and earlier.routine and earlier.routine.used == tuple(used):
            routine = earlier.routine
            same |= ~measured.believed & ~_surely_measured(measured, anchor, routine)
        stops = np.where(same & ~measured.believed, before, stops)
        routine = routine if same.all() else None
    relative = dict(zip(used, (2.0**stops).tolist(), strict=True))
    estimated = {used[index] for index in np.flatnonzero(~measured.believed & (len(used) > 1))}
    everyone = range(frame_count)
    listed = tuple(map(relative.get, everyone)), tuple(index in estimated for index in everyone)
    measured = replace(measured, stops=stops, gaps=routine.gaps if routine else measured.gaps)
    return measured, Exposures(*listed, absolute), routine


def _surely_measured(measured: Radiometry, anchor: int, routine: Routine) -> Flags:
    """Which frames the pixels tie to the anchor well enough to prove a change of exposure."""
    rank = np.argsort(measured.order)

    def tied(frame: int) -> bool:
        darker, brighter = sorted((frame, anchor), key=rank.__getitem__)
        apart = any(rank[darker] <= rank[gap.darker] < rank[brighter] for gap in routine.gaps)
        return not apart and is_measured(measured.matches, rank, darker, brighter)

    return np.array([tied(frame) for frame in range(len(rank))])
