"""Saving and deleting the user's presets."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QInputDialog, QWidget

from hdrstudio.core.errors import HdrStudioError, OutputError
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.views.dialogs.dialog import ask
from hdrstudio.project.presets import preset_files, preset_path, save_preset


class Presets:
    def __init__(self, window: QWidget, session: Session, changed: Callable[[], None]) -> None:
        self._window, self._session, self._changed = window, session, changed
        self.any_saved = bool(preset_files())

    def save(self) -> None:
        def named(tone: ToneOptions, name: str) -> None:
            path = preset_path(name)
            write = partial(self._attempt, partial(save_preset, tone, path))
            if path.exists():
                ask(self._window, f"Replace the preset {path.stem}?", {"Replace": write})
            else:
                write()

        if stack := self._session.stack:
            question = "Name for these settings, without the crop:"
            self._ask_name("Save Preset", question, partial(named, stack.tone))

    def delete(self) -> None:
        files = preset_files()
        if files:
            self._ask_name("Delete Preset", "Preset:", lambda name: _delete(files[name]), [*files])

    def _ask_name(
        self, title: str, question: str, use: Callable[[str], None], names: list[str] | None = None
    ) -> None:
        dialog = QInputDialog(self._window)
        dialog.setWindowTitle(title)
        dialog.setLabelText(question)
        dialog.setOkButtonText(title.split()[0])
        dialog.setComboBoxItems(names or [])
        dialog.textValueSelected.connect(lambda name: self._attempt(partial(use, name)))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _attempt(self, act: Callable[[], None]) -> None:
        try:
            act()
        except HdrStudioError as error:
            self._session.failed.emit(error)
        self.any_saved = bool(preset_files())
        self._changed()
        self._session.changed.emit()


def _delete(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise OutputError(f"it cannot be deleted ({error.strerror})", file=path) from error
