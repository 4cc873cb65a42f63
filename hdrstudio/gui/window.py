"""The main window: puts the parts together."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from PySide6.QtCore import QByteArray, QEvent, QSettings, QSize, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent, QShortcut
from PySide6.QtWidgets import QMainWindow, QMenu, QSplitter

from hdrstudio.core.errors import HdrStudioError
from hdrstudio.gui.controllers import action_handlers
from hdrstudio.gui.controllers.action_table import build_actions, key_hint
from hdrstudio.gui.controllers.documents import Documents
from hdrstudio.gui.controllers.presets import Presets
from hdrstudio.gui.controllers.tasks import Tasks
from hdrstudio.gui.state import edits
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.state.worker import Worker
from hdrstudio.gui.views.browser.browser import Browser
from hdrstudio.gui.views.dialogs.dialog import ask
from hdrstudio.gui.views.panels.side import SidePanels
from hdrstudio.gui.views.status import StatusBar
from hdrstudio.gui.views.viewer.viewer import Viewer

_TITLE_BAR_PX = 32
_BROWSER_MENU = "reference", "leave_out", "exposure", "reset", "split", "join", "remove"


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self.setWindowTitle("HDR Studio[*]")
        self.session, self._leaving = Session(self), False
        self.browser = Browser(self.session)
        self.viewer = Viewer(self.session, self.trigger)
        self.panels = SidePanels(self.session, self.trigger)
        self.documents = Documents(self, self.session, self.viewer.banner)
        self.tasks = Tasks(self, self.session, self.viewer.banner)
        self._jobs = (
            self.documents.worker,
            self.tasks.writer,
            self.tasks.helper,
            self.session.worker,
        )
        self.status = StatusBar(self._jobs, self.cancel)
        self.setStatusBar(self.status)
        self._splitter = QSplitter(childrenCollapsible=False, handleWidth=1)
        for pane in self.browser, self.viewer, self.panels:
            self._splitter.addWidget(pane)
        self._splitter.setStretchFactor(1, 1)
        self.setCentralWidget(self._splitter)
        self.commands = build_actions(self)
        presets = Presets(self, self.session, self.panels.looks.reload)
        self._parts = action_handlers.WindowParts(
            self, self.session, self.documents, self.tasks, presets, self.browser, self.viewer,
            self.cancel, self.toggle_device,
        )  # fmt: skip
        self._connect()
        self._restore_layout()
        self.session.use_device("opencl" if QSettings().value("opencl", False, bool) else "cpu")

    @property
    def workers(self) -> list[Worker]:
        return list(self.findChildren(Worker))

    def trigger(self, name: str) -> None:
        self.commands[name].trigger()

    def cancel(self) -> None:
        """Stop the job that the status bar shows; with none running, drop a preview or the tool."""
        busy = next((job for job in self._jobs if job.busy), None)
        if busy is self.session.worker:
            self.session.cancel()
        elif busy is self.documents.worker:
            self.documents.cancel()
        elif busy is not None:
            busy.cancel()
        elif self.session.view.preview is not None:
            self.session.look(preview=None)
        else:
            self.session.look(tool="pan")

    def toggle_device(self) -> None:
        QSettings().setValue("opencl", self.session.device == "cpu")
        self.session.use_device("opencl" if self.session.device == "cpu" else "cpu")

    def wait_for_workers(self) -> None:
        """After closing. A kernel that is being compiled cannot be interrupted."""
        for worker in self.workers:
            worker.wait()
        self.status.stop()

    def _connect(self) -> None:
        for name, handler in action_handlers.handlers(self._parts).items():
            self.commands[name].triggered.connect(lambda _=False, handler=handler: handler())
            self.commands[name].triggered.connect(self._refresh)
        for place in range(9):
            QShortcut(
                str(place + 1), self, partial(action_handlers.pick_frame, self.session, place)
            )
        for name in "previous", "next":  # lists and number boxes need these keys themselves
            self.commands[name].setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            self.viewer.canvas.addAction(self.commands[name])
        recent = self.commands["recent"].menu()
        assert isinstance(recent, QMenu)
        recent.aboutToShow.connect(partial(self.documents.fill_recent, recent))
        self.browser.addActions([self.commands[name] for name in _BROWSER_MENU])
        self.viewer.explain_tabs(self.commands)
        self.viewer.canvas.reading_changed.connect(self.status.show_reading)
        self.viewer.canvas.zoom_changed.connect(
            lambda zoom: self.status.zoom.setText(f"{zoom:.0%}")
        )
        self.session.failed.connect(self._tell_failure)
        self.session.retried.connect(self.viewer.banner.withdraw)
        self.session.changed.connect(self._refresh)
        self.tasks.writer.changed.connect(self._refresh)
        self.documents.worker.changed.connect(
            lambda: self.viewer.show_opening(self.documents.being_opened)
        )

    def _tell_failure(self, error: HdrStudioError) -> None:
        session, culprit = self.session, Path(error.file or "")
        unread = session.stack.paths if session.stack and session.loaded is None else ()
        choices = {}
        if culprit in unread and len(unread) > 2:
            choices["Go on without it"] = partial(edits.set_aside, session, culprit)
        self.viewer.banner.tell("failed", str(error), choices)

    def _refresh(self) -> None:
        for name, available in action_handlers.availability(self._parts).items():
            self.commands[name].setEnabled(available)
        for name, ticked in action_handlers.ticks(self.session).items():
            self.commands[name].setChecked(ticked)
        history, empty = self.session.history, self.session.stack is None
        self.commands["undo"].setText(f"&Undo {history.undo_label or ''}".strip())
        self.commands["redo"].setText(f"&Redo {history.redo_label or ''}".strip())
        for pane in self.browser, self.panels:
            pane.setVisible(not empty)
        if self.session.loaded is None or self.session.view.mode == "inspect":
            self.status.zoom.clear()
        self.status.show_hint(key_hint(self.session))

    def _restore_layout(self) -> None:
        saved = QSettings().value("window/geometry"), QSettings().value("window/panes")
        if not (isinstance(saved[0], QByteArray) and self.restoreGeometry(saved[0])):
            room = self.screen().availableSize() - QSize(0, _TITLE_BAR_PX)
            self.resize(QSize(1440, 900).boundedTo(room))
        if not (isinstance(saved[1], QByteArray) and self._splitter.restoreState(saved[1])):
            self._splitter.setSizes([270, max(self.width() - 560, 400), 290])

    def closeEvent(self, event: QCloseEvent) -> None:
        if (self.documents.unsaved or self.tasks.writer.busy) and not self._leaving:
            event.ignore()
            leave = partial(self.documents.once_safe, self.close_without_saving)
            if self.tasks.writer.busy:
                question = "An export is still running. Stop it and quit? Finished files are kept."
                ask(self, question, {"Stop and Quit": leave}, dismiss="Keep Working")
            else:
                leave()
            return
        QSettings().setValue("window/geometry", self.saveGeometry())
        if self.session.stack is not None:
            QSettings().setValue("window/panes", self._splitter.saveState())
        for worker in self.workers:
            worker.close()
        self.documents.recovery.forget()

    def close_without_saving(self) -> None:
        self._leaving = True
        self.close()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.setDropAction(Qt.DropAction.CopyAction)  # a move would have the source deleted
            event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        if paths := [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]:
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()
            self.documents.open(paths)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        alone = not event.modifiers() & ~Qt.KeyboardModifier.ShiftModifier
        if event.key() == Qt.Key.Key_Shift and alone and self.session.view.tool != "move":
            self.session.look(peeking=True)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        self.session.look(peeking=self.session.view.peeking and event.key() != Qt.Key.Key_Shift)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ActivationChange:
            self.session.look(peeking=False)  # the key may be let go in another window
        super().changeEvent(event)
