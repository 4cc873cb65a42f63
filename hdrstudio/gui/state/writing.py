"""Exports, as they run on a worker. Each works on a snapshot, so the user may edit meanwhile."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from hdrstudio.core.alignment.result import Alignment, Status
from hdrstudio.core.options.align import Device
from hdrstudio.core.options.export import ImageOptions, TiffOptions
from hdrstudio.core.runtime.progress import Progress, part
from hdrstudio.gui.state import steps
from hdrstudio.project.model import Stack

if TYPE_CHECKING:
    from hdrstudio.pipeline.batch.run import StackResult
    from hdrstudio.pipeline.sequence.result import SequenceResult


@dataclass(frozen=True)
class ExportRequest:
    folder: Path
    stem: str
    aligned: bool
    suffixes: tuple[str, ...]
    tiff: TiffOptions
    image: ImageOptions
    as_set: bool | None = None  # None leaves it to the stacks' scales

    @property
    def merged_paths(self) -> list[Path]:
        return [self.folder / f"{self.stem}{suffix}" for suffix in self.suffixes]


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
    notices: tuple[str, ...] = ()
    thumbnail: bytes = b""


def export(
    snapshot: Snapshot, request: ExportRequest, files: list[Path], force: bool, progress: Progress
) -> Written:
    """Each file joins `files` once it is whole, so that an export cut short can be told of."""
    from hdrstudio.pipeline.job import Outputs, run_job
    from hdrstudio.pipeline.thumbnail import finished_thumbnail

    bracket, hdr = snapshot.loaded.bracket, snapshot.hdr
    outputs = Outputs(
        request.folder if request.aligned else None,
        tuple(request.merged_paths),
        tiff=request.tiff,
        image=request.image,
    )
    result = run_job(
        snapshot.stack, bracket, outputs,
        alignment=snapshot.alignment,
        merged=hdr.merged if hdr is not None and request.tiff.crop else None,
        device=snapshot.device, force=force, on_written=files.extend, progress=progress,
    )  # fmt: skip
    troubles = {Status.DOUBTFUL: "is doubtful", Status.FAILED: "failed to align"}
    warnings = [
        f"{frame.name} {troubles[placement.verdict.status]}."
        for frame, placement in zip(bracket.frames, result.alignment.frames, strict=True)
        if placement.verdict.status in troubles
    ]
    thumbnail = (
        finished_thumbnail(result.merged.radiance, snapshot.stack.tone) if result.merged else b""
    )
    return Written(files, warnings, result.notices, thumbnail)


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
    from hdrstudio.pipeline.batch.run import BatchOutputs, process_stacks

    outputs = BatchOutputs(
        request.suffixes, request.aligned, request.tiff, request.image, request.as_set
    )
    return process_stacks(
        stacks, request.folder, outputs,
        device=device, force=force, progress=progress, on_result=on_result,
    )  # fmt: skip


def sequence(
    source: Path, settings: Stack | None, request: ExportRequest, force: bool, progress: Progress
) -> SequenceResult:
    """`source` is a folder of brackets; `settings` lends its merge and tone options."""
    from hdrstudio.pipeline.sequence.plan import plan_sequence
    from hdrstudio.pipeline.sequence.run import SequenceOptions, run_sequence

    options = SequenceOptions(request.suffixes, crop=request.tiff.crop, image=request.image)
    if settings is not None:
        merge = replace(settings.merge, shutters_s={}, only_ratios=False, sources=())
        options = replace(options, merge=merge, tone=settings.tone)
    plan = plan_sequence(source, progress=part(progress, 0, 0.05))
    return run_sequence(
        plan, request.folder, options, force=force, progress=part(progress, 0.05, 1)
    )
