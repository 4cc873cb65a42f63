"""The column of panels. It shows those that belong to the current view."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QScrollArea, QVBoxLayout, QWidget

from hdrstudio.gui.state.session import Session
from hdrstudio.gui.views.panels.alignment import AlignmentPanel
from hdrstudio.gui.views.panels.diagnosis import DiagnosisPanel
from hdrstudio.gui.views.panels.looks import LooksPanel
from hdrstudio.gui.views.panels.merge import MergePanel
from hdrstudio.gui.views.panels.tone import TonePanel
from hdrstudio.gui.views.widgets import describe, form, label


class SidePanels(QScrollArea):
    def __init__(self, session: Session, trigger: Callable[[str], None]) -> None:
        super().__init__(widgetResizable=True)
        self._session = session
        self.settings, self.diagnosis = AlignmentPanel(session), DiagnosisPanel(session, trigger)
        self.tone, self.merge = TonePanel(session, trigger), MergePanel(session, trigger)
        self.looks = LooksPanel(session, trigger)
        self._noted, self.notes = QWidget(), label(role="muted", wrap=True)
        form(self._noted, [label("Notes", "heading"), self.notes])
        column = QWidget()
        column.setObjectName("side")
        layout = QVBoxLayout(column)
        layout.setContentsMargins(14, 12, 14, 12)
        layout.setSpacing(18)
        for panel in self.settings, self.diagnosis, self.looks, self.tone, self._noted, self.merge:
            layout.addWidget(panel)
        layout.addStretch()
        self.setWidget(column)
        describe(self, "Settings")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("n") * 36)
        session.changed.connect(self._refresh)

    def _refresh(self) -> None:
        session, hdr = self._session, self._session.view.mode == "hdr"
        for panel in self.settings, self.diagnosis:
            panel.setVisible(not hdr)
        for other in self.looks, self.tone, self.merge:
            other.setVisible(hdr)
        self.setEnabled(session.loaded is not None)
        notices = [
            *(session.analysed[0].merged.notices if hdr and session.analysed else ()),
            *(session.alignment.notices if session.alignment else ()),
            *(session.loaded.bracket.notices if session.loaded else ()),
        ]
        self.notes.setText("\n\n".join(notices))
        self._noted.setVisible(bool(notices))
