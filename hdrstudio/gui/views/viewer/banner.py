"""Messages across the top of the viewer. Unlike a dialog, one never blocks the work."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Literal

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QPushButton

from hdrstudio.gui.views.theme import icon
from hdrstudio.gui.views.widgets import button, label, tool_button

Kind = Literal["ok", "note", "doubtful", "failed"]


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self._sign, self.text = QLabel(), label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.buttons: dict[str, QPushButton] = {}
        self._question: Callable[[], None] | None = None  # shows it again
        self._asking = False
        self._dismiss = tool_button("", "Dismiss the message", self.dismiss)
        self._dismiss.setIcon(icon("close"))
        self._layout = QHBoxLayout(self)
        self._layout.setContentsMargins(10, 6, 6, 6)
        self._layout.setSpacing(8)
        self._layout.addWidget(self._sign)
        self._layout.addWidget(self.text, 1)
        self._layout.addWidget(self._dismiss)
        self.hide()

    def tell(
        self,
        kind: Kind,
        text: str,
        choices: Mapping[str, Callable[[], object]] | None = None,
        *,
        lasting: bool = False,
    ) -> None:
        """A `lasting` message is a question: until answered, it comes back after other messages."""
        self._asking = lasting
        if lasting:
            self._question = partial(self.tell, kind, text, choices, lasting=True)
        self._sign.setPixmap(icon(kind).pixmap(18))
        self.text.setText(text)
        for old in self.buttons.values():
            old.hide()
            old.deleteLater()
        self.buttons = {
            name: button(name, partial(self._choose, act)) for name, act in (choices or {}).items()
        }
        for made in self.buttons.values():
            self._layout.insertWidget(self._layout.count() - 1, made)
            made.show()
        self.setProperty("kind", kind)
        self.style().polish(self)
        self.setAccessibleName(text)
        self.show()

    def withdraw(self) -> None:
        """The user has moved on, so an old message would seem to be about something else."""
        if self._question is None:
            self.hide()
        elif not self._asking:
            self._question()

    def dismiss(self) -> None:
        if self._asking:
            self._question = None
        self.withdraw()

    def _choose(self, act: Callable[[], object]) -> None:
        self.dismiss()
        act()
