"""Exports, as they run on a worker. Each works on a snapshot, so the user may edit meanwhile."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from hdrstudio.core.align_options import Device
from hdrstudio.core.align_result import Alignment, Status
from hdrstudio.core.progress import Progress, part
from hdrstudio.gui.state import steps
from hdrstudio.project.model import Stack

if TYPE_CHECKING:
    from hdrstudio.gui.dialogs.export import ExportRequest
    from hdrstudio.pipeline.batch import StackResult
    from hdrstudio.pipeline.sequence_result import SequenceResult


@dataclass(frozen=True, eq=False)
class Snapshot:
    stack: Stack
    loaded: steps.Loaded
    device: Device
    alignment: Alignment | None  # None where the window's is out of date
    hdr: steps.Hdr | None

    def aligned(self, progress: Progress) -> Alignment:
        return self.alignment or steps.align(self.loaded, self.stack, self.device, progress)


@dataclass(frozen=True)
class Written:
    files: list[Path]
    warnings: list[str]


def export(
    snapshot: Snapshot, request: ExportRequest, files: list[Path], force: bool, progress: Progress
) -> Written:
    """Each file joins `files` once it is whole, so that an export cut short can be told of."""
    from hdrstudio.pipeline.export import (
        aligned_targets,
        check_targets,
        export_aligned,
        export_merged,
    )
    from hdrstudio.pipeline.merge import merge_bracket

    stack, bracket, folder = snapshot.stack, snapshot.loaded.bracket, request.folder
    alignment, paths = snapshot.aligned(part(progress, 0, 0.1)), request.merged_paths
    frames = list(aligned_targets(bracket, alignment, folder).values()) if request.aligned else []
    check_targets(frames + paths, stack.paths, force=force)
    if frames:
        writing = part(progress, 0.1, 0.5 if paths else 1)
        export_aligned(bracket, alignment, folder, request.tiff, force=force, progress=writing)
        files += frames
    if paths:
        crop, merging = request.tiff.crop, part(progress, 0.5, 0.7)
        merged = (
            snapshot.hdr.merged
            if snapshot.hdr is not None and crop
            else merge_bracket(bracket, alignment, stack.merge, crop=crop, progress=merging)
        )
        for done, path in enumerate(paths):
            step = part(part(progress, 0.7, 1), done / len(paths), (done + 1) / len(paths))
            export_merged(
                merged.radiance, path, request.image, stack.tone,
                inputs=stack.paths, force=force, progress=step,
            )  # fmt: skip
            files.append(path)
    troubles = {
        Status.FAILED: "could not be aligned and is not merged",
        Status.DOUBTFUL: "is doubtful",
    }
    warnings = [
        f"{frame.name} {troubles[placement.verdict.status]}."
        for frame, placement in zip(bracket.frames, alignment.frames, strict=True)
        if placement.verdict.status in troubles
    ]
    return Written(files, warnings)


def diagnostics(snapshot: Snapshot, folder: Path, force: bool, progress: Progress) -> Written:
    from hdrstudio.inspection.diagnostics import write_diagnostics

    bracket, plan, alignment = (
        snapshot.loaded.bracket,
        snapshot.stack.plan,
        snapshot.aligned(progress),
    )
    files = write_diagnostics(bracket, plan, alignment, folder, force=force, progress=progress)
    return Written(files, [])


def batch(
    stacks: Sequence[Stack],
    request: ExportRequest,
    device: Device,
    on_result: Callable[[StackResult], None],
    force: bool,
    progress: Progress,
) -> list[StackResult]:
    from hdrstudio.pipeline.batch import BatchOutputs, process_stacks

    outputs = BatchOutputs(request.suffixes, request.aligned, request.tiff, request.image)
    return process_stacks(
        stacks, request.folder, outputs,
        device=device, force=force, progress=progress, on_result=on_result,
    )  # fmt: skip


def sequence(
    source: Path, settings: Stack | None, request: ExportRequest, force: bool, progress: Progress
) -> SequenceResult:
    """`source` is a folder of brackets; `settings` lends its merge and tone options."""
    from hdrstudio.pipeline.sequence import SequenceOptions, run_sequence
    from hdrstudio.pipeline.sequence_plan import plan_sequence

    options = SequenceOptions(request.suffixes, crop=request.tiff.crop, image=request.image)
    if settings is not None:
        merge = replace(settings.merge, shutters_s={}, sources=())
        options = replace(options, merge=merge, tone=settings.tone)
    plan = plan_sequence(source, progress=part(progress, 0, 0.05))
    return run_sequence(
        plan, request.folder, options, force=force, progress=part(progress, 0.05, 1)
    )
