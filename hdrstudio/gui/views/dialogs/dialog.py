"""What the dialogs have in common. None runs an event loop of its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QMessageBox,
    QPushButton,
    QTreeWidget,
    QVBoxLayout,
    QWidget,
)

from hdrstudio.gui.views.widgets import button, describe, row


class Dialog(QDialog):
    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

    def arrange(
        self, *parts: QWidget, main: QPushButton | None = None, dismiss: str = "Close"
    ) -> None:
        layout = QVBoxLayout(self)
        layout.setContentsMargins(18, 16, 18, 14)
        layout.setSpacing(12)
        for part in parts:
            layout.addWidget(part, part.minimumHeight() > 100)
        closing = button(dismiss, self.reject)
        layout.addWidget(row(None, closing, *([main] if main else [])))
        (main or closing).setDefault(True)


def table(name: str, headings: Sequence[str]) -> QTreeWidget:
    made = QTreeWidget()
    made.setRootIsDecorated(False)
    made.setHeaderLabels(list(headings))
    made.header().setSectionResizeMode(made.header().ResizeMode.ResizeToContents)
    made.setMinimumHeight(150)
    describe(made, name)
    return made


def ask(
    parent: QWidget,
    question: str,
    answers: Mapping[str, Callable[[], object]],
    dismiss: str = "Cancel",
) -> None:
    """Offer the answers and `dismiss`. The first answer is never the default: it may destroy."""
    box = QMessageBox(parent)
    box.setWindowTitle("HDR Studio")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    for text, act in answers.items():
        answer = box.addButton(text, QMessageBox.ButtonRole.AcceptRole)
        answer.clicked.connect(lambda _=False, act=act: act())
    box.setDefaultButton(box.addButton(dismiss, QMessageBox.ButtonRole.RejectRole))
    box.open()
