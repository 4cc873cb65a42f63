"""The views' tabs, the canvas with its bars, and what an empty window says."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import get_args

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QAction, QIcon
from PySide6.QtWidgets import QFrame, QLabel, QStackedWidget, QTabBar, QVBoxLayout, QWidget

from hdrstudio.core.files.resources import RESOURCES
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.state.view import Mode
from hdrstudio.gui.views.viewer.banner import Banner
from hdrstudio.gui.views.viewer.bars import BrushBar, MoveBar, ViewBar
from hdrstudio.gui.views.viewer.camera_previews import CameraPreviews
from hdrstudio.gui.views.viewer.canvas import Canvas
from hdrstudio.gui.views.viewer.crop_bar import CropBar
from hdrstudio.gui.views.viewer.figure_view import FigureView
from hdrstudio.gui.views.widgets import button, describe, flush, label, row

MODES: tuple[Mode, ...] = get_args(Mode)


class Welcome(QFrame):
    def __init__(self, trigger: Callable[[str], None]) -> None:
        super().__init__()
        self.setObjectName("welcome")
        emblem = QLabel()
        emblem.setPixmap(QIcon(str(RESOURCES / "icon.svg")).pixmap(96))
        self.demo = button("Try the demo", lambda: trigger("demo"))
        self.title, self._subtitle = label(role="title"), label(role="muted")
        self._choices = row(
            button("Open photographs…", lambda: trigger("open"), primary=True),
            button("Open a folder…", lambda: trigger("open_folder")),
            self.demo,
            margins=(0, 8),
        )
        formats = label(
            "JPEG · camera RAW · TIFF · PNG · HEIC · AVIF · JPEG XL · OpenEXR · and more", "muted"
        )
        layout = QVBoxLayout(self)
        layout.setSpacing(14)
        layout.addStretch(4)
        for part in emblem, self.title, self._subtitle, self._choices, formats:
            layout.addWidget(part, 0, Qt.AlignmentFlag.AlignHCenter)
        layout.addStretch(5)
        self.show_opening(False)

    def show_opening(self, opening: bool) -> None:
        self.title.setText("Opening…" if opening else "Drop a bracket here")
        self._subtitle.setText(
            "The very first time takes longer: HDR Studio compiles fast code for this computer"
            if opening
            else "Two or more exposures of one scene, a folder of them, or a project"
        )
        self._choices.setEnabled(not opening)


class Viewer(QWidget):
    def __init__(self, session: Session, trigger: Callable[[str], None]) -> None:
        """`trigger` runs one of the window's actions by name."""
        super().__init__()
        self._session = session
        self.tabs = QTabBar(drawBase=False, expanding=False)
        describe(self.tabs, "View")
        for mode in MODES:
            self.tabs.addTab("HDR" if mode == "hdr" else mode.title())
        self.tabs.currentChanged.connect(lambda index: session.look(mode=MODES[index]))
        self.banner, self.welcome = Banner(), Welcome(trigger)
        self.move_bar = MoveBar(session, lambda: trigger("refine"))
        self.brush_bar, self.crop_bar = BrushBar(session), CropBar(session)
        self.canvas, self.figures = Canvas(session), FigureView(session)
        self._pages, self.view_bar = QStackedWidget(), ViewBar(session)
        self.previews, self._opening = CameraPreviews(), tuple[str, ...]()
        self.previews.arrived.connect(self._refresh)
        self._pages.setMinimumWidth(self.canvas.minimumWidth())  # not that of the hidden welcome
        for page in self.welcome, self.canvas, self.figures, self.previews:
            self._pages.addWidget(page)
        layout = QVBoxLayout(self)
        flush(layout)
        for part in self.tabs, self.banner, self.move_bar, self.brush_bar, self.crop_bar:
            layout.addWidget(part)
        layout.addWidget(self._pages, 1)
        layout.addWidget(self.view_bar)
        session.changed.connect(self._refresh)

    def explain_tabs(self, actions: dict[str, QAction]) -> None:
        for index, mode in enumerate(MODES):
            self.tabs.setTabToolTip(index, actions[f"view_{mode}"].toolTip())

    def show_opening(self, given: Sequence[str]) -> None:
        """The files or folders that are being opened, if any."""
        self._opening = tuple(given)
        self.welcome.show_opening(bool(given))
        self._refresh()

    def _refresh(self) -> None:
        session, empty = self._session, self._session.stack is None
        with QSignalBlocker(self.tabs):
            self.tabs.setCurrentIndex(MODES.index(session.view.mode))
        self.tabs.setVisible(not empty)
        self.view_bar.setVisible(not empty)
        inspecting = session.view.mode == "inspect" and session.loaded is not None
        page = self.welcome if empty else self.figures if inspecting else self.canvas
        reading = session.stack and session.loaded is None and session.worker.busy
        self.previews.show_files(
            self._opening or (session.stack.paths if session.stack and reading else ())
        )
        self._pages.setCurrentWidget(self.previews if self.previews.ready else page)
