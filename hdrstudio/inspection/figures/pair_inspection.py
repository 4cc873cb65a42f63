"""The figures that explain one pair's alignment."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from hdrstudio.core.alignment.result import Fault, FramePlacement, PairResult, Status
from hdrstudio.core.alignment.traces import AutoTrace, HistogramTrace, MltpTrace, MtbTrace
from hdrstudio.core.frames import Bracket
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.inspection.figures.code_figure import CodeFigure
from hdrstudio.inspection.figures.drawing import Drawing
from hdrstudio.inspection.figures.field_figure import FieldFigure
from hdrstudio.inspection.figures.figure import Figure, Handle, Offset, SheetCell
from hdrstudio.inspection.figures.histogram_figure import HistogramFigure
from hdrstudio.inspection.figures.patch_figure import PatchFigure, Wording, backdrop_of
from hdrstudio.inspection.figures.profile_figure import ProfileFigure
from hdrstudio.inspection.figures.pyramid_sheet import PyramidSheet
from hdrstudio.inspection.figures.surface_figure import SurfaceFigure
from hdrstudio.inspection.render.bitmap_picture import BitmapPair

__all__ = ["Figure", "Handle", "Offset", "PairInspection", "SheetCell"]

_MISPLACED = (Fault.OUT_OF_REACH, Fault.ROTATED, Fault.FALSE_MATCH)
_MODELS = {
    "none": "no motion at all",
    "shift": "a shift",
    "similarity": "a shift, a turn and a zoom",
    "homography": "a change of perspective",
    "rotation": "a rotation of the sphere",
}
_CHECK = Wording(
    "The check of the transform",
    "In place",
    "Out of place",
    "After alignment, small patches of its partner are looked for again in this frame, and each "
    "arrow points to where its patch still lies. Green dots all over mean a good fit; the pattern "
    "of the arrows tells what went wrong.",
)
_WHOLE_FRAME = Wording(
    "The check of the aligned frame",
    "In place",
    "Out of place",
    "Corners all over the picture are looked for in this frame as it is exported. Each arrow "
    "points to where its corner still lies; crosses are hidden, changed or too noisy to find.",
)


def figure_names(pair: PairResult, placement: FramePlacement | None = None) -> list[str]:
    """Ward's search needs no figure beside the pyramid."""
    search = [] if isinstance(pair.trace, MtbTrace) else ["search"]
    field = ["field"] if placement and placement.local_field else []
    if isinstance(pair.trace, AutoTrace) and pair.trace.model == "rotation":
        return ["histograms", *search, *field, "check"]  # the others show shifts
    return ["pyramid", "surface", "histograms", *search, *field, "check"]


class _Drawing(Protocol):
    def draw(self, canvas: Drawing) -> None: ...


class PairInspection:
    """Slow to make. Drawing changes nothing, so any thread may do it."""

    def __init__(
        self,
        bracket: Bracket,
        plan: AlignPlan,
        pair: PairResult,
        bitmaps: BitmapPair | None = None,
        placement: FramePlacement | None = None,
    ) -> None:
        """`placement` is the moving frame's, if it rests on this pair."""
        self.names, trace, shape = figure_names(pair, placement), pair.trace, bracket.shape
        if bitmaps is None:
            bitmaps = BitmapPair(bracket, plan, pair.fixed, pair.moving, pair.options, trace)
        self._histograms = HistogramFigure(bitmaps, pair.options)
        self._drawings: dict[str, _Drawing] = {"histograms": self._histograms}
        if "pyramid" in self.names:
            self._drawings["pyramid"] = PyramidSheet(pair, bitmaps)
            self._drawings["surface"] = SurfaceFigure(pair, bitmaps)
        backdrop = backdrop_of(bitmaps.images[0])
        if isinstance(trace, HistogramTrace):
            self._drawings["search"] = ProfileFigure(pair, trace, shape)
        elif isinstance(trace, MltpTrace):
            self._drawings["search"] = CodeFigure(trace)
        elif isinstance(trace, AutoTrace):
            self._drawings["search"] = PatchFigure(trace.patches, backdrop, shape, _fitting(trace))
        left_over = None
        by_hand = plan.of_frame(pair.moving).manual is not None  # the check is then of that place
        if pair.better is not None and pair.verdict.fault in _MISPLACED and not by_hand:
            left_over = pair.matrix @ np.linalg.inv(pair.better)
        self._drawings["check"] = PatchFigure(pair.check, backdrop, shape, _CHECK, left_over)
        if placement is None:
            return
        verdict, remaining = placement.verdict, placement.remaining
        if placement.field or remaining:
            backdrop = backdrop_of(bitmaps.images[1], placement)
        if placement.local_field:
            self._drawings["field"] = FieldFigure(placement.local_field, remaining, backdrop, shape)
        if remaining and (verdict.status is Status.OK or verdict.fault is Fault.OUT_OF_PLACE):
            self._drawings["check"] = PatchFigure(
                remaining.landmarks, backdrop, shape, _WHOLE_FRAME
            )

    def draw(
        self,
        name: str,
        width_px: int,
        height_px: int,
        scale: float = 1.0,
        *,
        percentile: int | None = None,
        tolerance: int | None = None,
    ) -> Figure:
        """`scale` is the device pixel ratio. The overrides preview a drag on the histograms."""
        canvas = Drawing(width_px, height_px, scale)
        if name == "histograms":
            self._histograms.draw(canvas, percentile, tolerance)
        else:
            self._drawings[name].draw(canvas)
        return canvas.figure()


def _fitting(trace: AutoTrace) -> Wording:
    return Wording(
        "The patches behind the answer",
        "Used",
        "Rejected",
        "Patches of its partner were followed into this frame, and the green ones agree on "
        f"{_MODELS[trace.model]}. Arrows show the motion that remains; green should cover what "
        "matters in the picture.",
    )
