"""Project files: versioned JSON, written whole, with paths relative to the file."""

from __future__ import annotations

import json
import os
import re
from dataclasses import replace
from pathlib import Path

from hdrstudio.core.errors import InputError
from hdrstudio.core.files.atomic import written_whole
from hdrstudio.core.files.pages import file_of
from hdrstudio.core.files.versioned_json import JsonFormat
from hdrstudio.project.document import from_version_1, stack_fields, stack_from
from hdrstudio.project.model import Project

SUFFIX = ".hdrstudio"
_FORMAT = JsonFormat("hdrstudio-project", "project", 3, "Open a project that HDR Studio saved.")
_NUMBER_LIST = re.compile(r"\[\n[-+.,e\d\s]+\]")


def is_project_file(path: Path) -> bool:
    """By its suffix or, if it was renamed, by how it starts."""
    if path.is_dir():
        return False
    return path.suffix.lower() in (SUFFIX, ".json") or _FORMAT.announced_by(path)


def save_project(project: Project, path: Path) -> None:
    path = path.resolve()
    stacks = [stack_fields(stack, path.parent) for stack in project.stacks]
    fields = {"format": _FORMAT.name, "version": _FORMAT.newest_version, "stacks": stacks}
    text = json.dumps(fields, indent=1)
    with written_whole(path) as draft:
        one_line_each = _NUMBER_LIST.sub(lambda found: json.dumps(json.loads(found[0])), text)
        draft.write_bytes(f"{one_line_each}\n".encode())


def load_project(path: Path) -> Project:
    def refused(cause: str) -> InputError:
        return InputError(cause, file=path, remedy=_FORMAT.remedy)

    fields, version = _FORMAT.read(path)
    try:
        folder, stacks = path.resolve().parent, fields["stacks"]
        if version == 1:
            stacks = map(from_version_1, stacks)
        return Project(tuple(stack_from(stack, folder) for stack in stacks))
    except KeyError as error:
        raise refused(f"it is damaged: {error} is missing") from error
    except (TypeError, ValueError, AttributeError, InputError) as error:
        raise refused(f"it is damaged: {getattr(error, 'cause', error)}") from error


def missing_photographs(project: Project) -> list[Path]:
    paths = (path for stack in project.stacks for path in stack.paths)
    return [path for path in paths if not os.path.exists(file_of(path))]  # noqa: PTH110


def relocated(project: Project, folder: Path) -> Project:
    """Look in and below `folder` for each stack's missing photographs.

    Cameras reuse names, so a stack's are taken only from a folder that holds all of them, and
    of several such folders, from the one whose name is the old one's.
    """
    missing = set(missing_photographs(project))
    listings = [(Path(root), set(names)) for root, _, names in os.walk(folder)] if missing else []
    stacks = []
    for stack in project.stacks:
        lost = [path for path in stack.paths if path in missing]
        homes = [root for root, names in listings if all(file_of(p).name in names for p in lost)]
        if lost and len(homes) > 1:
            homes = [home for home in homes if home.name == lost[0].parent.name or home == folder]
        if lost and homes:
            paths = tuple(homes[0] / p.name if p in missing else p for p in stack.paths)
            stack = replace(stack, paths=paths) if len(set(paths)) == len(paths) else stack
        stacks.append(stack)
    return Project(tuple(stacks))
