"""Wu's search: the mapping between the exposures, both coded images and where they disagree."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.align_traces import MltpTrace
from hdrstudio.core.arrays import Array, Bytes
from hdrstudio.inspection.canvas import Canvas
from hdrstudio.inspection.mipmap import SMOOTH, halved
from hdrstudio.inspection.plot import SURROUND, Plot
from hdrstudio.inspection.theme import (
    BAD,
    BLACK,
    FIXED,
    GOOD,
    MOVING,
    RULE,
    SIDE_NAMES,
    SIDES,
    WHITE,
    mixed,
)

_KEPT_PX = 1100
# For each of the 81 codes: +1, −1 or 0 for a rise, a fall or neither, towards each neighbour.
_SLOPES = np.array([0, -1, 1])[np.arange(81)[:, None] // 3 ** np.arange(4) % 3]
_SAME, _PARTLY = mixed(BLACK, GOOD, 0.75), (62, 62, 62)


class CodeFigure:
    def __init__(self, trace: MltpTrace) -> None:
        self._trace = trace
        fixed, moving = trace.codes
        self._coded = [_coloured(_relief(side), codes) for side, codes in enumerate(trace.codes)]
        pairs = np.where(trace.overlap, fixed.astype(np.uint16) * 81 + moving, 0)
        colours = np.full((81, 81, 3), _PARTLY, np.uint8)
        opposed = (_SLOPES[:, None] * _SLOPES < 0).any(axis=2)
        colours[opposed], colours[np.eye(81, dtype=bool)], colours[0, 0] = BAD, _SAME, BLACK
        self._disagreement = _coloured(colours.reshape(-1, 3), pairs)
        counts = np.bincount(pairs.ravel(), minlength=81 * 81).reshape(81, 81)
        self.opposed_share = float(counts[opposed].sum() / max(counts[1:, 1:].sum(), 1))

    def draw(self, canvas: Canvas) -> None:
        room = canvas.page(
            "Edge patterns",
            [
                ("fill", _SAME, "Same pattern"),
                ("fill", _PARTLY, "Partly the same, or in one frame only"),
                ("fill", BAD, "Opposite"),
            ],
            "The curves translate one exposure into the other, so that each pixel is coded only by "
            "the edges that both frames can show. After a good alignment the last picture is green "
            "along the edges; red areas moved on their own or are still out of line.",
        )
        cells = [cell for row in room.rows(2, 8) for cell in row.columns(2, 12)]
        shape = self._disagreement.shape
        if shape[0] > shape[1]:
            cells = room.columns(4, 8)
        pictures = [
            (f"{SIDE_NAMES[0]}, coded", self._coded[0]),
            (f"{SIDE_NAMES[1]}, coded", self._coded[1]),
            (f"Compared: {self.opposed_share:.0%} opposite", self._disagreement),
        ]
        chart = cells.pop(0 if shape[0] > shape[1] else 2).inset(*SURROUND)
        for (title, pixels), cell in zip(pictures, cells, strict=True):
            box = cell.inset(top=SURROUND[1]).fitted(shape)
            canvas.text(box.left, box.top - 11, title)
            canvas.picture(box, pixels)
            canvas.frame(box, RULE)
        chart = chart.fitted((min(chart.height, box.height), min(chart.width, box.width)))
        plot, levels = Plot(canvas, chart, (0, 255), (0, 255)), np.arange(256)
        plot.axes("Mapping functions", "Grey level in one frame", "Level in the other")
        canvas.dashes(plot.place(0, 0), plot.place(255, 255), RULE)
        plot.curve(levels, self._trace.fixed_to_moving, FIXED, 2)
        plot.curve(levels, self._trace.moving_to_fixed, MOVING, 2)
        upper = int(self._trace.moving_to_fixed.sum() > self._trace.fixed_to_moving.sum())
        names = "From its partner", "From this frame"
        canvas.text(chart.left + 5, chart.top + 10, names[upper], size=11, colour=SIDES[upper])
        x, y, lower = chart.right - 5, chart.bottom - 10, 1 - upper
        canvas.text(x, y, names[lower], size=11, colour=SIDES[lower], align="r")


def _relief(side: int) -> Bytes:
    """A colour for each code, as if its edge were lit from the top left; flat is dark."""
    lit = _SLOPES @ np.array([1, 1, -1, -1]) / 4
    colours = [
        mixed(mixed(BLACK, SIDES[side], 0.65), WHITE if each > 0 else BLACK, 0.75 * abs(each))
        for each in lit
    ]
    return np.array([BLACK, *colours[1:]], np.uint8)


def _coloured(colours: Bytes, entries: Array) -> Bytes:
    picture = colours.take(entries, axis=0)
    while max(picture.shape) > _KEPT_PX:
        picture = halved(picture, SMOOTH)
    return picture
