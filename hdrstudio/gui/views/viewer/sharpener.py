"""Has a finer drawing replace the quick one, once the view is at rest."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QImage

from hdrstudio.core.errors import HdrStudioError
from hdrstudio.core.runtime.progress import Progress
from hdrstudio.gui.state.worker import Worker
from hdrstudio.gui.views.viewer.scene import Scene
from hdrstudio.gui.views.widgets import to_qimage
from hdrstudio.inspection.render.viewport import Viewport

_AT_REST_MS = 80


class Sharpener(QObject):
    sharpened = Signal(object, object)  # the viewport and its image

    def __init__(self, parent: QObject, failed: Callable[[HdrStudioError], object]) -> None:
        super().__init__(parent)
        self._worker, self._failed = Worker(self, "sharpen"), failed
        self._wanted: tuple[Scene, Viewport, float] | None = None
        # A timer does the waiting, because starting a thread would slow every repaint.
        self._rest = QTimer(self, singleShot=True, interval=_AT_REST_MS)
        self._rest.timeout.connect(self._start)

    def request(self, scene: Scene, viewport: Viewport, scale: float) -> None:
        from hdrstudio.inspection.render.supersampling import gains_from_supersampling

        self.cancel()
        if scene.photographic and gains_from_supersampling(viewport):
            self._wanted = scene, viewport, scale
            self._rest.start()

    def cancel(self) -> None:
        self._wanted = None
        self._worker.cancel()

    def _start(self) -> None:
        from hdrstudio.inspection.render.supersampling import supersampled

        if self._wanted is None:
            return
        (scene, viewport, scale), self._wanted = self._wanted, None

        def draw(progress: Progress) -> QImage:
            return to_qimage(supersampled(scene.draw, viewport, progress), scale)

        self._worker.start(draw, lambda image: self.sharpened.emit(viewport, image), self._failed)
