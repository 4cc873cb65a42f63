"""A thread that runs one job at a time; a newer job cancels the older, whose result is dropped."""

from __future__ import annotations

import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from hdrstudio.core.errors import HdrStudioError
from hdrstudio.core.runtime.progress import Cancelled, Progress

Result = TypeVar("Result")

_REPORT_EVERY_S = 0.04


@dataclass(eq=False)
class _Job:
    work: Callable[[Progress], Any]
    done: Callable[[Any], object]
    failed: Callable[[HdrStudioError], object]
    after_s: float
    stopped: Callable[[], object] | None
    cancelled: threading.Event = field(default_factory=threading.Event)


class Worker(QObject):
    """`done`, `failed` and `stopped` are called on the window's thread."""

    changed = Signal()  # `busy`, `fraction` or `message`
    _delivered = Signal(object, object)
    _ended = Signal(object)

    def __init__(self, parent: QObject, name: str) -> None:
        super().__init__(parent)
        self.fraction, self.message = 0.0, ""
        self._name, self._lock = f"hdrstudio-{name}", threading.Lock()
        self._wanted: _Job | None = None
        self._waiting: _Job | None = None
        self._thread: threading.Thread | None = None
        self._closed = False
        self._delivered.connect(self._receive, Qt.ConnectionType.QueuedConnection)
        self._ended.connect(self._note_end, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._wanted is not None

    def start(
        self,
        work: Callable[[Progress], Result],
        done: Callable[[Result], object],
        failed: Callable[[HdrStudioError], object],
        message: str = "",
        *,
        after_s: float = 0.0,
        stopped: Callable[[], object] | None = None,
    ) -> None:
        """A job that waits `after_s` first costs nothing if another replaces it meanwhile.

        `stopped` is called when a cancelled job has really come to its end.
        """
        if self._closed:
            return
        if self._wanted is not None:
            self._wanted.cancelled.set()
        self._wanted = _Job(work, done, failed, after_s, stopped)
        self.fraction, self.message = 0.0, message
        with self._lock:
            self._waiting = self._wanted
            if self._thread is None:
                self._thread = threading.Thread(target=self._serve, name=self._name)
                self._thread.start()
        self.changed.emit()

    def cancel(self) -> None:
        if self._wanted is not None:
            self._wanted.cancelled.set()
            self._wanted = None
            self.changed.emit()

    def close(self) -> None:
        """Cancel, and take no more jobs. Returns at once; `wait` waits."""
        self._closed = True
        self.cancel()

    def wait(self) -> None:
        if thread := self._thread:
            thread.join()

    def _serve(self) -> None:
        while True:
            with self._lock:
                job, self._waiting = self._waiting, None
                if job is None:
                    self._thread = None
                    return
            self._run(job)
            if job.stopped is not None:
                self._ended.emit(job)

    def _run(self, job: _Job) -> None:
        last_report = 0.0

        def progress(fraction: float, message: str) -> None:
            nonlocal last_report
            if job.cancelled.is_set():
                raise Cancelled
            if time.monotonic() - last_report > _REPORT_EVERY_S:
                last_report = time.monotonic()
                self._delivered.emit(job, lambda: self._report(fraction, message))

        try:
            if not job.cancelled.wait(job.after_s):
                result = job.work(progress)
                self._delivered.emit(job, lambda: self._finish(job.done, result))
        except Cancelled:
            pass
        except Exception as error:
            explained = _explained(error)
            self._delivered.emit(job, lambda: self._finish(job.failed, explained))

    def _receive(self, job: _Job, act: Callable[[], None]) -> None:
        if job is self._wanted:
            act()

    def _note_end(self, job: _Job) -> None:
        if job.cancelled.is_set() and job.stopped is not None and not self._closed:
            job.stopped()

    def _report(self, fraction: float, message: str) -> None:
        self.fraction, self.message = fraction, message or self.message
        self.changed.emit()

    def _finish(self, callback: Callable[[Any], object], outcome: object) -> None:
        self._wanted = None
        callback(outcome)
        self.changed.emit()


def _explained(error: Exception) -> HdrStudioError:
    if isinstance(error, HdrStudioError):
        return error.with_traceback(None)  # whose frames would keep the photographs in memory
    if isinstance(error, MemoryError):
        return HdrStudioError("Memory ran out", remedy="Close other programs, or use fewer frames.")
    traceback.print_exception(error)
    cause = f"Something unexpected went wrong ({type(error).__name__}: {error})"
    return HdrStudioError(cause, remedy="Your work is unharmed. Please report it.")
