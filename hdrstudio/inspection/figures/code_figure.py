"""Wu's search: the mapping between the exposures, both coded images and where they disagree."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.alignment.traces import MltpTrace
from hdrstudio.core.arrays import Array, Bytes
from hdrstudio.inspection.figures.axes import SURROUND, Axes
from hdrstudio.inspection.figures.drawing import Drawing
from hdrstudio.inspection.palette import (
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
from hdrstudio.inspection.render.mipmap import AVERAGE, halved

_KEPT_PX = 1100
_CHART_SHARE = 0.3  # of the width, beside three upright pictures
# For each of the 81 codes: +1, −1 or 0 for a rise, a fall or neither, towards each neighbour.
_SLOPES = np.array([0, -1, 1])[np.arange(81)[:, None] // 3 ** np.arange(4) % 3]
_SAME, _PARTLY = mixed(BLACK, GOOD, 0.75), (62, 62, 62)


class CodeFigure:
    def __init__(self, trace: MltpTrace) -> None:
        self._trace = trace
        fixed, moving = trace.codes
        self._coded = [
            _coloured(_edge_colours(side), codes) for side, codes in enumerate(trace.codes)
        ]
        pairs = np.where(trace.overlap, fixed.astype(np.uint16) * 81 + moving, 0)
        colours = np.full((81, 81, 3), _PARTLY, np.uint8)
        opposed = (_SLOPES[:, None] * _SLOPES < 0).any(axis=2)
        colours[opposed], colours[np.eye(81, dtype=bool)], colours[0, 0] = BAD, _SAME, BLACK
        self._disagreement = _coloured(colours.reshape(-1, 3), pairs)
        counts = np.bincount(pairs.ravel(), minlength=81 * 81).reshape(81, 81)
        self._opposed_share = float(counts[opposed].sum() / max(counts[1:, 1:].sum(), 1))

    def draw(self, canvas: Drawing) -> None:
        room = canvas.page(
            "Edge patterns",
            [
                ("line", FIXED, "From its partner"),
                ("line", MOVING, "From this frame"),
                ("fill", _SAME, "Same pattern"),
                ("fill", _PARTLY, "Partly the same"),
                ("fill", BAD, "Opposite"),
            ],
            "The curves translate one exposure into the other, so that each pixel is coded only by "
            "the edges that both frames can show. After a good alignment the last picture is green "
            "along the edges; red areas moved on their own or are still out of line.",
        )
        shape = self._disagreement.shape
        if shape[0] > shape[1]:
            chart = room.inset(right=(1 - _CHART_SHARE) * room.width).inset(*SURROUND)
            cells = room.inset(left=_CHART_SHARE * room.width).columns(3, 6)
            cells = [cell.inset(bottom=SURROUND[3]) for cell in cells]
        else:
            cells = [cell for row in room.rows(2, 8) for cell in row.columns(2, 12)]
            chart = cells.pop(2).inset(*SURROUND)
        pictures = [
            (f"{SIDE_NAMES[0]}, coded", self._coded[0]),
            (f"{SIDE_NAMES[1]}, coded", self._coded[1]),
            (f"Both: {self._opposed_share:.0%} opposite", self._disagreement),
        ]
        for (title, pixels), cell in zip(pictures, cells, strict=True):
            box = cell.inset(top=SURROUND[1]).fitted(shape)
            canvas.text(box.left, box.top - 11, title)
            canvas.picture(box, pixels)
            canvas.frame(box, RULE)
        chart = chart.fitted((min(chart.height, box.height), min(chart.width, box.width)))
        plot, levels = Axes(canvas, chart, (0, 255), (0, 255)), np.arange(256)
        plot.axes("Mapping functions", "Grey level in one frame", "Level in the other")
        canvas.dashes(plot.place(0, 0), plot.place(255, 255), RULE)
        plot.curve(levels, self._trace.fixed_to_moving, FIXED, 2)
        plot.curve(levels, self._trace.moving_to_fixed, MOVING, 2)


def _edge_colours(side: int) -> Bytes:
    """A colour for each code: bright for an edge, dim for the lone peaks and pits of noise."""
    steepness = np.hypot(*(_SLOPES[:, :2] - _SLOPES[:, 2:]).T) / np.hypot(2, 2)
    shares = np.where(np.arange(81) > 0, 0.15 + 0.85 * steepness**2, 0)
    return np.outer(shares, mixed(SIDES[side], WHITE, 0.3)).astype(np.uint8)


def _coloured(colours: Bytes, entries: Array) -> Bytes:
    picture = colours.take(entries, axis=0)
    while max(picture.shape) > _KEPT_PX:
        picture = halved(picture, AVERAGE)
    return picture
