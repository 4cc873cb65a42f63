"""Where outputs go, and whether they may."""

from __future__ import annotations

import os
import re
import stat
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from hdrstudio.core.errors import OutputError
from hdrstudio.core.files.pages import file_of, stem_of
from hdrstudio.core.frames import Frame

_ELSEWHERE = "Choose another name or folder."
_LONGEST_STEM_BYTES = 200


class OutputExists(OutputError):
    """Files are in the way; `force` would replace them."""

    def __init__(self, existing: Sequence[Path]) -> None:
        self.existing = tuple(existing)
        others = ", ".join(path.name for path in existing[1:])
        super().__init__(
            f"it already exists, as well as {others}" if others else "it already exists",
            file=existing[0],
            remedy=f"Choose another name or folder, or replace {'them' if others else 'it'} "
            "with --force.",
        )


def distinct_stems(frames: Sequence[Frame | Path]) -> list[str]:
    """Each frame's stem, numbered where an earlier one would be the same on some disk."""
    stems = [short_stem(_stem(frame)) for frame in frames]
    natural, used, result = set(map(_folded, stems)), set(), []
    for stem in stems:
        choice, number = stem, 1
        while _folded(choice) in used or (number > 1 and _folded(choice) in natural):
            number += 1
            choice = f"{stem}_{number}"
        used.add(_folded(choice))
        result.append(choice)
    return result


def short_stem(stem: str) -> str:
    """Cut, if need be, to leave room for an ending within a disk's 255 bytes."""
    while len(stem.encode(errors="replace")) > _LONGEST_STEM_BYTES:
        stem = stem[:-1]
    return stem


def check_targets(targets: Iterable[Path], inputs: Iterable[Path | None], *, force: bool) -> None:
    """Raise an `OutputError` unless all `targets` may be written. Changes nothing on the disk."""
    originals = set()
    for path in filter(None, inputs):
        with suppress(OSError):  # an input that has vanished cannot be overwritten
            originals.add(_identity(file_of(path)))
    places = [(each, Path(_folded(os.path.realpath(each.parent)))) for each in targets]
    # A folder that one output needs cannot be the name of another.
    existing, seen = [], {above for _, home in places for above in (home, *home.parents)}
    for target, home in places:
        place = home / _folded(target.name)
        if place in seen and not os.path.isdir(target):  # noqa: PTH112
            raise OutputError("two outputs would have this name", file=target, remedy=_ELSEWHERE)
        seen.add(place)
        try:
            check_folder(target.parent)
            # Resolved, because "new/../a.jpg" names a.jpg as soon as the folder has been made.
            if _is_taken(Path(os.path.realpath(target.parent), target.name), originals):
                existing.append(target)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise OutputError(
                f"cannot be written ({cause})", file=target, remedy=_ELSEWHERE
            ) from error
    if existing and not force:
        raise OutputExists(existing)


@contextmanager
def folder_made(folder: Path) -> Iterator[None]:
    """Create `folder`, and take away whatever was created if the block fails."""
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OutputError(
                f"the folder cannot be created ({error.strerror})", file=folder, remedy=_ELSEWHERE
            ) from error
        yield
    except BaseException:
        for each in missing:
            with suppress(OSError):
                each.rmdir()
        raise


def _stem(frame: Frame | Path) -> str:
    if isinstance(frame, Path):
        return stem_of(frame)
    return stem_of(frame.path) if frame.path else re.sub(r'[\\/:*?"<>|\0]', "_", frame.name)


def _is_taken(target: Path, originals: set[object]) -> bool:
    try:
        mode = target.stat().st_mode
    except FileNotFoundError:
        return target.is_symlink()
    if _identity(target) in originals:
        raise OutputError(
            "it is one of the input files, which are never overwritten",
            file=target,
            remedy=_ELSEWHERE,
        )
    if not stat.S_ISREG(mode):
        what = "a folder" if stat.S_ISDIR(mode) else "not an ordinary file"
        raise OutputError(f"it is {what}", file=target, remedy=_ELSEWHERE)
    return True


def check_folder(folder: Path) -> None:
    """Raise an `OutputError` unless files can be put in `folder`, once it has been created."""
    nearest = next((each for each in (folder, *folder.parents) if os.path.lexists(each)), folder)
    if not os.path.isdir(nearest):  # noqa: PTH112 (Path's raises in a locked folder)
        raise OutputError("it is not a folder", file=nearest, remedy="Choose another folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise OutputError(
            "the folder cannot be written to", file=nearest, remedy="Choose another folder."
        )


def _identity(path: Path) -> object:
    """The same for all names of one file. Some network disks have no file numbers."""
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else _folded(os.path.realpath(path))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()
