"""Both frames' histograms, with the threshold and the tolerance band to drag."""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.image.pyramid import level_within
from hdrstudio.alignment.image.thresholds import threshold_at
from hdrstudio.core.arrays import Array
from hdrstudio.core.options.align import LIMITS, AlignOptions
from hdrstudio.inspection.figures.axes import SURROUND, Axes
from hdrstudio.inspection.figures.drawing import SMALL, Drawing
from hdrstudio.inspection.figures.figure import Bounds, Handle, Hotspot
from hdrstudio.inspection.palette import (
    BLACK,
    MUTED,
    PANEL,
    RULE,
    SIDE_NAMES,
    SIDES,
    TEXT,
    WHITE,
    mixed,
)
from hdrstudio.inspection.render.bitmap_picture import BitmapPair

_PREVIEW_PX = 640
_GRIP = 7  # logical pixels on either side of a line that pick it up
_LEFT_OUT = (125, 125, 125)
_SHARE_TICKS = (0, 0.1, 0.5, 1, 2, 5, 10, 20, 50, 100)


class HistogramFigure:
    def __init__(self, bitmaps: BitmapPair, options: AlignOptions) -> None:
        self._bitmaps, self._used = bitmaps, options.whole_pixels_only
        self._counts = [image.histogram(0) for image in bitmaps.images]
        level, self._greys = level_within(bitmaps.shape, _PREVIEW_PX), []
        for image in bitmaps.images:
            grey, voting = image.grey(level).astype(np.uint16), image.voting(level)
            self._greys.append(np.where(voting, grey, 256) if voting.size else grey)

    def draw(
        self, canvas: Drawing, percentile: int | None = None, tolerance: int | None = None
    ) -> None:
        tolerance = self._bitmaps.tolerance if tolerance is None else tolerance
        thresholds = self._bitmaps.thresholds(0)
        if percentile is None or percentile == self._bitmaps.percentile:
            percentile = self._bitmaps.percentile
        else:
            fixed, moving = (threshold_at(counts, percentile) for counts in self._counts)
            thresholds = fixed, moving
        room = canvas.page(
            "Where light is split from dark",
            [
                ("line", WHITE, f"Threshold: percentile {percentile}"),
                ("fill", _LEFT_OUT, f"Tolerance: ±{tolerance}, no vote"),
            ],
            "The line splits each frame into dark and light; pixels in the band are too close to "
            "call and do not vote. The two small pictures should show the same shapes"
            + (
                ": if not, drag the line off a tall peak, or drag the band's grips."
                if self._used
                else ", though only the mtb and histogram methods depend on that."
            ),
        )
        rows, columns = self._bitmaps.shape
        for side, row in enumerate(room.rows(2, 6)):
            box = row.inset(*SURROUND)
            width = min(box.height * columns / rows, 0.3 * room.width)
            preview = Bounds(row.right - width, box.top, width, box.height).fitted((rows, columns))
            self._draw_preview(canvas, preview, side, thresholds[side], tolerance)
            plot = self._draw_counts(
                canvas, box.inset(right=width + 6), side, thresholds[side], tolerance
            )
            self._draw_handles(plot, side, thresholds[side], tolerance)

    def _draw_preview(
        self, canvas: Drawing, box: Bounds, side: int, threshold: int, tolerance: int
    ) -> None:
        colours = np.full((257, 3), _LEFT_OUT, np.uint8)
        colours[: max(threshold - tolerance, 0)] = BLACK
        colours[threshold + tolerance + 1 : 256] = mixed(SIDES[side], WHITE, 0.6)
        canvas.picture(box, colours.take(self._greys[side], axis=0))
        canvas.frame(box, RULE)

    def _draw_counts(
        self, canvas: Drawing, box: Bounds, side: int, threshold: int, tolerance: int
    ) -> Axes:
        shares = 100 * self._counts[side] / max(self._counts[side].sum(), 1)
        # On a square-root scale, which a spike of clipped pixels may overshoot.
        tallest = 1.15 * np.sqrt(max(np.sort(shares)[-3], shares.max() / 16, 0.5))
        plot = Axes(canvas, box, (-0.5, 255.5), (0, tallest))
        plot.axes(SIDE_NAMES[side], "Grey level", "Pixels (%)", _share_ticks(tallest, box.height))
        first, end = max(threshold - tolerance, 0), min(threshold + tolerance + 1, 256)
        left, right = plot.place([first - 0.5, end - 0.5], 0)[:, 0]
        canvas.fill(Bounds(left, box.top, right - left, box.height), mixed(PANEL, _LEFT_OUT, 0.35))
        heights = np.sqrt(shares).clip(max=tallest)
        for start, stop, colour in (
            (0, first, mixed(PANEL, SIDES[side], 0.55)),
            (first, end, _LEFT_OUT),
            (end, 256, SIDES[side]),
        ):
            for level in np.flatnonzero(heights[start:stop]) + start:
                x, y = plot.place(level - 0.5, heights[level])
                canvas.fill(Bounds(x, y, box.width / 256, box.bottom - y), colour)
        dark, unsure, light = (part.sum() for part in np.split(shares, [first, end]))
        summary = f"{dark:.0f}% dark  ·  {unsure:.0f}% no vote  ·  {light:.0f}% light"
        canvas.text(box.right, box.top - 11, summary, size=SMALL, colour=MUTED, align="r")
        return plot

    def _draw_handles(self, plot: Axes, side: int, threshold: int, tolerance: int) -> None:
        canvas, box = plot.canvas, plot.box
        reach = tolerance + 0.5
        left, x, right = plot.place(np.clip(threshold + np.array([-reach, 0, reach]), *plot.xs), 0)[
            :, 0
        ]
        canvas.fill(Bounds(x - 0.75, box.top, 1.5, box.height), WHITE)
        tag = Bounds(min(max(x - 15, box.left), box.right - 30), box.top, 30, 17)
        canvas.fill(tag, WHITE)
        canvas.text(*tag.middle, str(threshold), size=SMALL, colour=BLACK, align="m")
        line, band, y = Handle("threshold", side), Handle("tolerance", side), box.middle[1]
        canvas.hotspots.append(Hotspot(tag, line))
        for edge, outwards in (left, -1), (right, 1):
            tip = edge + outwards * (_GRIP + 1)
            grip = [(edge, y - 8), (tip, y), (edge, y + 8), (edge, y - 8)]
            canvas.lines([grip], BLACK, 2)
            canvas.areas([grip], TEXT)
            canvas.hotspots.append(Hotspot(Bounds(min(edge, tip) - 1, y - 12, _GRIP + 3, 24), band))

        def nearest(pointer_x: float, _: float) -> Handle:
            to_edge = min(abs(pointer_x - left), abs(pointer_x - right))
            return line if abs(pointer_x - x) <= max(to_edge, _GRIP / 2) else band

        strip = Bounds(left - _GRIP, box.top, right - left + 2 * _GRIP, box.height)
        canvas.hotspots.append(Hotspot(strip, nearest))
        counts = self._counts[side]
        canvas.drags[line] = lambda to: _percentile_of(counts, plot.x_at(to))
        canvas.drags[band] = lambda to: _within("tolerance", abs(plot.x_at(to) - threshold) - 0.5)


def _percentile_of(counts: Array, level: float) -> int:
    below = np.interp(level, np.arange(257) - 0.5, np.append(0, counts.cumsum()))
    return _within("percentile", 100 * float(below) / max(counts.sum(), 1))


def _within(option: str, value: float) -> int:
    low, high = LIMITS[option]
    return min(max(round(value), low), high)


def _share_ticks(tallest: float, height: float) -> dict[float, str]:
    chosen: dict[float, str] = {}
    for share in _SHARE_TICKS:
        at = share**0.5
        if at <= tallest and (not chosen or (at - max(chosen)) / tallest * height > 20):
            chosen[at] = f"{share:g}"
    return chosen
