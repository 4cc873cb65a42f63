"""A bracket's exposures in the light of an earlier bracket's, so that a run does not flicker."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hdrstudio.core.arrays import Flags
from hdrstudio.merging.calibration import Calibration, Exposures, Routine
from hdrstudio.merging.exposure.stated import SETTINGS, is_measured
from hdrstudio.merging.radiometry import Radiometry

_SAME_EXPOSURE_STOPS = 0.3
USUAL_F_NUMBER = 8  # keeps a scale that was meant to be absolute within a few stops of it
_FLAGS = "--times", "--aperture", "--iso"


def settle_exposures(
    measured: Radiometry,
    missing: tuple[str, ...],
    used: list[int],
    frame_count: int,
    anchor: int,
    earlier: Calibration | None,
) -> tuple[Radiometry, Exposures, Routine | None]:
    """`measured` with its final stops, the whole bracket's exposures, and the routine to keep."""
    timed = bool(measured.believed.any()) and SETTINGS[0] not in missing
    if earlier:  # an aperture that only one of them records would count as a change of exposure
        theirs = earlier.exposures
        timed &= (theirs.absolute or theirs.timed) and theirs.absolute == (not missing)
    stops = measured.stops if timed else measured.stops - measured.stops[anchor]
    routine = None
    if earlier:
        known = dict(enumerate(earlier.exposures.relative))
        before = np.log2([known.get(index) or np.nan for index in used])
        if not timed:  # with nothing recorded, the run is taken to repeat its base exposure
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
    return measured, Exposures(*listed, timed and not missing, timed), routine


def scale_notice(missing: tuple[str, ...], *, timed: bool) -> str:
    """Why the scale is not absolute."""
    missing = missing if timed else tuple(dict.fromkeys((SETTINGS[0], *missing)))
    flags = ", ".join(_FLAGS[SETTINGS.index(name)] for name in missing)
    names = " and ".join(filter(None, (", ".join(missing[:-1]), missing[-1])))
    verb, them = ("are", "them") if len(missing) > 1 else ("is", "it")
    result = (
        "is not absolute, and matches only brackets that have the same"
        if timed
        else "follows the reference frame, and will not match brackets merged separately"
    )
    return f"The {names} {verb} unknown, so the scale {result}. Type {them} ({flags})."


def _surely_measured(measured: Radiometry, anchor: int, routine: Routine) -> Flags:
    """Which frames the pixels tie to the anchor well enough to prove a change of exposure."""
    rank = np.argsort(measured.order)

    def tied(frame: int) -> bool:
        darker, brighter = sorted((frame, anchor), key=rank.__getitem__)
        apart = any(rank[darker] <= rank[gap.darker] < rank[brighter] for gap in routine.gaps)
        return not apart and is_measured(measured.matches, rank, darker, brighter)

    return np.array([tied(frame) for frame in range(len(rank))])
