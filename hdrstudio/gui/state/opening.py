"""What the user opened, as stacks. Runs on a worker."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hdrstudio.core.files.pages import file_of
from hdrstudio.core.runtime.progress import Progress, part
from hdrstudio.gui.state import steps
from hdrstudio.project.file import is_project_file, load_project, missing_photographs, relocated
from hdrstudio.project.model import Project, Stack

LONGEST_PICKED_BRACKET = 30


@dataclass(frozen=True, eq=False)
class Opened:
    stacks: tuple[Stack, ...]
    notices: tuple[str, ...] = ()
    loaded: steps.Loaded | None = None  # the only stack's photographs
    project_path: Path | None = None
    missing: tuple[Path, ...] = ()


def open_anything(given: Sequence[str], progress: Progress) -> Opened:
    """A lone bracket is read here, so that a bad one is refused before the window changes."""
    from hdrstudio.loading.discovery import distinct_files, find_photographs
    from hdrstudio.loading.grouping.brackets import group_photographs
    from hdrstudio.loading.tiff_brackets import as_frames

    if len(given) == 1 and is_project_file(path := Path(given[0]).absolute()):
        project = load_project(path)
        return Opened(
            project.stacks, project_path=path, missing=tuple(missing_photographs(project))
        )
    distinct = distinct_files([path.absolute() for path in find_photographs(given)])
    grouping = group_photographs(distinct.paths, progress=part(progress, 0, 0.2))
    sizes = [len(group) for group in grouping.groups]
    # Photographs picked one by one are a bracket, unless they plainly are several.
    picked = all(file_of(Path(each)).is_file() for each in given)
    lone = len(sizes) == 1 or (
        len(distinct.paths) <= LONGEST_PICKED_BRACKET and (min if picked else max)(sizes) == 1
    )
    if lone:
        stack = Stack(tuple(as_frames(distinct.paths)))
        return Opened((stack,), tuple(distinct.notices), steps.load(stack, part(progress, 0.2, 1)))
    stacks = tuple(Stack(group) for group in grouping.groups)
    return Opened(stacks, (*distinct.notices, *grouping.notices))


def locate(project: Project, folder: Path) -> tuple[Project, list[Path]]:
    found = relocated(project, folder)
    return found, missing_photographs(found)
