"""The picture. Each repaint computes only what is visible."""

from __future__ import annotations

from dataclasses import astuple

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QImage,
    QKeyEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QPaintEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from hdrstudio.core.geometry import Rect
from hdrstudio.gui.state import finishing
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.views import theme
from hdrstudio.gui.views.viewer import crop_tool, overlays, tools
from hdrstudio.gui.views.viewer.camera import Camera
from hdrstudio.gui.views.viewer.finished_view import FinishedView
from hdrstudio.gui.views.viewer.scene import Scene, reading_at, scene_of, why_empty
from hdrstudio.gui.views.viewer.sharpener import Sharpener
from hdrstudio.gui.views.widgets import describe, to_qimage
from hdrstudio.inspection.render.viewport import Viewport

_BLINK_MS = 450
_ZOOM_PER_NOTCH = 1.2
_WIPE_GRIP_PX, _PICKER_RADIUS_PX = 16, 4
_STAGES = {"before": "Before alignment · ", "transform": "Without local alignment · ", "after": ""}


class Canvas(QWidget):
    reading_changed = Signal(str)
    zoom_changed = Signal(float)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.camera = session, Camera(self)
        self._drag: tools.Drag | None = None
        self._cursor: QPointF | None = None
        self._drawn: tuple[object, dict[Viewport, QImage]] = (None, {})
        self._finished = FinishedView(self, session, self.camera)
        self._sharpener = Sharpener(self, session.failed.emit)
        self._sharpener.sharpened.connect(self._show_sharpened)
        self._blinked, self._blinker = False, QTimer(self, interval=_BLINK_MS)
        self._blinker.timeout.connect(self._blink)
        describe(self, "Picture")
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(320, 200)
        session.changed.connect(self._refresh)
        session.worker.changed.connect(self._show_waiting)

    def fit(self) -> None:
        self._session.look(loupe=False)
        self.camera.fit()
        self.update()

    def zoom_to(self, zoom: float) -> None:
        self._session.look(loupe=False)
        self.camera.zoom_to(zoom, self._cursor or QRectF(self.rect()).center())
        self.update()

    def zoom_by(self, factor: float) -> None:
        self.zoom_to(self.camera.viewport.zoom * factor)

    def paintEvent(self, event: QPaintEvent) -> None:
        session, view = self._session, self._session.view
        scene = scene_of(session, blink_to_partner=self._blinked)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.WELL)
            if scene is None:
                painter.setPen(theme.MUTED)
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, why_empty(session))
                return
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if view.loupe:
                self._paint_loupe(painter, scene)
            else:
                self._paint_whole(painter, scene)
            state = "" if view.mode == "hdr" else _STAGES[session.stage]
            overlays.draw_caption(painter, state + scene.caption, self.rect())
        self.zoom_changed.emit(1.0 if view.loupe else self.camera.viewport.zoom)

    def _paint_whole(self, painter: QPainter, scene: Scene) -> None:
        view = self._session.view
        if image := self._finished.draft(scene):
            self._sharpener.cancel()
        else:
            (image,) = self._images(scene, [self.camera.covering_viewport])
        self._finished.paint(painter, image)
        if isinstance(self._drag, crop_tool.LevelDrag):
            crop_tool.draw_level_line(painter, self._drag.line)
        unfinished = self._drag.area if isinstance(self._drag, tools.Paint) else None
        areas = overlays.painted_areas(self._session, unfinished)
        overlays.draw_areas(painter, self, areas, self.camera.to_widget)
        if view.mode == "wipe" or view.splitting:
            overlays.draw_wipe_handle(painter, view.wipe * self.width(), self.height())
        if view.tool == "brush" and not view.boxes and self._cursor is not None:
            overlays.draw_brush(painter, self._cursor, view.brush_px)

    def _paint_loupe(self, painter: QPainter, scene: Scene) -> None:
        panes = self.camera.loupe(astuple(self._shared_area()))
        images = self._images(scene, [viewport for _, _, viewport in panes])
        for (name, rect, _), image in zip(panes, images, strict=True):
            painter.drawImage(rect.topLeft(), image)
            overlays.draw_caption(painter, name, rect, at_top=True)

    def _shared_area(self) -> Rect:
        """The loupe's corners are those that all frames cover, or there would be nothing to see."""
        from hdrstudio.pipeline.align import shared_area

        alignment = self._session.alignment
        if alignment is None:
            return Rect.covering(self.camera.shape)
        return shared_area(alignment, self.camera.shape)

    def _images(self, scene: Scene, viewports: list[Viewport]) -> list[QImage]:
        kept = self._drawn[1] if self._drawn[0] == scene.key else {}
        scale = self.devicePixelRatioF()
        images = {port: kept.get(port) or to_qimage(scene.draw(port), scale) for port in viewports}
        self._drawn = scene.key, images
        if viewports[0] not in kept:
            self._sharpener.request(scene, viewports[0], scale)
            self._finished.note_change()
        return [images[port] for port in viewports]

    def _show_sharpened(self, viewport: Viewport, image: QImage) -> None:
        self._drawn[1][viewport] = image
        self.update()

    def _refresh(self) -> None:
        view = self._session.view
        if self._session.loaded is None:
            self._drawn, self._drag = (None, {}), None
            self._finished.forget()
            self._sharpener.cancel()
        else:
            self.camera.show(self._session.loaded.bracket.shape)
        self.camera.framing = crop_tool.framing_of(self._session)
        if view.mode != "blink":
            self._blinker.stop()
        elif not self._blinker.isActive():
            self._blinker.start()
        self._show_cursor()
        self.update()

    def _show_waiting(self) -> None:
        if self._session.loaded is None:
            self.update()

    def _blink(self) -> None:
        self._blinked = not self._blinked
        self.update()

    def _on_wipe_handle(self) -> bool:
        view, cursor = self._session.view, self._cursor
        near = cursor is not None and abs(cursor.x() - view.wipe * self.width()) < _WIPE_GRIP_PX
        return (view.mode == "wipe" or view.splitting) and not view.loupe and near

    def _show_cursor(self) -> None:
        shapes = Qt.CursorShape
        tool = self._session.view.tool
        shape = {"move": shapes.SizeAllCursor, "pan": shapes.OpenHandCursor}.get(
            tool, shapes.CrossCursor
        )
        if tool == "crop":
            shape = crop_tool.crop_cursor(self._session, self.camera, self._cursor)
        if isinstance(self._drag, tools.Pan):
            shape = shapes.ClosedHandCursor
        self.setCursor(shapes.SplitHCursor if self._on_wipe_handle() else shape)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        session, tool, self._cursor = self._session, self._session.view.tool, event.position()
        left = event.button() == Qt.MouseButton.LeftButton
        if session.loaded is None or session.view.loupe or self._drag is not None:
            return
        if left and self._on_wipe_handle():
            self._drag = tools.Wipe(session, self.width())
        elif left and tool == "brush":
            self._drag = tools.Paint(session, self.camera, event.position())
        elif left and tool == "picker":
            radius_px = max(
                _PICKER_RADIUS_PX * self.devicePixelRatioF() / self.camera.viewport.zoom, 2
            )
            finishing.pick_grey(session, *self.camera.point_at(event.position()), radius_px)
        elif left and tool == "crop" and session.stack and self.camera.framing:
            crop, position = session.stack.tone.crop, event.position()
            if session.view.levelling or event.modifiers() & Qt.KeyboardModifier.ControlModifier:
                self._drag = crop_tool.LevelDrag(session, position)
            else:
                self._drag = crop_tool.CropDrag(session, self.camera, crop, position)
        elif left and self._can_nudge():
            self._drag = tools.Nudge(session, self.camera, event)
        else:
            self._drag = tools.Pan(self.camera, event.position())
        self._refresh()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._cursor = event.position()
        if self._drag is not None:
            self._drag.move(self._cursor)
        if self._drag is not None or self._session.view.tool == "brush":
            self.update()
        self._show_cursor()
        point = self.camera.point_at(self._cursor)
        loupe = self._session.view.loupe
        self.reading_changed.emit("" if loupe else reading_at(self._session, *point))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        drag, self._drag = self._drag, None
        if drag is not None:
            drag.finish()
        self._refresh()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self._session.view.tool == "crop":
            self._session.look(tool="pan")
        elif self._session.view.tool != "pan":
            self.mousePressEvent(event)
        elif self.camera.viewport.zoom == 1:
            self.fit()
        else:
            self.zoom_to(1.0)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self._session.view.tool == "crop" and event.key() in (
            Qt.Key.Key_Return,
            Qt.Key.Key_Enter,
        ):
            self._session.look(tool="pan")
        else:
            super().keyPressEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self._cursor = None
        self.reading_changed.emit("")
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._cursor = event.position()
        self.zoom_by(_ZOOM_PER_NOTCH ** (event.angleDelta().y() / 120))

    def _can_nudge(self) -> bool:
        session = self._session
        movable = session.reference not in (None, session.frame) and session.view.mode != "hdr"
        return session.view.tool == "move" and movable

    def event(self, event: QEvent) -> bool:
        pinch = Qt.NativeGestureType.ZoomNativeGesture
        if isinstance(event, QNativeGestureEvent) and event.gestureType() == pinch:
            self.zoom_by(1 + event.value())
            return True
        if isinstance(event, QKeyEvent) and event.key() in tools.ARROWS and self._can_nudge():
            if event.type() == QEvent.Type.KeyPress:
                tools.nudge_by_key(self._session, self.camera, event)
            event.accept()  # also when asked whether the key may act as a shortcut
            return True
        return super().event(event)
