"""Stacks and the user's decisions about them. Every edit makes a new value, for undo's sake."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from hdrstudio.core.alignment.result import Alignment, Status
from hdrstudio.core.arrays import Matrix
from hdrstudio.core.geometry import project
from hdrstudio.core.masks import Area, Box, Stroke
from hdrstudio.core.options.merge import MergeOptions
from hdrstudio.core.options.plan import AlignPlan, FramePlan, MatrixRows
from hdrstudio.core.options.tone import ToneOptions


@dataclass(frozen=True)
class Outcome:
    """A frame's last alignment, kept so that a project shows its state before it is loaded."""

    matrix: MatrixRows
    status: Status
    reason: str


@dataclass(frozen=True)
class Stack:
    paths: tuple[Path, ...]
    plan: AlignPlan = field(default_factory=AlignPlan)
    merge: MergeOptions = field(default_factory=MergeOptions)
    tone: ToneOptions = field(default_factory=ToneOptions)
    outcomes: tuple[Outcome, ...] = field(default=(), compare=False)  # derived, so no edit
    thumbnail: bytes = field(default=b"", compare=False, repr=False)  # its last export, as a JPEG

    @property
    def title(self) -> str:
        """Such as IMG_0041…45."""
        # Shorter first, so that 9 comes before 10.
        stems = sorted((path.stem for path in self.paths), key=lambda stem: (len(stem), stem))
        first, last = stems[0], stems[-1]
        if first == last:  # one file, or its pages
            return first
        shared = len(os.path.commonprefix([first, last]))  # noqa: RUF071 (names, not paths)
        while shared and last[shared - 1].isdigit() and len(last) - shared < 2:
            shared -= 1
        # Bare numbers say nothing of the scene; their folder may.
        folder = f"{self.paths[0].parent.name} " if len(first) < 4 else ""
        return f"{folder}{first}…{last[shared:]}".strip()

    def with_plan(self, **changes: Any) -> Stack:
        return replace(self, plan=replace(self.plan, **changes))

    def with_merge(self, **changes: Any) -> Stack:
        return replace(self, merge=replace(self.merge, **changes))

    def with_frame(self, index: int, **changes: Any) -> Stack:
        frames = {**self.plan.frames, index: replace(self.plan.of_frame(index), **changes)}
        return self.with_plan(frames={i: each for i, each in frames.items() if each != FramePlan()})

    def placed_by_hand(self, index: int, matrix: Matrix, reference: int) -> Stack:
        """Manual work is relative to the reference, so that is no longer left to be chosen."""
        return self.with_frame(index, manual=rows_of(matrix)).with_plan(reference=reference)

    def with_reference(self, index: int, to_old_reference: Matrix) -> Stack:
        """Manual placements and painted areas move along, so that they mean what they meant."""
        old, to_new = self.plan.reference, np.linalg.inv(to_old_reference)
        stack = self.with_frame(index, manual=None, left_out=False)
        for other, frame in stack.plan.frames.items():
            if frame.manual is not None:
                stack = stack.with_frame(other, manual=rows_of(to_new @ np.array(frame.manual)))
        if self.plan.of_frame(index).manual is not None and old not in (None, index):
            stack = stack.with_frame(old, manual=rows_of(to_new))
        mask = tuple(replace(mark, area=_moved(mark.area, to_new)) for mark in self.plan.mask)
        sources = tuple(
            replace(mark, area=_moved(mark.area, to_new)) for mark in self.merge.sources
        )
        return stack.with_plan(reference=index, mask=mask).with_merge(sources=sources)


@dataclass(frozen=True)
class Project:
    stacks: tuple[Stack, ...] = ()

    def spliced(self, start: int, end: int, *stacks: Stack) -> Project:
        """With `stacks` in place of those from `start` to `end − 1`."""
        return Project((*self.stacks[:start], *stacks, *self.stacks[end:]))


def rows_of(matrix: Matrix) -> MatrixRows:
    return tuple(map(tuple, (matrix / matrix[2, 2]).tolist()))


def outcomes_of(alignment: Alignment) -> tuple[Outcome, ...]:
    return tuple(
        Outcome(rows_of(each.matrix), each.verdict.status, each.verdict.reason)
        for each in alignment.frames
    )


def _moved(area: Area, matrix: Matrix) -> Area:
    points = (area.corner, area.opposite) if isinstance(area, Box) else area.points
    moved = tuple((x, y) for x, y in project(matrix, np.array(points, float)).round(1).tolist())
    return Box(*moved) if isinstance(area, Box) else Stroke(moved, area.radius_px)
