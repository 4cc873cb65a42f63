"""The picture as it is framed: straightened, cropped, and beside the reference frame."""

from __future__ import annotations

from PySide6.QtCore import QPointF, QRectF, QTimer
from PySide6.QtGui import QColor, QImage, QPainter
from PySide6.QtWidgets import QApplication, QSlider, QWidget

from hdrstudio.gui.state.session import Session
from hdrstudio.gui.views import theme
from hdrstudio.gui.views.viewer import crop_tool
from hdrstudio.gui.views.viewer.camera import Camera
from hdrstudio.gui.views.viewer.scene import Scene, reference_scene
from hdrstudio.gui.views.widgets import to_qimage
from hdrstudio.inspection.render.viewport import Viewport

_AT_REST_MS = 100
_LARGE_PX = 800_000
_CUT_AWAY = QColor(20, 20, 20, 170)


class FinishedView:
    def __init__(self, canvas: QWidget, session: Session, camera: Camera) -> None:
        self._canvas, self._session, self._camera = canvas, session, camera
        self._before: tuple[object, QImage] | None = None
        self._last: object = None  # what was drawn
        # A turned picture is drawn smoothly only at rest, since that takes 10 ms.
        self._moving = QTimer(canvas, singleShot=True, interval=_AT_REST_MS)
        self._moving.timeout.connect(canvas.update)

    def note_change(self) -> None:
        if not self._camera.turn.isIdentity():
            self._moving.start()

    def draft(self, scene: Scene) -> QImage | None:
        """A large picture is drawn at half size while a slider moves, to keep up with it."""
        port, held = self._camera.covering_viewport, QApplication.focusWidget()
        changed, self._last = (scene.key, port) != self._last, (scene.key, port)
        sliding = changed and isinstance(held, QSlider) and held.isSliderDown()
        if not (
            sliding and self._session.view.mode == "hdr" and port.width * port.height > _LARGE_PX
        ):
            return None
        self._moving.start()
        half = Viewport(-(-port.width // 2), -(-port.height // 2), port.zoom / 2, port.centre)
        # Enlarged here, because Qt paints a pixel ratio below 1 as 1.
        image = to_qimage(scene.draw(half), self._canvas.devicePixelRatioF())
        return image.scaled(2 * half.width, 2 * half.height)

    def forget(self) -> None:
        self._before = self._last = None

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
