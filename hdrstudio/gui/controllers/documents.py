"""Opening photographs and projects, saving, recent files and work recovered after a crash."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QSettings
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from hdrstudio.core.errors import HdrStudioError
from hdrstudio.demo import DEMO_FOLDER
from hdrstudio.gui.state import opening
from hdrstudio.gui.state.autosave import Autosave, Copy
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.state.worker import Worker
from hdrstudio.gui.views.dialogs.dialog import ask
from hdrstudio.gui.views.viewer.banner import Banner
from hdrstudio.gui.views.widgets import menu_text
from hdrstudio.gui.views.wording import counted, listed
from hdrstudio.project.file import SUFFIX, load_project, save_project
from hdrstudio.project.model import Project, Stack

_MOST_RECENT = 10


def output_folder(stack: Stack) -> Path:
    """Beside the photographs, except for the demo's, which lie inside the installation."""
    return Path.home() if stack.paths[0].parent == DEMO_FOLDER else stack.paths[0].parent


class Documents(QObject):
    def __init__(self, window: QWidget, session: Session, banner: Banner) -> None:
        super().__init__(window)
        self._window, self._session, self._banner = window, session, banner
        self.worker, self.recovery = Worker(self, "open"), Autosave(self)
        self.path: Path | None = None
        # What would be there again after reopening: the saved project, or the untouched stacks.
        self._safe = self._seen = Project()
        self._waiting: list[Sequence[str]] = []
        self._given: Sequence[str] = ()
        session.changed.connect(self._notice_edits)
        self.worker.changed.connect(self._open_next)

    @property
    def being_opened(self) -> Sequence[str]:
        return self._given if self.worker.busy else ()

    @property
    def unsaved(self) -> bool:
        stacks = self._session.project.stacks
        if self.path is not None:
            return stacks != self._safe.stacks
        untouched = {stack.paths: stack for stack in self._safe.stacks}
        return any(untouched.get(stack.paths) != stack for stack in stacks)

    def choose_files(self) -> None:
        title = "Open Photographs or a Project"
        if paths := QFileDialog.getOpenFileNames(self._window, title, self._last_folder())[0]:
            self.open(paths)

    def choose_folder(self) -> None:
        if path := QFileDialog.getExistingDirectory(
            self._window, "Open Folder", self._last_folder()
        ):
            self.open([path])

    def open(self, given: Sequence[str]) -> None:
        """Photographs join the open project; a project replaces it."""
        if not self.worker.busy:
            self._banner.withdraw()
        self._waiting.append(given)
        self._open_next()

    def cancel(self) -> None:
        self._waiting.clear()
        self.worker.cancel()

    def new(self) -> None:
        self.once_safe(lambda: self._replace(Project(), None))

    def save(self, then: Callable[[], object] | None = None, *, rename: bool = False) -> None:
        path = self._ask_for_path() if rename or self.path is None else self.path
        if path is None:
            return
        try:
            save_project(self._with_results(), path)
        except HdrStudioError as error:
            self._session.failed.emit(error)
            return
        self.path, self._safe, self._seen = path, self._session.project, Project()
        self._remember([str(path)])
        self._session.changed.emit()
        if then is not None:
            then()

    def once_safe(self, then: Callable[[], object]) -> None:
        """Run `then` unless the user would rather keep unsaved work."""
        if self.unsaved:
            answers = {"Save": lambda: self.save(then), "Discard": then}
            ask(self._window, "Save your changes as a project first?", answers)
        else:
            then()

    def locate(self) -> None:
        title = "Folder with the Photographs"
        if folder := QFileDialog.getExistingDirectory(self._window, title, self._last_folder()):
            self._given = ()
            work = partial(opening.locate, self._session.project, Path(folder))
            self.worker.start(lambda _: work(), self._located, self._session.failed.emit, "Looking")

    def offer_recovery(self) -> None:
        if (copy := self.recovery.abandoned()) is not None:
            restore: Callable[[], None] = partial(self.once_safe, partial(self._restore, copy))
            text = "HDR Studio closed with unsaved work."
            choices = {"Restore": restore, "Discard": copy.discard}
            self._banner.tell("doubtful", text, choices, lasting=True)

    def fill_recent(self, menu: QMenu) -> None:
        menu.clear()
        for given in _recent():
            first = Path(given[0])
            name = Stack(tuple(map(Path, given))).title if len(given) > 1 else first.name
            menu.addAction(menu_text(f"{name}  ({first.parent.name})"), partial(self.open, given))
        if menu.isEmpty():
            menu.addAction("Nothing yet").setEnabled(False)

    def _open_next(self) -> None:
        if self._waiting and not self.worker.busy:
            given = self._given = self._waiting.pop(0)
            work, done = partial(opening.open_anything, list(given)), partial(self._opened, given)
            self.worker.start(work, done, self._session.failed.emit, "Opening")

    def _opened(self, given: Sequence[str], opened: opening.Opened) -> None:
        self._remember(given)
        if opened.project_path is not None:
            self.once_safe(partial(self._open_project, opened))
            return
        old = self._session.project.stacks
        known = {frozenset(stack.paths) for stack in old}
        new = tuple(stack for stack in opened.stacks if frozenset(stack.paths) not in known)
        if self.path is None:
            self._safe = Project(self._safe.stacks + new)
        first = next((stack for stack in opened.stacks if len(stack.paths) > 1), opened.stacks[0])
        place = [set(stack.paths) for stack in old + new].index(set(first.paths))
        loaded = opened.loaded if new else None
        self._session.edit_project(Project(old + new), "Open", place, loaded=loaded)
        if opened.notices:
            self._banner.tell("note", listed(opened.notices))

    def _open_project(self, opened: opening.Opened) -> None:
        self._replace(Project(opened.stacks), opened.project_path)
        self._tell_missing(opened.missing)

    def _replace(self, project: Project, path: Path | None) -> None:
        self.path, self._safe = path, project
        self._banner.withdraw()
        self._session.start_over(project)

    def _located(self, found: tuple[Project, list[Path]]) -> None:
        self._banner.withdraw()
        self._session.edit_project(found[0], "Locate Photographs", self._session.stack_index)
        self._tell_missing(found[1])

    def _tell_missing(self, missing: Sequence[Path]) -> None:
        if missing:
            if self._session.stack is not None and set(missing) & set(self._session.stack.paths):
                self._session.cancel()
            text = f"{counted(len(missing), 'photograph')} cannot be found, such as {missing[0]}."
            self._banner.tell("doubtful", text, {"Locate…": self.locate})

    def _restore(self, copy: Copy) -> None:
        try:
            project = load_project(copy.path)
        except HdrStudioError as error:
            self._session.failed.emit(error)
            return
        path = str(QSettings().value(copy.setting, ""))
        self.recovery.adopt(copy)
        self.path, self._safe = Path(path) if path else None, Project()
        self._session.start_over(project)

    def _notice_edits(self) -> None:
        if self._session.project is not self._seen:
            self._seen = self._session.project
            if self.unsaved:
                self.recovery.keep(self._with_results(), self.path)
            else:
                self.recovery.forget()
            self._window.setWindowModified(self.unsaved)
            name = "" if self.path is None else self.path.stem.replace("[*]", "[*][*]")
            self._window.setWindowTitle(f"{name}[*] – HDR Studio" if name else "HDR Studio[*]")

    def _with_results(self) -> Project:
        outcomes, finished = self._session.outcomes, self._session.finished
        stacks = (
            replace(
                each, outcomes=outcomes.get(each.paths, ()), thumbnail=finished.get(each.paths, b"")
            )
            for each in self._session.project.stacks
        )
        return Project(tuple(stacks))

    def _ask_for_path(self) -> Path | None:
        stack = self._session.stack
        beside = output_folder(stack) / (stack.paths[0].stem + SUFFIX) if stack else Path()
        kind = f"HDR Studio project (*{SUFFIX})"
        chosen = QFileDialog.getSaveFileName(
            self._window, "Save Project", str(self.path or beside), kind
        )[0]
        if not chosen or chosen.lower().endswith(SUFFIX):
            return Path(chosen) if chosen else None
        # The suffix is always ours, so that no photograph can be saved over.
        path = Path(chosen + SUFFIX)
        if path.exists():
            remedy = f"Choose it with its {SUFFIX} ending to replace it."
            self._session.failed.emit(HdrStudioError("it already exists", file=path, remedy=remedy))
            return None
        return path

    def _remember(self, given: Sequence[str]) -> None:
        entry = [str(Path(each).absolute()) for each in given]
        recent = [entry, *(each for each in _recent() if each != entry)]
        QSettings().setValue("recent", json.dumps(recent[:_MOST_RECENT]))

    def _last_folder(self) -> str:
        folders = (Path(given[0]).parent for given in _recent())
        return next((str(folder) for folder in folders if folder != DEMO_FOLDER), "")


def _recent() -> list[list[str]]:
    try:
        entries = json.loads(str(QSettings().value("recent", "[]")))
        return [[str(path) for path in entry] for entry in entries if entry]
    except (ValueError, TypeError):
        return []
