"""A small line plot."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from hdrstudio.core.arrays import Array
from hdrstudio.gui.views import theme
from hdrstudio.gui.views.widgets import describe


@dataclass(frozen=True, eq=False)
class Series:
    xs: Array
    ys: Array
    colour: QColor
    style: Literal["line", "area", "dots", "crosses"] = "line"


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: Mapping[float, str] = field(default_factory=dict)


def spanning(low: float, high: float, most_ticks: int = 5, sign: str = "") -> Axis:
    """An axis with ticks at round, whole numbers."""
    steps = (digit * 10**power for power in range(9) for digit in (1, 2, 5))
    step = next(each for each in steps if (high - low) / each <= most_ticks)
    ticks = range(int(np.ceil(low / step)) * step, int(np.floor(high)) + 1, step)
    return Axis(low, high, {t: f"{t:{sign}d}".replace("-", "−") if t else "0" for t in ticks})


class LinePlot(QWidget):
    def __init__(self, name: str, explanation: str, height: int) -> None:
        super().__init__()
        describe(self, name, explanation)
        self.setMinimumHeight(height)
        self.series: list[Series] = []
        self._x, self._y = Axis(0, 1), Axis(0, 1)
        self._band: list[tuple[float, float, QColor]] = []

    def show_series(
        self,
        series: list[Series],
        x: Axis,
        y: Axis,
        band: list[tuple[float, float, QColor]] | None = None,
    ) -> None:
        """`band` colours ranges of x along the bottom, as a legend."""
        self.series, self._x, self._y, self._band = series, x, y, band or []
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            font = painter.font()
            font.setPointSizeF(font.pointSizeF() * 0.85)
            painter.setFont(font)
            metrics, flags = painter.fontMetrics(), Qt.AlignmentFlag
            left = max(
                (metrics.horizontalAdvance(t) + 5 for t in self._y.ticks.values()), default=0
            )
            box = QRectF(self.rect()).adjusted(left, 0, 0, -metrics.height() - 1)
            painter.fillRect(box, theme.WELL)
            for value, text in self._x.ticks.items():
                x, half = self._point(box, value, 0).x(), metrics.horizontalAdvance(text) / 2 + 1
                painter.fillRect(QRectF(x, box.top(), 1, box.height()), QColor("#303030"))
                painter.setPen(theme.MUTED)
                start = min(max(x - half, 0), self.width() - 2 * half)
                painter.drawText(
                    QRectF(start, box.bottom(), 2 * half, 20), flags.AlignHCenter, text
                )
            for value, text in self._y.ticks.items():
                y = self._point(box, 0, value).y()
                painter.fillRect(QRectF(box.left(), y, box.width(), 1), QColor("#303030"))
                place = QRectF(0, max(y - metrics.height() / 2, 0), left - 4, metrics.height())
                painter.drawText(place, flags.AlignRight, text)
            painter.setClipRect(box)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for series in self.series:
                self._draw(painter, box, series)
            for low, high, colour in self._band:
                start, end = self._point(box, low, 0).x(), self._point(box, high, 0).x()
                painter.fillRect(QRectF(start, box.bottom() - 9, end - start + 1, 9), colour)

    def _point(self, box: QRectF, x: float, y: float) -> QPointF:
        across = (x - self._x.low) / (self._x.high - self._x.low)
        up = (y - self._y.low) / (self._y.high - self._y.low)
        return QPointF(box.left() + across * box.width(), box.bottom() - up * box.height())

    def _draw(self, painter: QPainter, box: QRectF, series: Series) -> None:
        points = [self._point(box, x, y) for x, y in zip(series.xs, series.ys, strict=True)]
        painter.setPen(QPen(series.colour, 1.4))
        painter.setBrush(series.colour)
        if series.style == "line":
            painter.drawPolyline(QPolygonF(points))
        elif series.style == "area" and points:
            feet = [QPointF(end.x(), box.bottom()) for end in (points[-1], points[0])]
            painter.drawPolygon(QPolygonF(points + feet))
        for point in points if series.style == "dots" else ():
            painter.drawEllipse(point, 1.4, 1.4)
        for point in points if series.style == "crosses" else ():
            for arm in QPointF(4, 4), QPointF(4, -4):
                painter.drawLine(point - arm, point + arm)
