"""The picture as it is framed: straightened, cropped, and beside the reference frame."""

from __future__ import annotations

from PySide6.QtCore import QPointF, QRectF, QTimer
from PySide6.QtGui import QColor, QImage, QPainter
from PySide6.QtWidgets import QWidget

from hdrstudio.gui.state.session import Session
from hdrstudio.gui.views import theme
from hdrstudio.gui.views.viewer import crop_tool
from hdrstudio.gui.views.viewer.camera import Camera
from hdrstudio.gui.views.viewer.scene import reference_scene
from hdrstudio.gui.views.widgets import to_qimage

_AT_REST_MS = 100
_CUT_AWAY = QColor(20, 20, 20, 170)


class FinishedView:
    def __init__(self, canvas: QWidget, session: Session, camera: Camera) -> None:
        self._canvas, self._session, self._camera = canvas, session, camera
        self._before: tuple[object, QImage] | None = None
        # A turned picture is drawn smoothly only at rest, since that takes 10 ms.
        self._moving = QTimer(canvas, singleShot=True, interval=_AT_REST_MS)
        self._moving.timeout.connect(canvas.update)

    def note_change(self) -> None:
        if not self._camera.turn.isIdentity():
            self._moving.start()

    def forget(self) -> None:
        self._before = None

    def paint(self, painter: QPainter, image: QImage) -> None:
        """`image` shows the camera's covering viewport."""
        stack, view = self._session.stack, self._session.view
        self._draw_turned(painter, image)
        if view.splitting:
            self._paint_before(painter)
        if stack is not None and self._camera.framing is not None:
            kept, cropping = self._camera.crop_rect(stack.tone.crop), view.tool == "crop"
            cover = _CUT_AWAY if cropping else theme.WELL
            crop_tool.cover_outside(painter, self._canvas.rect(), kept, cover)
            if cropping:
                crop_tool.draw_crop_frame(painter, kept)

    def _draw_turned(self, painter: QPainter, image: QImage) -> None:
        size, turn = image.deviceIndependentSize(), self._camera.turn
        if turn.isIdentity():
            painter.drawImage(0, 0, image)
            return
        painter.save()
        painter.setTransform(turn)
        painter.setRenderHint(
            QPainter.RenderHint.SmoothPixmapTransform, not self._moving.isActive()
        )
        corner = QRectF(self._canvas.rect()).center() - QPointF(size.width(), size.height()) / 2
        painter.drawImage(corner, image)
        painter.restore()

    def _paint_before(self, painter: QPainter) -> None:
        if (scene := reference_scene(self._session)) is None:
            return
        canvas, port = self._canvas, self._camera.covering_viewport
        if self._before is None or self._before[0] != (scene.key, port):
            self._before = (
                (scene.key, port),
                to_qimage(scene.draw(port), canvas.devicePixelRatioF()),
            )
        painter.setClipRect(0, 0, round(self._session.view.wipe * canvas.width()), canvas.height())
        self._draw_turned(painter, self._before[1])
        painter.setClipping(False)
