"""Starting the window."""

from __future__ import annotations

import gc
import signal
import sys
from collections.abc import Sequence

from PySide6.QtCore import QEvent, QTimer, Signal
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from hdrstudio.core.runtime.progress import Progress
from hdrstudio.demo import demo_paths
from hdrstudio.gui.state.worker import Worker
from hdrstudio.gui.views.theme import apply_theme
from hdrstudio.gui.window import MainWindow

# A repaint needs the interpreter many times over, and waits this long each time for a busy worker.
_SWITCH_INTERVAL_S = 0.0005
_GATHERING_MS, _IDLE_MS = 200, 1000
# A search for garbage holds the interpreter. While numba compiles, many small searches of the
# middle generation stall the window less than a few large ones; full searches stay as rare.
_OLDER_GC_THRESHOLDS = 0, 60


class Application(QApplication):
    """macOS hands over files from the Finder and the Dock as events, one file in each."""

    files_opened = Signal(list)

    def __init__(self) -> None:
        self._files: list[str] = []
        super().__init__(sys.argv[:1])

    def event(self, event: QEvent) -> bool:
        if not (isinstance(event, QFileOpenEvent) and event.file()):
            return super().event(event)
        if not self._files:
            QTimer.singleShot(_GATHERING_MS, self._hand_over)
        self._files.append(event.file())
        return True

    def _hand_over(self) -> None:
        files, self._files = self._files, []
        self.files_opened.emit(files)


def prepare(app: QApplication) -> None:
    app.setOrganizationName("hdrstudio")
    app.setApplicationName("hdrstudio")
    app.setDesktopFileName("hdrstudio")
    apply_theme(app)
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.set_threshold(gc.get_threshold()[0], *_OLDER_GC_THRESHOLDS)


def _compile_the_rest(_: Progress) -> None:
    from hdrstudio.core.runtime.precompile import compile_rest_in_background

    compile_rest_in_background()


def run_window(given: Sequence[str], *, demo: bool = False) -> int:
    app = Application()
    prepare(app)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt's loop would not hear Python's handler
    window = MainWindow()
    app.files_opened.connect(window.documents.open)
    window.show()

    def begin() -> None:
        window.documents.offer_recovery()
        if paths := [*given, *map(str, demo_paths() if demo else [])]:
            window.documents.open(paths)

    QTimer.singleShot(30, begin)  # once the window has been painted
    # What is not compiled yet is done in the background, once the window has nothing to do.
    idle = QTimer(app, interval=_IDLE_MS)

    def compile_the_rest() -> None:
        if not any(worker.busy for worker in window.workers):
            idle.stop()
            Worker(window, "prepare").start(_compile_the_rest, lambda _: None, lambda _: None)

    idle.timeout.connect(compile_the_rest)
    idle.start()
    status = app.exec()
    window.wait_for_workers()
    return status
