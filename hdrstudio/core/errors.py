"""One family of errors, each naming the file, the cause and the remedy."""

from __future__ import annotations

from os import PathLike


class HdrStudioError(Exception):
    """A problem that the user can act on; `str()` of it is the whole message to show."""

    def __init__(
        self, cause: str, *, file: str | PathLike[str] | None = None, remedy: str = ""
    ) -> None:
        self.cause, self.file, self.remedy = cause, file, remedy
        where = "" if file is None else f"{file}: "
        super().__init__(f"{where}{cause.rstrip('.')}. {remedy}".rstrip())


class InputError(HdrStudioError):
    """A file or a value cannot be used."""


class OutputError(HdrStudioError):
    """A result cannot be written."""
