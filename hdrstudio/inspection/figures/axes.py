"""Axes with ticks and labels."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from hdrstudio.core.arrays import Array, Points
from hdrstudio.inspection.figures.drawing import SMALL, Drawing
from hdrstudio.inspection.figures.figure import Bounds
from hdrstudio.inspection.palette import MUTED, PANEL, RULE, Colour, mixed

Span = tuple[float, float]

# The room that a plot's title, ticks and labels take: left, top, right and bottom.
SURROUND = (52, 20, 10, 34)


class Axes:
    """`xs` runs from left to right and `ys` from bottom to top, rising or falling."""

    def __init__(self, canvas: Drawing, box: Bounds, xs: Span, ys: Span) -> None:
        self.canvas, self.box = canvas, box
        self.xs, self.ys = (
            span if span[0] != span[1] else (span[0], span[0] + 1) for span in (xs, ys)
        )

    def place(self, x: ArrayLike, y: ArrayLike) -> Points:
        """Values to logical pixels, along the last axis."""
        across = (np.asarray(x) - self.xs[0]) / (self.xs[1] - self.xs[0])
        up = (np.asarray(y) - self.ys[0]) / (self.ys[1] - self.ys[0])
        both = self.box.left + across * self.box.width, self.box.bottom - up * self.box.height
        return np.stack(np.broadcast_arrays(*both), axis=-1)

    def x_at(self, x: float) -> float:
        return self.xs[0] + (x - self.box.left) / self.box.width * (self.xs[1] - self.xs[0])

    def y_at(self, y: float) -> float:
        return self.ys[0] + (self.box.bottom - y) / self.box.height * (self.ys[1] - self.ys[0])

    def axes(
        self, title: str, x_label: str, y_label: str, y_ticks: dict[float, str] | None = None
    ) -> None:
        """Draw the empty plot. `y_ticks` replace the round numbers."""
        canvas, box = self.canvas, self.box
        canvas.fill(box, PANEL)
        faint = mixed(PANEL, RULE, 0.5)
        for value in ticks(self.xs, box.width / 64):
            x = self.place(value, 0)[0]
            canvas.fill(Bounds(x - 0.5, box.top, 1, box.height + 3), faint)
            canvas.text(x, box.bottom + 11, f"{value:g}", size=SMALL, colour=MUTED, align="m")
        if y_ticks is None:
            y_ticks = {value: f"{value:g}" for value in ticks(self.ys, box.height / 44)}
        for value, label in y_ticks.items():
            y = self.place(0, value)[1]
            canvas.fill(Bounds(box.left - 3, y - 0.5, box.width + 3, 1), faint)
            canvas.text(box.left - 6, y, label, size=SMALL, colour=MUTED, align="r")
        canvas.text(box.left, box.top - 11, title)
        x, y = box.middle
        canvas.text(x, box.bottom + 26, x_label, size=SMALL, colour=MUTED, align="m")
        canvas.text(box.left - 45, y, y_label, size=SMALL, colour=MUTED, align="m", upright=False)

    def curve(self, x: Array, y: Array, colour: Colour, weight: float = 1.5) -> None:
        """The part within the plot; values closer together than a pixel are averaged."""
        inside = (x >= min(self.xs)) & (x <= max(self.xs))
        points = self.place(x[inside], y[inside])
        if (step := int(len(points) / self.box.width)) > 1:
            points = points[: len(points) // step * step].reshape(-1, step, 2).mean(axis=1)
        if len(points) > 1:
            self.canvas.lines([points], colour, weight)

    def upright(self, x: float, colour: Colour) -> None:
        if min(self.xs) <= x <= max(self.xs):
            self.canvas.dashes(self.place(x, self.ys[0]), self.place(x, self.ys[1]), colour)


def ticks(span: Span, most: float) -> list[float]:
    """Round values within a span."""
    low, high = sorted(span)
    rough = max(high - low, 1e-9) / max(most, 2.5)
    power = 10.0 ** math.floor(math.log10(rough))
    step = power * next(each for each in (1, 2, 5, 10) if each * power >= rough)
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [round(count * step, 10) for count in counts]
