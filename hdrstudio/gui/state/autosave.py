"""A copy of unsaved work, which outlives the window only if that crashes."""

from __future__ import annotations

import secrets
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QSettings, QStandardPaths, QTimer

from hdrstudio.core.errors import HdrStudioError
from hdrstudio.gui.state.worker import Worker
from hdrstudio.project.file import SUFFIX, save_project
from hdrstudio.project.model import Project

_PAUSE_MS = 400


def recovery_folder() -> Path:
    location = QStandardPaths.StandardLocation.AppLocalDataLocation
    return Path(QStandardPaths.writableLocation(location)) / "recovery"


@dataclass(frozen=True, eq=False)
class Copy:
    """Whoever holds its lock owns it; the lock of a process that died is free."""

    path: Path
    lock: QLockFile

    @classmethod
    def at(cls, path: Path) -> Copy:
        lock = QLockFile(str(path.with_suffix(".lock")))
        lock.setStaleLockTime(0)
        return cls(path, lock)

    @property
    def setting(self) -> str:
        """Where the path of the project that it belongs to is kept."""
        return f"recovery/{self.path.stem}"

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink()
        QSettings().remove(self.setting)
        self.lock.unlock()


class Autosave(QObject):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.worker = Worker(self, "recovery")
        self._own = Copy.at(recovery_folder() / f"{secrets.token_hex(6)}{SUFFIX}")
        self._unsaved: Project | None = None
        self._belongs_to: Path | None = None
        self._timer = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._timer.timeout.connect(self._write)

    def abandoned(self) -> Copy | None:
        """The newest copy that a crashed window left, now locked by this one."""
        with suppress(OSError):
            paths = recovery_folder().glob(f"*{SUFFIX}")
            for path in sorted(paths, key=lambda each: -each.stat().st_mtime):
                if path != self._own.path and (copy := Copy.at(path)).lock.tryLock(0):
                    return copy
        return None

    def adopt(self, copy: Copy) -> None:
        """Carry on with a recovered copy, which so stays on disk through a second crash."""
        self.forget()
        self._own = copy

    def keep(self, project: Project, project_path: Path | None) -> None:
        self._unsaved, self._belongs_to = project, project_path
        if not self._timer.isActive():
            self._timer.start()

    def forget(self) -> None:
        self._timer.stop()
        self.worker.cancel()
        self.worker.wait()
        self._own.discard()

    def _write(self) -> None:
        project, copy = self._unsaved, self._own
        with suppress(OSError):
            copy.path.parent.mkdir(parents=True, exist_ok=True)
        if project is not None and (copy.lock.isLocked() or copy.lock.tryLock(0)):
            QSettings().setValue(copy.setting, str(self._belongs_to or ""))
            self.worker.start(lambda _: save_project(project, copy.path), _ignore, _ignore)


def _ignore(outcome: HdrStudioError | None) -> None:
    """A copy that cannot be written must not interrupt the work that it is there to protect."""
