"""A loaded stack through aligning, merging and writing: the one order of the stages.

The command line, the window's Export, batches and `hdrstudio.merge` all come through here.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from hdrstudio.alignment.image.pyramid import pyramid_of
from hdrstudio.core.alignment.result import Alignment
from hdrstudio.core.frames import Bracket
from hdrstudio.core.geometry import Rect
from hdrstudio.core.options.align import Device
from hdrstudio.core.options.export import ImageOptions, TiffOptions, format_of
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.runtime.progress import Progress, shares, silent
from hdrstudio.export.targets import check_targets, folder_made
from hdrstudio.merging.response.curve_file import save_response
from hdrstudio.pipeline.align import align_bracket
from hdrstudio.pipeline.export import aligned_targets, export_aligned, export_merged
from hdrstudio.pipeline.merge import Merged, merge_bracket
from hdrstudio.pipeline.stacks import known_response
from hdrstudio.project.model import Stack

if TYPE_CHECKING:
    from hdrstudio.tonemap.mapping import ToneMap
    from hdrstudio.tonemap.metering import Metering


@dataclass(frozen=True)
class Outputs:
    aligned_folder: Path | None = None
    merged_paths: tuple[Path, ...] = ()
    response_path: Path | None = None
    radiance: bool = False  # merge even if no file needs it
    tiff: TiffOptions = field(default_factory=TiffOptions)  # its `crop` serves the merge too
    image: ImageOptions = field(default_factory=ImageOptions)
    keep_failed: bool = False  # merge the frames that could not be aligned, too
    area: Rect | None = None  # of the aligned frames, if a set decides it
    metering: Metering | None = None  # of a set

    @property
    def need_merge(self) -> bool:
        return bool(self.merged_paths or self.response_path or self.radiance)

    @property
    def need_only_halves(self) -> bool:
        """Then the radiance takes half the memory, and is written without a copy."""
        only_exr = all(format_of(path) == "exr" for path in self.merged_paths)
        return only_exr and self.image.half_float and not (self.radiance or self.metering)


@dataclass(frozen=True, eq=False)
class JobResult:
    alignment: Alignment
    merged: Merged | None
    export_notices: tuple[str, ...] = ()

    @property
    def notices(self) -> tuple[str, ...]:
        merging = self.merged.notices if self.merged else ()
        return *self.alignment.notices, *merging, *self.export_notices


def run_job(
    stack: Stack,
    bracket: Bracket,
    outputs: Outputs,
    *,
    alignment: Alignment | None = None,
    merged: Merged | None = None,
    merge: Callable[[Alignment, Progress], Merged] | None = None,
    device: Device = "cpu",
    other_inputs: Sequence[Path] = (),
    force: bool = False,
    on_written: Callable[[Sequence[Path]], None] = lambda _: None,
    progress: Progress = silent,
) -> JobResult:
    """`alignment` and `merged` are results that are at hand already, and are not made again.
    `merge` stands in for the stack's own way of merging.

    `on_written` hears of files as they become whole, so that a job cut short can be told of.
    """
    folder, inputs = outputs.aligned_folder, [*stack.paths, *other_inputs]
    merging = outputs.need_merge and merged is None
    aligning, exporting, combining, *writing = shares(
        progress, 2 * (alignment is None), 3 * bool(folder), 3 * merging,
        *[1] * len(outputs.merged_paths),
    )  # fmt: skip

    frames = list(aligned_targets(bracket, stack.plan, folder).values()) if folder else []
    curves = [outputs.response_path] if outputs.response_path else []
    check_targets([*frames, *outputs.merged_paths, *curves], inputs, force=force)
    if alignment is None:
        alignment = align_bracket(
            bracket, stack.plan, response=known_response(stack.merge), device=device,
            progress=aligning,
        )  # fmt: skip
    if folder:
        export_aligned(
            bracket,
            alignment,
            folder,
            outputs.tiff,
            area=outputs.area,
            force=force,
            progress=exporting,
        )
        on_written(frames)
    if not outputs.need_merge:
        return JobResult(alignment, None)
    for frame in bracket.frames if merging else ():
        pyramid_of(frame).shrink()  # to make room for the radiance
    if merge and not merged:
        merged = merge(alignment, combining)
    merged = merged or merge_bracket(
        bracket, alignment, stack.merge,
        crop=outputs.tiff.crop, include_failed=outputs.keep_failed, progress=combining,
        halves=outputs.need_only_halves,
    )  # fmt: skip
    notices: list[str] = []
    tone: ToneOptions | ToneMap = stack.tone
    if outputs.metering:
        from hdrstudio.tonemap.mapping import analyse

        tone = analyse(merged.radiance, stack.tone, shared=outputs.metering)
    for path, step in zip(outputs.merged_paths, writing, strict=True):
        export_merged(
            merged.radiance, path, outputs.image, tone,
            inputs=inputs, force=force, notify=notices.append, progress=step,
        )  # fmt: skip
        on_written([path])
    for path in curves:
        with folder_made(path.parent):
            save_response(merged.response, path)
        on_written([path])
    return JobResult(alignment, merged, tuple(notices))
