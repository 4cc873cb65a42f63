"""The selected frame's verdict in plain words, and the buttons that mend it."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtWidgets import QLabel, QWidget

from hdrstudio.core.alignment.result import FramePlacement, Remedy, Status, Verdict
from hdrstudio.gui.state import edits
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.views.theme import icon
from hdrstudio.gui.views.widgets import button, form, label, row


class DiagnosisPanel(QWidget):
    def __init__(self, session: Session, trigger: Callable[[str], None]) -> None:
        super().__init__()
        self._session, self._trigger = session, trigger
        self._sign, self.headline = QLabel(), label(role="heading")
        self.reason, self.advice = label(wrap=True), label(role="muted", wrap=True)
        self.remedy = button("Mend", self._apply_remedy, primary=True)
        self.compare = button(
            "Compare methods", lambda: trigger("compare"), "Rank all methods on this pair."
        )
        self.refine = button(
            "Refine from here", lambda: trigger("refine"), "Settle on the nearest exact match."
        )
        self._form = form(
            self,
            [
                label("Diagnosis", "heading"),
                row(self._sign, self.headline, None),
                self.reason,
                self.advice,
                self.remedy,
                self.compare,
                self.refine,
            ],
        )
        session.changed.connect(self._refresh)

    def _verdict(self) -> Verdict | None:
        placement = self._placement()
        return None if placement is None else placement.verdict

    def _placement(self) -> FramePlacement | None:
        """None too if its successor was cancelled: it is not what these settings give."""
        session = self._session
        if session.alignment is None or (session.halted and session.current("align") is None):
            return None
        return session.alignment.frames[session.frame]

    def _apply_remedy(self) -> None:
        session, verdict = self._session, self._verdict()
        if verdict is None:
            return
        if verdict.better_options is not None:
            edits.change_options(session, verdict.better_options, verdict.remedy_label.title())
        elif verdict.remedy is Remedy.LEAVE_OUT:
            edits.toggle_left_out(session)
        elif verdict.remedy is Remedy.MASK:
            session.look(mode="overlay")
            self._trigger("brush")
        else:
            self._trigger("move")

    def _refresh(self) -> None:
        session, verdict, placement = self._session, self._verdict(), self._placement()
        sign, headline = "note", "Stopped" if session.halted else "Working…"
        if session.stack is not None and len(session.stack.paths) < 2:
            headline = "Nothing to align"
        if placement is not None and verdict is not None:
            sign, headline = verdict.status.value, "Aligned"
            if placement.left_out:
                sign, headline = "left-out", "Left out"
            elif placement.pair is None:
                sign, headline = "reference", "Reference"
            elif verdict.status is not Status.OK:
                headline = f"{verdict.status.title()}: {verdict.fault}"
        self._sign.setPixmap(icon(sign).pixmap(16))
        self.headline.setText(headline)
        waiting = "Align starts it again." if session.halted else ""
        reason = waiting if verdict is None else verdict.reason
        if verdict is not None and verdict.status is Status.FAILED:
            reason += " It is left out of the merge."
        self.reason.setText(reason)
        self.advice.setText("" if verdict is None else verdict.advice)
        self._form.setRowVisible(self.advice, bool(self.advice.text()))
        remedy = verdict and verdict.remedy
        usable = remedy is not Remedy.LEAVE_OUT or edits.can_leave_out(session)
        self._form.setRowVisible(self.remedy, bool(remedy) and usable)
        self.remedy.setText(verdict.remedy_label if verdict and remedy else "Mend")
        # While a newer verdict is on its way, this one's remedy may no longer be the right one.
        self.remedy.setEnabled(session.current("align") is not None)
        for each in self.compare, self.refine:
            each.setEnabled(placement is not None and placement.pair is not None)
