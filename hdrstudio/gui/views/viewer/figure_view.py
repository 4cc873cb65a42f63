"""The inspector's figures, drawn on a worker, and the clicks and drags that they invite."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QImage, QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from hdrstudio.gui.state import edits
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.state.worker import Worker
from hdrstudio.gui.views import theme
from hdrstudio.gui.views.viewer.scene import why_empty
from hdrstudio.gui.views.widgets import describe, to_qimage
from hdrstudio.inspection.figures.figure import Figure, Handle, Offset, SheetCell, Target
from hdrstudio.project.model import rows_of

if TYPE_CHECKING:
    from hdrstudio.gui.state.steps import Inspected


def shown_figure(session: Session) -> str:
    """The chosen figure, or the first if this pair's method has none of that name."""
    names = session.inspected.figures.names if session.inspected else [session.view.figure]
    return session.view.figure if session.view.figure in names else names[0]


class FigureView(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.worker = session, Worker(self, "figure")
        self.figure: Figure | None = None
        self._image = QImage()
        self._asked: object = None
        self._handle: Handle | None = None
        self._dragged_to: dict[str, int] = {}
        self._dragged_on: Inspected | None = None
        describe(self, "Figure")
        self.setMouseTracking(True)
        session.changed.connect(self._refresh)

    def _refresh(self) -> None:
        inspected, scale = self._session.inspected, self.devicePixelRatioF()
        if inspected is None:
            self.figure, self._image, self._asked, self._dragged_on = None, QImage(), None, None
            self.worker.cancel()
            self.update()
            return
        # A finished drag stays on show until the new alignment has arrived.
        overrides = dict(self._dragged_to) if inspected is self._dragged_on else {}
        size, name = self.size() * scale, shown_figure(self._session)
        wanted = inspected, name, size, overrides
        if self.isVisible() and wanted != self._asked and not self.worker.busy:
            self._asked = wanted
            self.worker.start(
                lambda _: inspected.figures.draw(
                    name, size.width(), size.height(), scale, **overrides
                ),
                self._show,
                self._session.failed.emit,
            )

    def _show(self, figure: Figure) -> None:
        self.figure, self._image = figure, to_qimage(figure.pixels, figure.scale)
        self.setAccessibleDescription(figure.description)
        self.update()
        self._refresh()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.WELL)
            painter.drawImage(0, 0, self._image)
            if self.figure is None:
                painter.setPen(theme.MUTED)
                waiting = why_empty(self._session)
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, waiting)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _target_at(self, position: QPointF) -> Target | None:
        if self.figure is None:
            return None
        return self.figure.at(position.x() * self.figure.scale, position.y() * self.figure.scale)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        session, target = self._session, self._target_at(event.position())
        if isinstance(target, SheetCell):
            session.look(mode="bitmaps", level=target.level, bitmap=target.kind, before=False)
        elif isinstance(target, Offset) and session.inspected is not None:
            placed = session.matrix_of(session.inspected.pair.fixed) @ target.matrix
            session.look(mode="difference", preview=rows_of(placed), before=False)
        elif isinstance(target, Handle):
            self._handle, self._dragged_to, self._dragged_on = target, {}, session.inspected

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._handle is not None and self.figure is not None:
            value = self.figure.dragged(self._handle, event.position().x() * self.figure.scale)
            name = "percentile" if self._handle.kind == "threshold" else "tolerance"
            self._dragged_to = {name: value}
            self._refresh()
            return
        target, shapes = self._target_at(event.position()), Qt.CursorShape
        clickable = shapes.PointingHandCursor if target else shapes.ArrowCursor
        self.setCursor(shapes.SplitHCursor if isinstance(target, Handle) else clickable)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        handle, self._handle, stack = self._handle, None, self._session.stack
        if handle is not None and stack is not None and self._dragged_to:
            options = stack.plan.options_for(self._session.frame)
            changed = replace(options, **self._dragged_to)  # type: ignore[arg-type]
            edits.change_options(self._session, changed, f"Drag {handle.kind.title()}")
