"""What `align` and `merge` share: reading FILES or a project, aligning, and reporting."""

from __future__ import annotations

import math
import os
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from hdrstudio.cli import terminal
from hdrstudio.cli.choices import project_among, with_alignment_flags
from hdrstudio.cli.preload import stages_loading_meanwhile
from hdrstudio.core.alignment.result import Alignment, Status
from hdrstudio.core.errors import InputError
from hdrstudio.core.files.pages import file_of
from hdrstudio.core.frames import Bracket
from hdrstudio.core.geometry import motion_of
from hdrstudio.core.options.merge import RESPONSE_METHODS
from hdrstudio.core.panorama.sphere import euler_angles
from hdrstudio.core.runtime.progress import Progress, part
from hdrstudio.loading.discovery import distinct_files, find_photographs
from hdrstudio.loading.tiff_brackets import as_frames
from hdrstudio.pipeline.export import check_targets
from hdrstudio.pipeline.report import report_of, write_json
from hdrstudio.pipeline.stacks import known_response, load_stack
from hdrstudio.project.file import load_project
from hdrstudio.project.model import Stack

if TYPE_CHECKING:
    from hdrstudio.pipeline.job import Outputs


class BracketJob:
    def __init__(self, asked: Namespace) -> None:
        self._asked = asked
        if project := project_among(asked.files):
            stack = _stack_of_project(project, asked.stack)
            given, indices = stack.paths, [*range(len(stack.paths))]
            self.inputs = [project, *stack.paths]
        elif asked.stack is not None:
            remedy = "Leave --stack out; `hdrstudio batch` sorts a folder into brackets."
            raise InputError("it is not a project", file=asked.files[0], remedy=remedy)
        else:
            given = tuple(as_frames(find_photographs(asked.files)))
            distinct = distinct_files(given)
            stack, indices, self.inputs = Stack(tuple(distinct.paths)), distinct.indices, [*given]
            terminal.notify(distinct.notices)
        # Each file as it was given, and its frame.
        self.listed = list(zip(map(str, given), indices, strict=True))
        self.stack = with_alignment_flags(stack, asked)
        self._reference = None if asked.reference is None else _index_of(asked.reference, stack)

    def check_outputs(self, others: Sequence[Path]) -> None:
        """Before any work is done."""
        targets = [*others, *([Path(self._asked.report)] if self._asked.report else [])]
        if self._asked.diagnostics:
            from hdrstudio.inspection.diagnostics import FIGURES_NAME

            targets.append(Path(self._asked.diagnostics) / FIGURES_NAME)
        response = self.stack.merge.response
        curve = [] if response in RESPONSE_METHODS else [Path(response)]
        known_response(self.stack.merge)
        check_targets(targets, [*self.inputs, *curve], force=self._asked.force)

    def load(self, progress: Progress) -> Bracket:
        with stages_loading_meanwhile():
            bracket = load_stack(self.stack, progress=progress)
        terminal.notify(bracket.notices)
        return bracket

    def run(
        self, bracket: Bracket, outputs: Outputs, progress: Progress, *, align: bool = True
    ) -> int:
        """Write `outputs` and the report; returns the exit status."""
        from hdrstudio.pipeline.align import unaligned
        from hdrstudio.pipeline.job import run_job

        self._take_reference(bracket, align)
        result = run_job(
            self.stack, bracket, outputs,
            alignment=None if align else unaligned(bracket, self.stack.plan),
            device=self._asked.device, other_inputs=self.inputs, force=self._asked.force,
            progress=part(progress, 0, 0.93),
        )  # fmt: skip
        terminal.notify(result.notices)
        return self._report(bracket, result.alignment, part(progress, 0.93, 1), searched=align)

    def _take_reference(self, bracket: Bracket, align: bool) -> None:
        from hdrstudio.pipeline.align import align_bracket

        plan, chosen = self.stack.plan, self._reference
        if chosen is None:
            return
        if align and (plan.frames or plan.mask or self.stack.merge.sources):
            # The project's manual work refers to its own reference.
            response, device = known_response(self.stack.merge), self._asked.device
            saved = align_bracket(bracket, plan, response=response, device=device)
            self.stack = self.stack.with_reference(chosen, saved.matrices[chosen])
        else:
            self.stack = self.stack.with_plan(reference=chosen)

    def _report(
        self, bracket: Bracket, alignment: Alignment, progress: Progress, *, searched: bool
    ) -> int:
        """Write and print how the alignment went; returns the exit status."""
        if self._asked.diagnostics:
            from hdrstudio.inspection.diagnostics import write_diagnostics

            folder, force = Path(self._asked.diagnostics), self._asked.force
            write_diagnostics(
                bracket, self.stack.plan, alignment, folder, force=force, progress=progress
            )
        if self._asked.report:
            write_json(report_of(bracket, alignment, self.listed), Path(self._asked.report))
        names = [frame.name for frame in bracket.frames]
        if len(set(names)) < len(names):
            names = [str(frame.path) for frame in bracket.frames]
        width = max(map(len, names))
        for index in bracket.darkest_first:
            terminal.show(
                f"{names[index]:{width}}  {_summary(bracket, alignment, index, searched)}"
            )
        return 0 if alignment.all_ok else terminal.NEEDS_A_LOOK


def _summary(bracket: Bracket, alignment: Alignment, index: int, searched: bool) -> str:
    placement = alignment.frames[index]
    if index == alignment.reference or placement.left_out:
        return "left out" if placement.left_out else "reference"
    if not searched:
        return "not aligned"
    motion, verdict = motion_of(placement.matrix, bracket.shape), placement.verdict
    moved = f"{motion.dx_px:+8.2f} {motion.dy_px:+8.2f} px {motion.roll_degrees:+6.2f}°"
    if alignment.sphere and alignment.sphere.turns:
        angles = euler_angles(alignment.sphere.rotation_of(placement.matrix))
        moved = "yaw {:+7.2f}° pitch {:+6.2f}° roll {:+6.2f}°".format(*map(math.degrees, angles))
    if (field := placement.local_field) is not None and field.size.largest_px >= 1:
        moved += f", and locally up to {field.size.largest_px:.0f} px"
    why = (
        ""
        if verdict.status is Status.OK and not verdict.advice
        else f"  {verdict.reason} {verdict.advice}"
    )
    return f"{verdict.status:9}{moved}{why}"


def _stack_of_project(path: Path, number: int | None) -> Stack:
    stacks = load_project(path).stacks
    if not stacks:
        raise InputError("it holds no photographs", file=path, remedy="Add some in the window.")
    if (number is None and len(stacks) > 1) or (number or 1) > len(stacks):
        remedy = f"Choose one with --stack 1 to {len(stacks)}, or use `hdrstudio batch`."
        raise InputError(f"it holds {len(stacks)} stacks", file=path, remedy=remedy)
    stack = stacks[(number or 1) - 1]
    for photograph in stack.paths:
        if not os.path.exists(file_of(photograph)):  # noqa: PTH110 (Path's raises in a locked folder)
            cause, remedy = f"it is not where {path.name} expects it", _LOCATE
            raise InputError(cause, file=photograph, remedy=remedy)
    return stack


_LOCATE = "Open the project in the window to locate it."


def _index_of(reference: str, stack: Stack) -> int:
    """By path, or by bare name."""
    path = Path(reference)
    found = [
        at
        for at, each in enumerate(stack.paths)
        if each == path or (os.path.exists(path) and file_of(each).samefile(path))  # noqa: PTH110
    ] or [at for at, each in enumerate(stack.paths) if each.name == reference]
    if len(found) != 1:
        cause = "several frames have this name" if found else "the reference is not in the bracket"
        raise InputError(cause, file=reference, remedy="Give the path of one of the photographs.")
    return found[0]
