"""One bracket to the files that Hugin's align_image_stack would write."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from hdrstudio.core.alignment.result import Status
from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Bracket, Frame
from hdrstudio.core.geometry import motion_of
from hdrstudio.core.options.export import TiffOptions
from hdrstudio.core.options.merge import MergeOptions
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.core.orientation import inverse, upright
from hdrstudio.core.runtime.progress import Progress, part
from hdrstudio.loading.header import open_source
from hdrstudio.pipeline.align import align_bracket
from hdrstudio.pipeline.export import check_targets, export_frames
from hdrstudio.pipeline.job import Outputs, run_job
from hdrstudio.pipeline.stacks import known_response, load_stack
from hdrstudio.project.model import Stack


@dataclass(frozen=True)
class StackRequest:
    paths: tuple[Path, ...]
    prefix: str | None
    merged_path: Path | None
    crop: bool = False
    linear: bool = False
    with_reference: bool = True

    @property
    def targets(self) -> dict[int, Path]:
        wanted = () if self.prefix is None else range(not self.with_reference, len(self.paths))
        return {index: Path(f"{self.prefix}{index:04}.tif") for index in wanted}


def run_like_hugin(
    request: StackRequest, tell: Callable[[str], None], progress: Progress
) -> list[str]:
    """Returns the notices. `tell` hears how each frame moved."""
    merged_paths = (request.merged_path,) if request.merged_path else ()
    check_targets([*request.targets.values(), *merged_paths], request.paths, force=True)
    merge = MergeOptions("linear" if request.linear else "auto")
    stack = Stack(request.paths, AlignPlan(reference=0), merge)
    bracket = _as_stored(load_stack(stack, progress=part(progress, 0, 0.2)))
    alignment = align_bracket(
        bracket, stack.plan, response=known_response(merge), progress=part(progress, 0.2, 0.6)
    )
    notices = [*bracket.notices]
    for frame, placement in zip(bracket.frames, alignment.frames, strict=True):
        verdict, motion = placement.verdict, motion_of(placement.matrix, bracket.shape)
        shift = f"{motion.dx_px:+.2f}, {motion.dy_px:+.2f} px"
        tell(f"{frame.name}: {shift}, {motion.roll_degrees:+.2f} degrees")
        if verdict.status is Status.FAILED:
            remedy = "Leave it out, or open the bracket in HDR Studio to see why."
            raise InputError(
                f"it cannot be aligned: {verdict.reason}", file=frame.path, remedy=remedy
            )
        if verdict.status is Status.DOUBTFUL:
            notices.append(f"{frame.name} is doubtful: {verdict.reason}")
    options, step = TiffOptions(crop=request.crop), part(progress, 0.6, 0.8)
    if request.targets:
        export_frames(
            bracket, alignment, request.targets, options, alpha=True, force=True, progress=step
        )
    outputs, step = Outputs(merged_paths=merged_paths, tiff=options), part(progress, 0.8, 1)
    job = run_job(stack, bracket, outputs, alignment=alignment, force=True, progress=step)
    return [*notices, *job.notices]


def _as_stored(bracket: Bracket) -> Bracket:
    """Hugin ignores EXIF's orientation, and its callers copy the first file's onto the result."""
    first = bracket.frames[0]
    if first.raw or first.camera or first.path is None:
        return bracket
    back = inverse(open_source(first.path).description.orientation)

    def turned_back(frame: Frame) -> Frame:
        opaque, alpha = (
            None if each is None else upright(each, back) for each in (frame.opaque, frame.alpha)
        )
        return replace(frame, pixels=upright(frame.pixels, back), opaque=opaque, alpha=alpha)

    return (
        bracket if back == 1 else replace(bracket, frames=tuple(map(turned_back, bracket.frames)))
    )
