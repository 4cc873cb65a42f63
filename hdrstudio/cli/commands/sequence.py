"""`hdrstudio sequence`."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from hdrstudio.cli import terminal
from hdrstudio.cli.choices import image_options, with_merge_flags
from hdrstudio.cli.flags import path_name
from hdrstudio.core.errors import InputError
from hdrstudio.core.runtime.progress import part
from hdrstudio.export.targets import check_folder
from hdrstudio.pipeline.sequence.run import SequenceOptions, plan_sequence, run_sequence
from hdrstudio.project.model import Stack


def run(asked: Namespace) -> int:
    if "" in asked.files:  # as a path, it would mean the current folder
        raise InputError("a file name is empty", remedy="Name a folder or a manifest.")
    chosen, folder = with_merge_flags(Stack(()), asked), Path(asked.output)
    options = SequenceOptions(
        asked.format, not asked.shift_only, not asked.no_crop,
        chosen.merge, chosen.tone, image_options(asked),
    )  # fmt: skip
    check_folder(folder)  # before the whole run is sorted
    with terminal.progress_bar() as progress:
        source = [Path(path_name(name)) for name in asked.files]
        plan = plan_sequence(source, every=asked.every, progress=part(progress, 0, 0.05))
        terminal.notify(plan.notices)
        step = part(progress, 0.05, 1)
        result = run_sequence(plan, folder, options, force=asked.force, progress=step)
    terminal.notify(notice for notice in result.notices if notice not in plan.notices)
    troubled = [frame for frame in result.frames if frame.trouble]
    for frame in troubled:
        terminal.show(f"Frame {frame.number} needs a look: {frame.trouble}")
    rejected = sum(sample.rejected for sample in result.motion)
    terminal.show(
        f"Frames written to {folder}: {len(result.frames)}. "
        f"Measurements rejected by the filter: {rejected} of {len(result.motion)}."
    )
    return 1 if result.errors else terminal.NEEDS_A_LOOK if troubled else 0
