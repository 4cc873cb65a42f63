"""The pictures that a RAW bracket's files embed, shown while their sensor data is being read."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from hdrstudio.core.errors import HdrStudioError
from hdrstudio.core.runtime.progress import Progress
from hdrstudio.gui.state.opening import LONGEST_PICKED_BRACKET
from hdrstudio.gui.state.worker import Worker
from hdrstudio.gui.views import theme
from hdrstudio.gui.views.viewer import overlays
from hdrstudio.gui.views.widgets import describe, to_qimage

_LARGE_PX, _SMALL_PX = 1600, 320
_STRIP_SHARE, _GAP_PX = 0.16, 8  # the row of all frames, below the large one


class CameraPreviews(QWidget):
    arrived = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._worker = Worker(self, "camera previews")
        self._given: tuple[str, ...] = ()
        self._images: list[QImage] = []  # the large one, then all in their order
        describe(self, "The camera's previews")

    @property
    def ready(self) -> bool:
        return bool(self._images)

    def show_files(self, given: Sequence[str | Path]) -> None:
        """Files or folders; with none, forget the pictures."""
        names = tuple(map(str, given))
        if names == self._given:
            return
        self._given, self._images = names, []
        self._worker.cancel()
        if names:
            # Opening the files will say what is wrong with them.
            self._worker.start(lambda progress: _read(names, progress), self._keep, lambda _: None)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.WELL)
            if not self._images:
                return
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            large, *frames = self._images
            height = round(_STRIP_SHARE * self.height())
            above = self.rect().adjusted(0, 0, 0, -height)
            _draw_fitted(painter, large, above)
            width = min(self.width() // len(frames), height * large.width() // large.height())
            left = (self.width() - width * len(frames)) // 2
            for at, image in enumerate(frames):
                _draw_fitted(
                    painter, image, QRect(left + at * width, above.height(), width, height)
                )
            overlays.draw_caption(painter, "The camera's previews · reading the RAW data…", above)

    def _keep(self, images: list[QImage]) -> None:
        self._images = images
        self.update()
        self.arrived.emit()


def _draw_fitted(painter: QPainter, image: QImage, room: QRect) -> None:
    room = room.adjusted(_GAP_PX // 2, _GAP_PX, -_GAP_PX // 2, -_GAP_PX)
    target = QRect(
        room.topLeft(), image.size().scaled(room.size(), Qt.AspectRatioMode.KeepAspectRatio)
    )
    target.moveCenter(room.center())
    painter.drawImage(target, image)


def _read(given: Sequence[str], progress: Progress) -> list[QImage]:
    from hdrstudio.loading.discovery import distinct_files, find_photographs
    from hdrstudio.loading.thumbnail import read_camera_preview

    paths, small = distinct_files(find_photographs(given)).paths, {}
    for path in paths if len(paths) <= LONGEST_PICKED_BRACKET else ():
        progress(0, "")
        with suppress(HdrStudioError):
            if (pixels := read_camera_preview(path, _SMALL_PX)) is not None:
                small[path] = pixels
    if not small:
        return []
    middle = sorted(small, key=lambda path: small[path].mean())[len(small) // 2]
    large = read_camera_preview(middle, _LARGE_PX)
    return [to_qimage(each) for each in (large, *small.values()) if each is not None]
