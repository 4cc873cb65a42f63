"""Aligning a bracket."""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment import auto, verdicts
from hdrstudio.alignment.links import link
from hdrstudio.alignment.reference import likely_references
from hdrstudio.alignment.search_image import search_images
from hdrstudio.alignment.stack import LinkMemory, align_stack
from hdrstudio.core.align_options import AlignOptions, Device
from hdrstudio.core.align_plan import AlignPlan
from hdrstudio.core.align_result import Alignment, FramePlacement, PairResult
from hdrstudio.core.arrays import Array, Matrix
from hdrstudio.core.frames import Bracket
from hdrstudio.core.progress import Progress, silent


def align_bracket(
    bracket: Bracket,
    plan: AlignPlan | None = None,
    *,
    response: Array | None = None,
    memory: LinkMemory | None = None,
    device: Device = "cpu",
    progress: Progress = silent,
) -> Alignment:
    """Pass the same `memory` dict again for one bracket, and only what changed is searched."""
    plan = plan or AlignPlan()
    return align_stack(bracket, plan, response=response, memory=memory, progress=progress)


def unaligned(bracket: Bracket, plan: AlignPlan) -> Alignment:
    """Every frame where it lies, unchecked."""
    frames = (
        FramePlacement(np.eye(3), verdicts.UNTOUCHED, left_out=plan.of_frame(index).left_out)
        for index in range(len(bracket))
    )
    return Alignment(likely_references(bracket, plan)[0], tuple(frames))


def align_pair(
    bracket: Bracket, plan: AlignPlan, fixed: int, moving: int, options: AlignOptions
) -> PairResult:
    """Search and check any two frames, under the plan's mask."""
    return link(search_images(bracket, plan.mask), fixed, moving, options).result


def refine_placement(
    bracket: Bracket, plan: AlignPlan, alignment: Alignment, index: int, start: Matrix
) -> Matrix:
    """The transform to the reference, near `start`, that best aligns frame `index`."""
    pair = alignment.frames[index].pair
    partner = alignment.reference if pair is None else pair.fixed
    images, base = search_images(bracket, plan.mask), alignment.frames[partner].matrix
    return base @ auto.refine(images[partner], images[index], np.linalg.inv(base) @ start).matrix
