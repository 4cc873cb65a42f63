"""Zoom and pan, which are kept from view to view."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QPointF, QRect, QRectF
from PySide6.QtGui import QTransform
from PySide6.QtWidgets import QWidget

from hdrstudio.core.arrays import Points, Shape
from hdrstudio.core.geometry import Rect, centre, project
from hdrstudio.core.options.tone import Crop
from hdrstudio.inspection.render.viewport import Viewport
from hdrstudio.warping.framing import framed_area, straightening

_MOST_ZOOM = 64.0
_FIT_SHARE = 0.98
_LOUPE_GAP = 2


@dataclass(frozen=True)
class Framing:
    """How the HDR view is turned and cut."""

    area: Rect  # the merge, in the reference frame
    degrees: float
    crop: Crop

    def corners(self, crop: Crop) -> Points:
        """The top left and the bottom right of a crop, in the reference frame."""
        kept = framed_area(self.area.shape, self.degrees, crop)
        start = np.array([kept.left, kept.top]) - 0.5
        back = straightening(self.area.shape, -self.degrees)
        points = project(back, np.array([start, start + kept.shape[::-1]]))
        return points + np.array([self.area.left, self.area.top])


class Camera:
    """Positions on the widget are in Qt's logical pixels; viewports are in the device's."""

    def __init__(self, widget: QWidget) -> None:
        self._widget = widget
        self.shape: Shape = (1, 1)
        self.framing: Framing | None = None
        self._chosen: tuple[float, tuple[float, float]] | None = None  # None fits the picture

    @property
    def viewport(self) -> Viewport:
        fitted = self._fitted()
        if self._chosen is None:
            return fitted
        return replace(fitted, zoom=self._chosen[0], centre=self._chosen[1])

    @property
    def to_widget(self) -> QTransform:
        """Takes a point of the reference frame to the widget."""
        (zoom, _, x), (_, _, y), _ = self.viewport.to_screen.tolist()
        scale = self._widget.devicePixelRatioF()
        upright = QTransform(zoom / scale, 0, 0, zoom / scale, (x + 0.5) / scale, (y + 0.5) / scale)
        return upright * self.turn

    @property
    def turn(self) -> QTransform:
        """Straightens the picture, about the middle of the widget."""
        x, y = QRectF(self._widget.rect()).center().toTuple()
        degrees = self.framing.degrees if self.framing else 0
        return QTransform().translate(x, y).rotate(degrees).translate(-x, -y)

    @property
    def covering_viewport(self) -> Viewport:
        """The one that still fills the widget once it is turned."""
        port, angle = self.viewport, math.radians(self.framing.degrees if self.framing else 0)
        cos, sin = abs(math.cos(angle)), abs(math.sin(angle))
        width, height = (
            side + 2 * max(math.ceil((side * (cos - 1) + other * sin) / 2), 0)
            for side, other in (port.shape[::-1], port.shape)
        )
        return replace(port, width=width, height=height)

    def crop_rect(self, crop: Crop) -> QRectF:
        """On the widget. It needs a `framing`."""
        assert self.framing is not None
        start, end = (self.to_widget.map(QPointF(*each)) for each in self.framing.corners(crop))
        return QRectF(start, end)

    def point_at(self, position: QPointF) -> tuple[float, float]:
        point = self.to_widget.inverted()[0].map(position)
        return point.x(), point.y()

    def show(self, shape: Shape) -> None:
        if shape != self.shape:
            self.shape, self._chosen = shape, None

    def fit(self) -> None:
        self._chosen = None

    def zoom_to(self, zoom: float, position: QPointF) -> None:
        """What lies under `position` stays there."""
        old, anchor = self.viewport, np.array(self.point_at(position))
        zoom = float(np.clip(zoom, min(self._fitted().zoom / 2, 1), _MOST_ZOOM))
        self._move(zoom, anchor + (np.array(old.centre) - anchor) * old.zoom / zoom)

    def pan(self, by: QPointF) -> None:
        old, by = (
            self.viewport,
            self.turn.inverted()[0].map(by) - self.turn.inverted()[0].map(QPointF()),
        )
        step = np.array([by.x(), by.y()]) * self._widget.devicePixelRatioF() / old.zoom
        self._move(old.zoom, np.array(old.centre) - step)

    def loupe(self, area: tuple[int, int, int, int]) -> list[tuple[str, QRect, Viewport]]:
        """The corners and the centre of (left, top, width, height), at 100%."""
        size, scale = self._widget.size(), self._widget.devicePixelRatioF()
        third, half = (size.width() - 2 * _LOUPE_GAP) // 3, (size.height() - _LOUPE_GAP) // 2
        right, low = 2 * (third + _LOUPE_GAP), half + _LOUPE_GAP
        panes = []
        for name, rect, across, down in (
            ("Top left", QRect(0, 0, third, half), 0, 0),
            ("Top right", QRect(right, 0, third, half), 1, 0),
            ("Centre", QRect(third + _LOUPE_GAP, 0, third, low + half), 0.5, 0.5),
            ("Bottom left", QRect(0, low, third, half), 0, 1),
            ("Bottom right", QRect(right, low, third, half), 1, 1),
        ):
            width, height = (
                max(round(rect.width() * scale), 1),
                max(round(rect.height() * scale), 1),
            )
            x = area[0] + round(across * (area[2] - width)) + (width - 1) / 2
            y = area[1] + round(down * (area[3] - height)) + (height - 1) / 2
            panes.append((name, rect, Viewport(width, height, 1.0, (x, y))))
        return panes

    def _fitted(self) -> Viewport:
        size = self._widget.size() * self._widget.devicePixelRatioF()
        shape, middle = self.shape, centre(self.shape)
        if framing := self.framing:
            shape = framed_area(framing.area.shape, framing.degrees, framing.crop).shape
            middle = tuple(framing.corners(framing.crop).mean(axis=0).tolist())
        fitted = Viewport.fitting(shape, max(size.width(), 1), max(size.height(), 1))
        return replace(fitted, zoom=fitted.zoom * _FIT_SHARE, centre=middle)

    def _move(self, zoom: float, middle: np.ndarray) -> None:
        middle = middle.clip(0, 2 * np.array(centre(self.shape)))
        if zoom == 1:  # one pixel on one pixel, or 100% would look soft
            screen = np.array(centre(self._fitted().shape))
            middle = np.rint(middle - screen) + screen
        self._chosen = zoom, (float(middle[0]), float(middle[1]))
