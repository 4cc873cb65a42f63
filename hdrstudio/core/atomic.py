"""Outputs that appear whole or not at all."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from hdrstudio.core.errors import OutputError


@contextmanager
def written_together(targets: Sequence[Path]) -> Iterator[list[Path]]:
    """Yield a hidden draft beside each target; all move into place only if the block ends well."""
    token = secrets.token_hex(4)
    drafts = [
        target.with_name(f".hdrstudio-{token}-{index}.part") for index, target in enumerate(targets)
    ]
    try:
        yield drafts
        for draft in drafts:
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
        for draft, target in zip(drafts, targets, strict=True):
            draft.replace(target)
    except OSError as error:
        named = dict(zip(map(str, drafts), targets, strict=True))
        raise OutputError(
            f"cannot be written ({error.strerror or error})",
            file=named.get(str(error.filename), targets[0]),
            remedy="Choose a folder that you can write to and that has room.",
        ) from error
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()


@contextmanager
def written_whole(target: Path) -> Iterator[Path]:
    """`written_together` for one file."""
    with written_together([target]) as (draft,):
        yield draft
