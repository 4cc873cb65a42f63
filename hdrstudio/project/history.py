"""Undo and redo."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

from hdrstudio.project.model import Project


@dataclass(frozen=True)
class _Step:
    project: Project
    label: str
    gesture: Hashable | None


class History:
    def __init__(self, project: Project) -> None:
        self._done, self._undone = [_Step(project, "", None)], list[_Step]()

    @property
    def project(self) -> Project:
        return self._done[-1].project

    @property
    def undo_label(self) -> str | None:
        return self._done[-1].label if len(self._done) > 1 else None

    @property
    def redo_label(self) -> str | None:
        return self._undone[-1].label if self._undone else None

    def record(self, project: Project, label: str, gesture: Hashable | None = None) -> None:
        """Successive edits of one `gesture`, such as the moves of a drag, are undone together."""
        if project == self.project:
            return
        if gesture is not None and gesture == self._done[-1].gesture and not self._undone:
            self._done.pop()
        if project != self.project:
            self._done.append(_Step(project, label, gesture))
        self._undone.clear()

    def undo(self) -> None:
        if len(self._done) > 1:
            self._undone.append(self._done.pop())

    def redo(self) -> None:
        if self._undone:
            self._done.append(self._undone.pop())
