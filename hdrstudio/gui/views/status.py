"""The status bar: what is under the cursor, the zoom, and the running job."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from hdrstudio.core.runtime.compiling import announcing_compilation
from hdrstudio.gui.state.worker import Worker
from hdrstudio.gui.views.widgets import describe, label, tool_button

_QUICK_MS = 120  # a job that ends sooner never shows, so that the bar does not flicker
_STEPS = 1000


class StatusBar(QStatusBar):
    _compilation_began = Signal()

    def __init__(self, workers: Sequence[Worker], cancel: Callable[[], None]) -> None:
        """The first of `workers` that is busy is the one shown."""
        super().__init__(sizeGripEnabled=False)
        self._workers, self._compiling = workers, False
        self._hint = self._under_cursor = ""
        self.zoom, self.reading, self.message = (label(role="muted") for _ in range(3))
        self.zoom.setMinimumWidth(self.fontMetrics().horizontalAdvance("  6400%  "))
        self.zoom.setIndent(8)
        self.message.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.progress = QProgressBar(maximum=_STEPS, textVisible=False)
        self.progress.setFixedWidth(180)
        describe(self.progress, "Progress")
        self.cancel = tool_button("Cancel", "Cancel the running job", cancel)
        self.addWidget(self.zoom)
        for stretching in self.reading, self.message:
            stretching.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            self.addWidget(stretching, 1)
        self.addPermanentWidget(self.progress)
        self.addPermanentWidget(self.cancel)
        self.setFixedHeight(self.fontMetrics().height() + 14)
        self._delay = QTimer(self, singleShot=True, interval=_QUICK_MS)
        self._delay.timeout.connect(lambda: self._show_job(True))
        self._show_job(False)
        for worker in workers:
            worker.changed.connect(self._refresh)
        self._compilation_began.connect(self._note_compiling)
        self._listening = ExitStack()
        self._listening.enter_context(announcing_compilation(self._compilation_began.emit))

    def show_hint(self, hint: str) -> None:
        """It shows while nothing is under the cursor."""
        self._hint = hint
        self.show_reading(self._under_cursor)

    def show_reading(self, reading: str) -> None:
        self._under_cursor = reading
        self.reading.setText(reading or self._hint)

    def stop(self) -> None:
        self._listening.close()

    def _note_compiling(self) -> None:
        self._compiling = True  # until the jobs are over
        self._refresh()

    def _refresh(self) -> None:
        busy = next((worker for worker in self._workers if worker.busy), None)
        if busy is None:
            self._compiling = False
            self._delay.stop()
            self._show_job(False)
            return
        first_run = " (first use: compiling fast code for this computer)" * self._compiling
        self.message.setText(f"{busy.message}{first_run}  ")
        self.progress.setValue(round(busy.fraction * _STEPS))
        if self.progress.isHidden() and not self._delay.isActive():
            self._delay.start()

    def _show_job(self, shown: bool) -> None:
        for widget in self.message, self.progress, self.cancel:
            widget.setVisible(shown)
