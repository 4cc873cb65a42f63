"""What earlier runs of a batch wrote into a folder, so that a run can resume and replace safely."""

from __future__ import annotations

import hashlib
import json
import unicodedata
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from itertools import count
from pathlib import Path

from hdrstudio.core.files.atomic import written_whole
from hdrstudio.core.files.pages import file_of
from hdrstudio.export.targets import short_stem
from hdrstudio.pipeline.report import write_json
from hdrstudio.project.document import outcome_from
from hdrstudio.project.model import Outcome

LEDGER_NAME = ".hdrstudio-batch"


@dataclass(frozen=True)
class Entry:
    """One stack's record. It is written before the files move into place, so a kill is harmless."""

    stem: str
    recipe: str = ""  # a digest of the inputs and the settings
    files: dict[str, str] = field(default_factory=dict)  # stamps, by path within the folder
    earlier: dict[str, str] = field(default_factory=dict)  # the same for superseded files
    trouble: str = ""
    notices: tuple[str, ...] = ()
    outcomes: tuple[Outcome, ...] = ()


def stamp(path: Path) -> str:
    """Changes when the file does; empty if there is none."""
    try:
        status = file_of(path).stat()
    except OSError:
        return ""
    return f"{status.st_size} {status.st_mtime_ns}"


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


class Ledger:
    """One small file per stack. A damaged one counts as absent."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.home = folder, folder / LEDGER_NAME
        self._entries: dict[str, Entry] = {}
        for path in self.home.glob("*.json"):
            with suppress(OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
                self._entries[path.stem] = _read_entry(path)
        self._stems = {_folded(entry.stem) for entry in self._entries.values()}

    def entry(self, key: str, wanted_stem: str) -> Entry:
        """The record under `key`; a new one gets a stem that no other has."""
        if key not in self._entries:
            wanted_stem = short_stem(wanted_stem)
            stems = (wanted_stem if n == 1 else f"{wanted_stem}_{n}" for n in count(1))
            self._entries[key] = Entry(next(s for s in stems if _folded(s) not in self._stems))
            self._stems.add(_folded(self._entries[key].stem))
        return self._entries[key]

    def record(self, key: str, entry: Entry) -> None:
        write_json(asdict(entry), self.home / f"{key}.json")
        self._entries[key] = entry

    def keep_thumbnail(self, key: str, jpeg: bytes) -> None:
        with written_whole(self.home / f"{key}.thumbnail") as draft:
            draft.write_bytes(jpeg)

    def thumbnail(self, key: str) -> bytes:
        try:
            return (self.home / f"{key}.thumbnail").read_bytes()
        except OSError:
            return b""

    def untouched(self, entry: Entry) -> dict[str, str]:
        """The entry's files that are still as a run left them."""
        listed = *entry.earlier.items(), *entry.files.items()
        return {name: known for name, known in listed if stamp(self.folder / name) == known}

    def is_finished(self, entry: Entry, recipe: str) -> bool:
        """A result that was retouched since still counts; a missing or superseded one does not."""
        return entry.recipe == recipe and all(
            (found := stamp(self.folder / name)) == known
            or found not in ("", entry.earlier.get(name))
            for name, known in entry.files.items()
        )

    def outputs(self) -> set[Path]:
        home = self.folder.resolve()
        return {home / name for e in self._entries.values() for name in (*e.files, *e.earlier)}


def _read_entry(path: Path) -> Entry:
    fields = json.loads(path.read_bytes())
    entry = Entry(
        fields["stem"], fields["recipe"], dict(fields["files"]), dict(fields["earlier"]),
        fields["trouble"], tuple(fields["notices"]), tuple(map(outcome_from, fields["outcomes"])),
    )  # fmt: skip
    stamps = (
        text for each in (entry.files, entry.earlier) for pair in each.items() for text in pair
    )
    if "\0" in "".join((entry.stem, entry.recipe, entry.trouble, *entry.notices, *stamps)):
        raise ValueError("its text is garbled")  # joining has refused what is not text
    if Path(entry.stem).name != entry.stem:
        raise ValueError("a stem is a bare name")
    return entry


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()
