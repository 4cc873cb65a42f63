"""What a drag on the canvas does."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent

from hdrstudio.core.arrays import Matrix
from hdrstudio.core.geometry import centre, rotation, translation
from hdrstudio.core.masks import Area, Box, Stroke
from hdrstudio.gui.state import edits
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.views.viewer.camera import Camera
from hdrstudio.project.model import rows_of

ARROWS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}
_ROLL_STEP_DEGREES = 0.1
_FINE = 0.1


class Drag(Protocol):
    def move(self, position: QPointF) -> None: ...

    def finish(self) -> None: ...


class Pan:
    def __init__(self, camera: Camera, position: QPointF) -> None:
        self._camera, self._last = camera, position

    def move(self, position: QPointF) -> None:
        self._camera.pan(position - self._last)
        self._last = position

    def finish(self) -> None:
        """The camera has moved already."""


class Wipe:
    def __init__(self, session: Session, width: int) -> None:
        self._session, self._width = session, width

    def move(self, position: QPointF) -> None:
        self._session.look(wipe=min(max(position.x() / self._width, 0.01), 0.99))

    def finish(self) -> None:
        """The view has changed already."""


class Nudge:
    """Moves the frame, or with Ctrl turns it; Shift makes either ten times finer."""

    def __init__(self, session: Session, camera: Camera, event: QMouseEvent) -> None:
        self._session, self._camera = session, camera
        self._start, self._from = (
            session.matrix_of(session.frame),
            camera.point_at(event.position()),
        )
        self._turning, self._pace = _turning_and_pace(event.modifiers())

    def move(self, position: QPointF) -> None:
        middle, to = centre(self._camera.shape), self._camera.point_at(position)
        if self._turning:
            before, after = (complex(*np.subtract(each, middle)) for each in (self._from, to))
            angle = math.degrees(np.angle(after * before.conjugate()))
            change = rotation(angle * self._pace, middle)
        else:
            change = translation(*np.rint(np.subtract(to, self._from)) * self._pace)
        self._session.look(preview=rows_of(change @ self._start), before=False)

    def finish(self) -> None:
        if (preview := self._session.view.preview) is not None:
            edits.place(self._session, np.array(preview), "Move Frame")


class Paint:
    def __init__(self, session: Session, camera: Camera, position: QPointF) -> None:
        self._session, self._camera = session, camera
        self._radius_px = round(session.view.brush_px / 2 / camera.to_widget.m11(), 1) or 0.5
        self._points: list[tuple[float, float]] = []
        self.move(position)

    @property
    def area(self) -> Area:
        if self._session.view.boxes:
            return Box(self._points[0], self._points[-1])
        return Stroke(tuple(self._points), self._radius_px)

    def move(self, position: QPointF) -> None:
        x, y = self._camera.point_at(position)
        spacing_px = 0 if self._session.view.boxes else self._radius_px / 4
        if not self._points or math.dist((x, y), self._points[-1]) > spacing_px:
            self._points.append((round(x, 1), round(y, 1)))

    def finish(self) -> None:
        if len(self._points) > 1 or not self._session.view.boxes:
            edits.paint(self._session, self.area)


def nudge_by_key(session: Session, camera: Camera, event: QKeyEvent) -> None:
    (dx, dy), (turning, pace) = ARROWS[Qt.Key(event.key())], _turning_and_pace(event.modifiers())
    change: Matrix = translation(dx * pace, dy * pace)
    if turning:
        change = rotation((dx + dy) * _ROLL_STEP_DEGREES * pace, centre(camera.shape))
    session.look(before=False)
    moved = change @ session.matrix_of(session.frame)
    edits.place(session, moved, "Nudge Frame", ("nudge", session.stack_index, session.frame))


def _turning_and_pace(modifiers: Qt.KeyboardModifier) -> tuple[bool, float]:
    fine = modifiers & Qt.KeyboardModifier.ShiftModifier
    return bool(modifiers & Qt.KeyboardModifier.ControlModifier), _FINE if fine else 1.0
