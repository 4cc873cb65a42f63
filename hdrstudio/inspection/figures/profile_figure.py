"""Guthier's search: the row and column profiles, and their correlation at every shift."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.alignment.result import PairResult
from hdrstudio.core.alignment.traces import AxisTrace, HistogramTrace
from hdrstudio.core.arrays import Shape
from hdrstudio.inspection.figures.axes import SURROUND, Axes, ticks
from hdrstudio.inspection.figures.drawing import Drawing, Key
from hdrstudio.inspection.figures.error_surface import shift_of
from hdrstudio.inspection.figures.figure import Bounds
from hdrstudio.inspection.palette import FIXED, GOOD, MOVING, SIDES, TEXT, WHITE

_PROFILES_SHARE = 0.6  # of the width


class ProfileFigure:
    def __init__(self, pair: PairResult, trace: HistogramTrace, shape: Shape) -> None:
        self._trace = trace
        self._better = None if pair.better is None else shift_of(pair.better, shape)

    def draw(self, canvas: Drawing) -> None:
        keys: list[Key] = [
            ("line", FIXED, "Its partner"),
            ("line", MOVING, "This frame, shifted"),
            ("ring", WHITE, "Answer"),
        ]
        if self._better is not None:
            keys.append(("dashes", GOOD, "Where the check would put it"))
        room = canvas.page(
            "Column and row profiles",
            keys,
            "Light and dark pixels are counted in every column and row, and this frame's counts "
            "slide over its partner's until they match best. The two colours should coincide, and "
            "each curve on the right should have one sharp peak away from its ends.",
        )
        axes = (self._trace.x, "Column", "to the right"), (self._trace.y, "Row", "down")
        for index, ((axis, name, way), row) in enumerate(zip(axes, room.rows(2, 6), strict=True)):
            split = _PROFILES_SHARE * row.width
            _draw_profiles(canvas, row.inset(right=row.width - split).inset(*SURROUND), axis, name)
            plot = _draw_correlation(canvas, row.inset(left=split + 6).inset(*SURROUND), axis, way)
            if self._better is not None:
                plot.upright(self._better[index], GOOD)


def _draw_profiles(canvas: Drawing, box: Bounds, axis: AxisTrace, name: str) -> None:
    most = 1.05 * max(1, *(int(each.max()) for each in (*axis.black, *axis.white)))
    plot = Axes(canvas, box, (0, len(axis.black[0]) - 1), (-most, most))
    counts = {value: f"{abs(value):g}" for value in ticks(plot.ys, box.height / 26)}
    plot.axes(f"Pixels in each {name.lower()}", f"{name} (px)", "Dark  ·  light", counts)
    for side, shift in enumerate((0, axis.shift_px)):
        places = np.arange(len(axis.black[side])) + shift
        for values in axis.white[side], -axis.black[side]:
            plot.curve(places, values, SIDES[side], 1.2 if side else 2.0)


def _draw_correlation(canvas: Drawing, box: Bounds, axis: AxisTrace, way: str) -> Axes:
    low, high = float(axis.correlation.min()), float(axis.correlation.max())
    margin = max(0.1 * (high - low), 0.002)
    shifts = float(axis.shifts_px[0]), float(axis.shifts_px[-1])
    plot = Axes(canvas, box, shifts, (low - margin, high + margin))
    plot.axes(f"Best match at {axis.shift_px} px", f"Shift {way} (px)", "Correlation")
    plot.curve(axis.shifts_px, axis.correlation, TEXT)
    canvas.symbols("ring", plot.place(axis.shift_px, high), WHITE)
    return plot
