"""Outputs that appear whole or not at all."""

from __future__ import annotations

import os
import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from hdrstudio.core.errors import OutputError

_PREFIX, _SUFFIX = ".hdrstudio-", ".part"
_MOST_NAMELESS = 128  # each holds a file descriptor
_ABANDONED_AFTER_S = 24 * 3600


@contextmanager
def written_together(targets: Sequence[Path]) -> Iterator[list[Path]]:
    """Yield a draft for each target; all move into place only if the block ends well.

    Open a draft and write to it; do not resolve or rename it. On Linux it has no name in its
    folder, so that even a killed process leaves nothing behind. Elsewhere it is a hidden file.
    """
    drafts: list[_Draft] = []
    try:
        with ExitStack() as cleanup:
            for folder in {target.parent for target in targets}:
                _sweep(folder)
            for index, target in enumerate(targets):
                drafts.append(_Draft(target, cleanup, nameless=index < _MOST_NAMELESS))
            yield [draft.path for draft in drafts]
            for draft in drafts:
                draft.flush()
            _publish(drafts)
    except OSError as error:
        blamed = [each.target for each in drafts if each.is_called(error.filename)]
        raise OutputError(
            f"cannot be written ({error.strerror or error})",
            file=next(iter([*blamed, *targets]), None),
            remedy="Choose a folder that you can write to and that has room.",
        ) from error


@contextmanager
def written_whole(target: Path) -> Iterator[Path]:
    """`written_together` for one file."""
    with written_together([target]) as (draft,):
        yield draft


class _Draft:
    def __init__(self, target: Path, cleanup: ExitStack, *, nameless: bool) -> None:
        self.target = target
        self._hidden, self._earlier = (
            target.parent / f"{_PREFIX}{secrets.token_hex(8)}{_SUFFIX}" for _ in range(2)
        )
        self._replaces = False
        self._descriptor = _open_nameless(target.parent, cleanup) if nameless else None
        self.path = self._hidden if self._descriptor is None else _path_of(self._descriptor)
        cleanup.callback(_remove, self._hidden)
        cleanup.callback(_remove, self._earlier)

    def is_called(self, name: object) -> bool:
        return str(name) in (str(self.path), str(self._hidden))

    def flush(self) -> None:
        with self.path.open("rb+") as written:
            os.fsync(written.fileno())

    def prepare(self) -> None:
        """Do all that needs room on the disk, while nothing has been replaced yet."""
        if self._descriptor is not None:
            # The descriptor argument selects linkat, which follows /proc's link; link does not.
            os.link(self.path, self._hidden, src_dir_fd=self._descriptor)
        self._replaces = os.path.lexists(self.target)
        if self._replaces:
            with suppress(OSError):  # without hard links, `withdraw` leaves the new, whole file
                os.link(self.target, self._earlier)

    def publish(self) -> None:
        self._hidden.replace(self.target)

    def withdraw(self) -> None:
        with suppress(OSError):
            if self._hidden.exists():
                return  # it was never published
            if self._replaces:
                self._earlier.replace(self.target)
            else:
                self.target.unlink()


def _publish(drafts: Sequence[_Draft]) -> None:
    for draft in drafts:
        draft.prepare()
    try:
        for draft in drafts:
            draft.publish()
    except BaseException:
        for draft in drafts:
            draft.withdraw()
        raise


def _open_nameless(folder: Path, cleanup: ExitStack) -> int | None:
    """A file in `folder` that vanishes with the process, or None where there is no such thing."""
    if not hasattr(os, "O_TMPFILE"):
        return None
    try:
        descriptor = os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    except OSError:
        return None
    cleanup.callback(os.close, descriptor)
    return descriptor if os.access(_path_of(descriptor), os.W_OK) else None


def _path_of(descriptor: int) -> Path:
    return Path(f"/proc/self/fd/{descriptor}")


def _sweep(folder: Path) -> None:
    """Remove the hidden drafts that a killed process left long ago."""
    with suppress(OSError):
        for path in folder.glob(f"{_PREFIX}{'[0-9a-f]' * 16}{_SUFFIX}"):
            status = path.lstat()
            if time.time() - max(status.st_mtime, status.st_ctime) > _ABANDONED_AFTER_S:
                path.unlink()


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
