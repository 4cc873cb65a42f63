"""The one reader of the JSON files that users save or type: projects, curves and manifests."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from hdrstudio.core.errors import InputError

_LARGEST_BYTES = 200_000_000
_START_BYTES = 600


@dataclass(frozen=True)
class JsonFormat:
    name: str  # what the file's "format" says
    noun: str  # what a user calls it
    newest_version: int
    remedy: str
    largest_bytes: int = _LARGEST_BYTES

    def read(self, path: str | PathLike[str]) -> tuple[dict[str, Any], int]:
        """The file's fields and its version, which is from 1 to `newest_version`."""

        def refused(cause: str, remedy: str = self.remedy) -> InputError:
            return InputError(cause, file=path, remedy=remedy)

        try:
            with Path(path).open("rb") as file:
                content = file.read(self.largest_bytes)
        except (OSError, ValueError) as error:
            why = getattr(error, "strerror", error)
            raise refused(f"the {self.noun} cannot be read ({why})") from error
        try:
            fields = json.loads(content)  # given bytes, it detects UTF-16 and a byte-order mark
        except UnicodeDecodeError as error:
            cause = f"it is not a {self.noun}, or it is not Unicode text"
            raise refused(cause, f"If it is a {self.noun}, save it again as UTF-8.") from error
        except (ValueError, RecursionError) as error:
            where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
            raise refused(f"it is not a {self.noun}, or it is damaged{where}") from error
        if not isinstance(fields, dict) or fields.get("format") != self.name:
            raise refused(f'it is not a {self.noun}, which has "format": "{self.name}"')
        version = _whole_number(fields.get("version"))
        if version is None or version < 1:
            raise refused(f"it is damaged: {fields.get('version')!r} is not a format version")
        if version > self.newest_version:
            raise refused(
                f"a newer HDR Studio saved it (version {version}; "
                f"this one reads up to {self.newest_version})",
                "Update HDR Studio to open it.",
            )
        return fields, version

    def announced_by(self, path: Path) -> bool:
        """Whether the file starts as this format does, whatever its name and encoding."""
        with suppress(OSError, ValueError):
            if path.is_file():
                with path.open("rb") as file:
                    start = file.read(_START_BYTES).replace(b"\0", b"")
                start = start.lstrip(b"\xef\xbb\xbf\xff\xfe \r\n\t")
                return start.startswith(b"{") and f'"{self.name}"'.encode() in start
        return False


def _whole_number(value: object) -> int | None:
    """Spreadsheets and other programs write 1 as 1.0 or "1"."""
    with suppress(ValueError, OverflowError):
        if isinstance(value, int | float | str) and float(value).is_integer():
            return int(float(value))
    return None
