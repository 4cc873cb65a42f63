"""Cropping and levelling on the canvas."""

from __future__ import annotations

import math

from PySide6.QtCore import QLineF, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen

from hdrstudio.core.options.tone import UNCROPPED, Crop
from hdrstudio.gui.state import cropping, finishing
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.views.viewer.camera import Camera, Framing

_GRIP_PX, _HANDLE_PX, _SHORTEST_DRAG_PX = 12, 16, 6
_SHAPES = Qt.CursorShape
_CURSORS = {
    (0, 0): _SHAPES.SizeAllCursor,
    **dict.fromkeys([(-1, 0), (1, 0)], _SHAPES.SizeHorCursor),
    **dict.fromkeys([(0, -1), (0, 1)], _SHAPES.SizeVerCursor),
    **dict.fromkeys([(-1, -1), (1, 1)], _SHAPES.SizeFDiagCursor),
    **dict.fromkeys([(-1, 1), (1, -1)], _SHAPES.SizeBDiagCursor),
}


def framing_of(session: Session) -> Framing | None:
    """While cropping, the whole picture shows."""
    stack, cropping_now = session.stack, session.view.tool == "crop"
    if session.view.mode != "hdr" or session.analysed is None or stack is None:
        return None
    if not (cropping_now or stack.tone.reframed):
        return None
    crop = UNCROPPED if cropping_now else stack.tone.crop
    return Framing(session.analysed[0].merged.area, stack.tone.straighten_degrees, crop)


def grip_at(camera: Camera, crop: Crop, position: QPointF) -> cropping.Grip | None:
    """None where a drag draws a new crop."""
    rect = camera.crop_rect(crop)
    if not rect.adjusted(-_GRIP_PX, -_GRIP_PX, _GRIP_PX, _GRIP_PX).contains(position):
        return None
    across, down = (
        -1 if at < min(start + _GRIP_PX, (start + end) / 2) else int(at > end - _GRIP_PX)
        for at, start, end in (
            (position.x(), rect.left(), rect.right()),
            (position.y(), rect.top(), rect.bottom()),
        )
    )
    return None if crop == UNCROPPED and not (across or down) else (across, down)


def crop_cursor(session: Session, camera: Camera, position: QPointF | None) -> Qt.CursorShape:
    if session.view.levelling or not (session.stack and camera.framing and position):
        return _SHAPES.CrossCursor
    grip = grip_at(camera, session.stack.tone.crop, position)
    return _SHAPES.CrossCursor if grip is None else _CURSORS[grip]


class CropDrag:
    def __init__(self, session: Session, camera: Camera, crop: Crop, position: QPointF) -> None:
        self._session, self._crop, self._pressed = session, crop, position
        self._whole, self._grip = camera.crop_rect(UNCROPPED), grip_at(camera, crop, position)
        self._started = False

    def move(self, position: QPointF) -> None:
        self._started |= QLineF(self._pressed, position).length() >= _SHORTEST_DRAG_PX
        if not self._started:
            return
        (from_x, from_y), (x, y) = self._share(self._pressed), self._share(position)
        ratio = finishing.crop_ratio(self._session)
        if self._grip is None:
            grip = (1 if x > from_x else -1), (1 if y > from_y else -1)
            crop = cropping.resized((from_x, from_y, from_x, from_y), grip, (x, y), ratio)
        elif any(self._grip):
            crop = cropping.resized(self._crop, self._grip, (x, y), ratio)
        else:
            crop = cropping.moved(self._crop, (x - from_x, y - from_y))
        finishing.finish(self._session, "Crop", self, crop=crop)

    def finish(self) -> None:
        """The crop has changed already."""

    def _share(self, position: QPointF) -> cropping.Point:
        offset, whole = position - self._whole.topLeft(), self._whole
        x, y = offset.x() / whole.width(), offset.y() / whole.height()
        return min(max(x, 0), 1), min(max(y, 0), 1)


class LevelDrag:
    """A line along something that should be level or plumb."""

    def __init__(self, session: Session, position: QPointF) -> None:
        self._session, self.line = session, QLineF(position, position)

    def move(self, position: QPointF) -> None:
        self.line.setP2(position)

    def finish(self) -> None:
        if self.line.length() > 3 * _SHORTEST_DRAG_PX:
            self._session.look(levelling=False)
            finishing.level(self._session, math.degrees(math.atan2(self.line.dy(), self.line.dx())))


def cover_outside(painter: QPainter, whole: QRect, kept: QRectF, colour: QColor) -> None:
    outside = QPainterPath()
    for rect in QRectF(whole), kept.intersected(QRectF(whole)):
        outside.addRect(rect.toRect())
    painter.fillPath(outside, colour)


def draw_crop_frame(painter: QPainter, rect: QRectF) -> None:
    """Thirds, an outline and corner handles."""
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.setPen(QPen(QColor(255, 255, 255, 110), 1))
    for share in 1 / 3, 2 / 3:
        x, y = rect.left() + share * rect.width(), rect.top() + share * rect.height()
        painter.drawLine(QLineF(x, rect.top(), x, rect.bottom()))
        painter.drawLine(QLineF(rect.left(), y, rect.right(), y))
    painter.setPen(QPen(QColor("white"), 1))
    painter.drawRect(rect)
    painter.setPen(QPen(QColor("white"), 3))
    for x, across in (rect.left(), _HANDLE_PX), (rect.right(), -_HANDLE_PX):
        for y, down in (rect.top(), _HANDLE_PX), (rect.bottom(), -_HANDLE_PX):
            painter.drawLines([QLineF(x, y, x + across, y), QLineF(x, y, x, y + down)])


def draw_level_line(painter: QPainter, line: QLineF) -> None:
    for colour, width in (QColor(0, 0, 0, 160), 3), (QColor("white"), 1.5):
        painter.setPen(QPen(colour, width))
        painter.drawLine(line)
