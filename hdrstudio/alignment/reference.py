"""Which frames take part, and which of them stays put."""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.image.pyramid import pyramid_of
from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Bracket
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.core.runtime.threads import parallel_map

_LEVELS = np.arange(256) / 255
# Best at mid grey. Clipping costs extra: shadows are only noisy, but highlights are gone.
_WELL_EXPOSED = np.sin(np.pi * _LEVELS**0.8) - 0.5 * (_LEVELS > 0.95)
_COST_OF_AN_END = 0.3  # among near equals, the middle of the bracket keeps the chains short


def frames_in_use(bracket: Bracket, plan: AlignPlan) -> list[int]:
    """Darkest first."""
    return [index for index in bracket.darkest_first if not plan.of_frame(index).left_out]


def likely_references(bracket: Bracket, plan: AlignPlan) -> list[int]:
    """The user's choice, or else all frames in use from the best exposed down."""
    order = frames_in_use(bracket, plan)
    if not order or plan.reference not in (None, *order):
        raise InputError(
            "the reference frame is left out, or is not in the bracket",
            remedy="Choose one of the frames in use.",
        )
    if plan.reference is not None:
        return [plan.reference]
    sample = np.s_[:: max(1, min(bracket.shape) // 96)]

    def merit(place: int) -> float:
        grey = pyramid_of(bracket.frames[order[place]]).part(sample, sample)
        off_centre = abs(2 * place + 1 - len(order)) / len(order)
        return float(_WELL_EXPOSED[grey].mean()) - _COST_OF_AN_END * off_centre

    merits = parallel_map(merit, range(len(order)))
    return [order[place] for place in np.argsort(np.negative(merits), kind="stable").tolist()]
