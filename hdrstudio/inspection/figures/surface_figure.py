"""The error surface as two heat maps, wide and close, with the search's path."""

from __future__ import annotations

import numpy as np
from PIL import Image

from hdrstudio.core.alignment.result import PairResult
from hdrstudio.core.alignment.traces import HistogramTrace, MtbTrace
from hdrstudio.core.arrays import Array, Bytes, Points, Shape
from hdrstudio.core.geometry import whole_pixel_shift
from hdrstudio.inspection.figures.axes import SURROUND, Axes
from hdrstudio.inspection.figures.drawing import SMALL, Drawing, Key
from hdrstudio.inspection.figures.error_surface import ErrorSurface, error_surface, shift_of
from hdrstudio.inspection.figures.figure import Bounds, Hotspot, Offset
from hdrstudio.inspection.palette import GOOD, MUTED, PANEL, WHITE
from hdrstudio.inspection.render.bitmap_picture import BitmapPair

_CLOSE_PX = 8
_LEAST_REACH, _MOST_REACH = 0.06, 0.6  # of the frame's longer side
_BAR_ROOM, _GAP = 34, 8
_HUDDLE = 9  # logical pixels; a path this short would only smudge the ring
_RIVAL = (255, 225, 90)
# From the fewest differences to the most, growing steadily lighter.
_HEAT = np.array(
    [(4, 4, 18), (38, 18, 84), (96, 30, 118), (158, 52, 112), (208, 92, 92), (232, 150, 104)]
)


class SurfaceFigure:
    def __init__(self, pair: PairResult, bitmaps: BitmapPair) -> None:
        shape = bitmaps.shape
        self._path = _path_of(pair, shape)
        self._better = None if pair.better is None else shift_of(pair.better, shape)
        self._turned = whole_pixel_shift(pair.matrix) is None
        wanted = np.vstack([self._path, *([] if self._better is None else [self._better])])
        reach_px = max(1.3 * np.abs(wanted - self._path[-1]).max(), _LEAST_REACH * max(shape))
        reach_px = max(min(reach_px, _MOST_REACH * max(shape)), 2 * _CLOSE_PX)
        self.wide = error_surface(bitmaps, pair.matrix, reach_px)
        self.close = error_surface(bitmaps, pair.matrix, _CLOSE_PX)
        dips = self.wide.dips_px()
        marked = wanted[len(self._path) - 1 :]  # the answer, and the check's position
        apart = np.abs(dips[:, None] - marked).max(axis=2).min(axis=1)
        self._rivals = dips[apart > 2 * self.wide.cell_px]

    def draw(self, canvas: Drawing) -> None:
        keys: list[Key] = [
            ("plus", WHITE, "As shot"),
            ("line", WHITE, "Search path"),
            ("ring", WHITE, "Answer"),
        ]
        if self._better is not None:
            keys.append(("diamond", GOOD, "Where the check would put it"))
        if len(self._rivals):
            keys.append(("cross", _RIVAL, "Another dip"))
        turn = ", keeping its turn" if self._turned else ""
        room = canvas.page(
            "How well each shift fits",
            keys,
            f"Every point is one shift of this frame{turn}; "
            "the darker, the better it fits its partner. One sharp pit under the ring is a sure "
            "answer; several pits mean a repeating pattern or a moving subject, a long valley "
            "leaves one direction open, and a shallow bowl means that no shift fits.",
        )
        left, top, right, bottom = SURROUND
        across, down = left + right, top + bottom + _BAR_ROOM
        side = min((room.width - _GAP) / 2 - across, room.height - down)
        width, height = 2 * (side + across) + _GAP, side + down
        both = Bounds(room.middle[0] - width / 2, room.middle[1] - height / 2, width, height)
        wide, close = (
            each.inset(left, top, right, bottom + _BAR_ROOM) for each in both.columns(2, _GAP)
        )
        title = f"Wide view, in steps of {self.wide.cell_px} px"
        plot = self._draw_map(canvas, wide, self.wide, title, Image.Resampling.BICUBIC)
        rivals = plot.place(*self._rivals.T)
        canvas.symbols("cross", rivals, _RIVAL, halo=True)
        self._draw_marks(plot)
        title = "Close to the answer, pixel by pixel"
        self._draw_marks(self._draw_map(canvas, close, self.close, title, Image.Resampling.NEAREST))

    def _draw_map(
        self, canvas: Drawing, box: Bounds, surface: ErrorSurface, title: str, how: Image.Resampling
    ) -> Axes:
        (x, y), reach = surface.middle_px, surface.reach_px
        plot = Axes(canvas, box, (x - reach, x + reach), (y + reach, y - reach))
        plot.axes(title, "Shift to the right (px)", "Shift down (px)")
        known = surface.shares[np.isfinite(surface.shares)]
        if not known.size:
            canvas.text(*box.middle, "No pixels vote here", colour=MUTED, align="m")
            return plot
        low, high = float(known.min()), float(max(known.max(), known.min() + 1e-4))
        canvas.picture(box, _heat((surface.shares - low) / (high - low)), how)
        bar = Bounds(box.left, box.bottom + SURROUND[3] + 8, box.width, 7)
        canvas.picture(bar, _heat(np.linspace(0, 1, 256)[None]))
        y = bar.bottom + 10
        canvas.text(bar.left, y, _percent(low), size=SMALL, colour=MUTED)
        canvas.text(
            bar.middle[0], y, "of voting pixels differ", size=SMALL, colour=MUTED, align="m"
        )
        canvas.text(bar.right, y, _percent(high), size=SMALL, colour=MUTED, align="r")

        def offset_at(x: float, y: float) -> Offset:
            return Offset(surface.matrix_near(np.array([plot.x_at(x), plot.y_at(y)])))

        canvas.hotspots.append(Hotspot(box, offset_at))
        return plot

    def _draw_marks(self, plot: Axes) -> None:
        canvas, path = plot.canvas, plot.place(*self._path.T)
        box = plot.box.inset(2, 2, 2, 2)
        if np.abs(path - path[-1]).max() < _HUDDLE:
            path = path[-1:]
        # Each leg is cut into short pieces, so that what leaves the plot can be dropped.
        legs = np.linspace(path[:-1], path[1:], 200, axis=1)
        shown = (leg[[box.holds(*point) for point in leg]] for leg in legs)
        canvas.lines((leg[[0, -1]] for leg in shown if len(leg)), WHITE, 1.2)
        canvas.symbols("dot", [each for each in path[1:-1] if box.holds(*each)], WHITE, 4)
        if len(path) > 1 and box.holds(*path[0]):
            canvas.symbols("plus", path[0], WHITE, 6, halo=True)
        canvas.symbols("ring", path[-1], WHITE, 6, halo=True)
        if self._better is not None and box.holds(*plot.place(*self._better)):
            canvas.symbols("diamond", plot.place(*self._better), GOOD, 11, halo=True)


def _path_of(pair: PairResult, shape: Shape) -> Points:
    """The shifts that the search went through, from none to its answer."""
    answer, trace = shift_of(pair.matrix, shape), pair.trace
    if isinstance(trace, MtbTrace):
        between = [np.array(each.shift, float) * 2**each.level for each in trace.levels]
    elif isinstance(trace, HistogramTrace):
        between = []
    else:
        between = [shift_of(matrix, shape) for _, matrix in trace.steps]
    return np.array([np.zeros(2), *between[:-1], answer])


def _percent(share: float) -> str:
    return f"{share:.{2 if share < 0.01 else 1}%}"


def _heat(shares: Array) -> Bytes:
    stops = np.linspace(0, 1, len(_HEAT))
    colours = np.stack([np.interp(shares, stops, channel) for channel in _HEAT.T], axis=-1)
    return np.rint(np.where(np.isnan(colours), PANEL, colours)).astype(np.uint8)
