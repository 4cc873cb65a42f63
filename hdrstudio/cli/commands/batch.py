"""`hdrstudio batch`."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from pathlib import Path

from hdrstudio.cli import terminal
from hdrstudio.cli.choices import (
    image_options,
    project_among,
    with_alignment_flags,
    with_merge_flags,
)
from hdrstudio.core.errors import InputError
from hdrstudio.core.files.pages import file_of
from hdrstudio.core.options.export import TiffOptions
from hdrstudio.core.runtime.progress import Progress, part
from hdrstudio.export.targets import check_folder
from hdrstudio.loading.discovery import distinct_files, find_photographs
from hdrstudio.loading.grouping.brackets import group_photographs
from hdrstudio.pipeline.batch.run import (
    BatchOutputs,
    StackResult,
    process_stacks,
    save_review,
    without_outputs,
)
from hdrstudio.pipeline.stacks import known_response
from hdrstudio.project.file import load_project
from hdrstudio.project.model import Stack


def run(asked: Namespace) -> int:
    folder, project = Path(asked.output), project_among(asked.files)
    tiff = TiffOptions(not asked.no_crop, asked.bits, asked.compression, not asked.no_location)
    outputs = BatchOutputs(asked.format, asked.aligned, tiff, image_options(asked), asked.as_set)
    check_folder(folder)  # before a whole card is sorted
    told: set[str] = set()

    def show(result: StackResult) -> None:
        # What holds for one bracket of a card usually holds for all of them.
        terminal.notify(f"{result.stack.title}: {n}" for n in result.notices if n not in told)
        told.update(result.notices)
        terminal.show(f"{result.state:14}{result.stack.title}")

    with terminal.progress_bar() as progress:
        stacks = [
            with_merge_flags(with_alignment_flags(stack, asked), asked)
            for stack in _stacks(asked, project, part(progress, 0, 0.05))
        ]
        if asked.response:
            known_response(stacks[0].merge)  # a bad curve is refused once, not for every bracket
        results = process_stacks(
            stacks, folder, outputs, device=asked.device, force=asked.force,
            progress=part(progress, 0.05, 1), on_result=show,
        )  # fmt: skip
    return _summarise(results, save_review(results, folder, [project] if project else []))


def _stacks(asked: Namespace, project: Path | None, progress: Progress) -> list[Stack]:
    if project and asked.every:
        cause = "its stacks are already grouped"
        raise InputError(cause, file=project, remedy="Leave --every out, or give a folder.")
    if project:
        stacks = list(load_project(project).stacks)
    else:
        found = without_outputs(find_photographs(asked.files), Path(asked.output))
        present = distinct_files([path for path in found if file_of(path).exists()])
        terminal.notify(present.notices)
        paths = [*present.paths, *(path for path in found if not file_of(path).exists())]
        grouping = group_photographs(paths, every=asked.every, progress=progress)
        terminal.notify(grouping.notices)
        stacks = [Stack(group) for group in grouping.groups]
    if all(len(stack.paths) < 2 for stack in stacks):
        remedy = "If each has N frames, give --every N; or group them in the window."
        raise InputError("no bracket was found", file=asked.files[0], remedy=remedy)
    return stacks


def _summarise(results: list[StackResult], review: Path) -> int:
    states = Counter(result.state for result in results)
    terminal.show("")
    terminal.show(f"In all: {'; '.join(f'{state} {number}' for state, number in states.items())}.")
    troubled = [result for result in results if result.troubled]
    if troubled:
        terminal.show("These need a look:")
        for result in troubled:
            terminal.show(f"  {result.stack.title}: {result.message}")
    terminal.show(f"To see them in the window, open {review}")
    return 1 if states["error"] else terminal.NEEDS_A_LOOK if troubled else 0
