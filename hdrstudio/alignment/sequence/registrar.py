"""Registers the exposures of a run one after the other, each guided by those before it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.sequence.kalman import MotionFilter
from hdrstudio.alignment.sequence.re_exposure import ReExposure
from hdrstudio.core.arrays import Array

_REACH_SIGMAS = 20
_LEAST_REACH_PX = 64
_JOLT_RATIO = 0.5  # of the bitmaps' error at the prediction; a passing subject seldom halves it


@dataclass(frozen=True, eq=False)
class Registration:
    """Shifts (dx, dy) that take an exposure to its parent."""

    measured_px: Array
    filtered_px: Array
    rejected: bool


class Registrar:
    """One per run. Give it the exposures in the order in which they were taken."""

    def __init__(self) -> None:
        self._filter = MotionFilter()

    def register(
        self,
        parent: SearchImage,
        child: SearchImage,
        corner: tuple[int, int] = (0, 0),
        steps: int = 1,
    ) -> Registration:
        """`corner` is the child's place in its parent; it was taken `steps` exposures later."""
        motion, width = self._filter, max(parent.shape)
        predicted = motion.motion_px * steps
        reach = np.clip(
            _REACH_SIGMAS * motion.sigma_px * abs(steps),
            max(_LEAST_REACH_PX, width // 10),
            max(_LEAST_REACH_PX, width // 4),
        )
        pair = ReExposure(parent, child, np.array(corner), predicted)
        measured = pair.measure(predicted, int(reach))
        per_step = measured / steps
        # The past cannot tell a real jolt from a false match, but the bitmaps often can.
        plausible = pair.preference(measured, predicted) >= 0 and not pair.is_chance(measured)
        rejected = False
        if plausible and motion.is_certain(per_step):
            motion.update(per_step)
        elif plausible and (
            pair.preference(measured, predicted, _JOLT_RATIO) > 0 or motion.has_persisted(per_step)
        ):
            motion.restart(per_step)
        else:
            motion.coast(per_step)
            rejected = True
        return Registration(measured, motion.motion_px * steps, rejected)
