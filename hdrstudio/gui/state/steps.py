"""The slow steps behind the viewer, and what each one yields. They run on a worker.

Stages are imported inside them, so that the window is up before numba has even been loaded.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hdrstudio.core.alignment.result import Alignment, FramePlacement, PairResult
from hdrstudio.core.frames import Bracket
from hdrstudio.core.options.align import Device
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.runtime.progress import Progress, counter, part
from hdrstudio.core.runtime.threads import parallel_map
from hdrstudio.project.model import Stack

if TYPE_CHECKING:
    from hdrstudio.alignment.stack import LinkMemory
    from hdrstudio.inspection.figures.pair_inspection import PairInspection
    from hdrstudio.inspection.render.bitmap_picture import BitmapPair
    from hdrstudio.inspection.render.comparison import Comparison
    from hdrstudio.inspection.render.frame_picture import FramePicture
    from hdrstudio.inspection.render.hdr_picture import HdrPicture
    from hdrstudio.pipeline.merge import Merged
    from hdrstudio.tonemap.analysis import Analysis
    from hdrstudio.tonemap.meters import Histogram

_SAME_OVERLAP = 0.05  # of the longer side
_SEARCHES_PER_FRAME = 8  # remembered, for undo and for going back to a setting


@dataclass(frozen=True, eq=False)
class Loaded:
    paths: tuple[Path, ...]
    bracket: Bracket
    pictures: list[FramePicture]
    memory: dict[object, LinkMemory] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Compared:
    fixed: int
    moving: int
    searched: PairResult | None  # if the alignment compared just these two
    placement: FramePlacement  # of the moving frame
    comparison: Comparison
    bitmaps: BitmapPair
    matched_on: object  # what `comparison` depends on


@dataclass(frozen=True, eq=False)
class Inspected:
    pair: PairResult
    figures: PairInspection


@dataclass(frozen=True, eq=False)
class Hdr:
    merged: Merged
    picture: HdrPicture
    histogram: Histogram


def load(stack: Stack, progress: Progress) -> Loaded:
    from hdrstudio.inspection.render.frame_picture import FramePicture
    from hdrstudio.inspection.warm import warm
    from hdrstudio.pipeline.stacks import load_stack

    bracket = load_stack(stack, progress=part(progress, 0, 0.7))
    count = counter(part(progress, 0.7, 1), len(bracket) + 1, "Preparing the view")

    def picture(index: int) -> FramePicture:
        made = FramePicture(bracket.frames[index])
        count()
        return made

    pictures = parallel_map(picture, range(len(bracket)))
    warm(bracket.frames[0])
    return Loaded(stack.paths, bracket, pictures)


def align(loaded: Loaded, stack: Stack, device: Device, progress: Progress) -> Alignment:
    from hdrstudio.pipeline.align import align_bracket
    from hdrstudio.pipeline.stacks import known_response

    response = known_response(stack.merge)
    memory = loaded.memory.setdefault((device, response is not None and stack.merge.response), {})
    for oldest in list(memory)[: -_SEARCHES_PER_FRAME * len(loaded.bracket)]:
        memory.pop(oldest, None)
    return align_bracket(
        loaded.bracket, stack.plan, response=response, memory=memory, device=device,
        progress=progress,
    )  # fmt: skip


def compare(
    loaded: Loaded,
    plan: AlignPlan,
    alignment: Alignment,
    fixed: int,
    moving: int,
    earlier: Compared | None,
) -> Compared:
    from hdrstudio.inspection.render.bitmap_picture import BitmapPair
    from hdrstudio.inspection.render.comparison import Comparison

    pair = alignment.frames[moving].pair
    searched = pair if pair is not None and pair.fixed == fixed else None
    to_fixed = np.linalg.inv(alignment.matrices[fixed]) @ alignment.matrices[moving]
    if searched is not None and searched.better is not None:
        to_fixed = searched.better
    # Kept through small moves, which spares time and keeps the mismatch scores comparable.
    rough_shift = np.rint(to_fixed[:2, 2] / (_SAME_OVERLAP * max(loaded.bracket.shape))).tolist()
    matched_on = fixed, moving, plan.mask, rough_shift
    if earlier is not None and earlier.matched_on == matched_on:
        comparison = earlier.comparison
    else:
        comparison = Comparison(
            loaded.pictures[fixed], loaded.pictures[moving], to_fixed, plan.mask
        )
    trace = None if searched is None else searched.trace
    placements = alignment.frames[fixed], alignment.frames[moving]
    bitmaps = BitmapPair(
        loaded.bracket, plan, fixed, moving, plan.options_for(moving), trace, placements
    )
    return Compared(fixed, moving, searched, placements[1], comparison, bitmaps, matched_on)


def inspect(loaded: Loaded, plan: AlignPlan, compared: Compared) -> Inspected:
    """A pair that the alignment did not compare is searched now, for the first time."""
    from hdrstudio.inspection.figures.pair_inspection import PairInspection
    from hdrstudio.pipeline.align import align_pair

    if pair := compared.searched:
        figures = PairInspection(loaded.bracket, plan, pair, compared.bitmaps, compared.placement)
        return Inspected(pair, figures)
    options = plan.options_for(compared.moving)
    pair = align_pair(loaded.bracket, plan, compared.fixed, compared.moving, options)
    return Inspected(pair, PairInspection(loaded.bracket, plan, pair))


def merge(loaded: Loaded, stack: Stack, alignment: Alignment, progress: Progress) -> Hdr:
    from hdrstudio.inspection.render.hdr_picture import HdrPicture
    from hdrstudio.pipeline.merge import merge_bracket
    from hdrstudio.tonemap.meters import log_histogram

    merged = merge_bracket(loaded.bracket, alignment, stack.merge, progress=part(progress, 0, 0.9))
    return Hdr(merged, HdrPicture(merged), log_histogram(merged.radiance))


def tone(hdr: Hdr, options: ToneOptions) -> tuple[Hdr, Analysis]:
    from hdrstudio.tonemap.mapping import analysis_of

    return hdr, analysis_of(hdr.merged.radiance, options)
