"""After the transforms: each frame's displacement field, and a verdict on all of it as exported."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.local.fields import find_field
from hdrstudio.alignment.local.guide import Placed
from hdrstudio.alignment.verify import verdicts
from hdrstudio.alignment.verify.landmarks import measure_remaining, visible_px
from hdrstudio.core.alignment.field import DisplacementField
from hdrstudio.core.alignment.result import (
    Alignment,
    Fault,
    FramePlacement,
    Remaining,
    Status,
    Verdict,
)
from hdrstudio.core.arrays import Shape
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.core.runtime.progress import Progress, counter
from hdrstudio.core.runtime.threads import parallel_map

_MOST_OUT = 0.05  # of the detail
_MOST_LOST_WHEN_MENDED = 0.15  # with more, the field has not dealt with what the check doubted
_MENDABLE = Fault.MOVING_SUBJECT, Fault.ROTATED, Fault.FALSE_MATCH, Fault.NEIGHBOUR


def finish_frames(
    alignment: Alignment,
    images: list[SearchImage],
    plan: AlignPlan,
    order: list[int],
    memory: dict[Hashable, Any],
    progress: Progress,
    find: Callable[[Placed, Placed, Placed], DisplacementField | None] = find_field,
) -> Alignment:
    """`order` lists the frames in use, darkest first. `memory` keeps the fields for next time."""
    frames, centre = list(alignment.frames), order.index(alignment.reference)
    reference = Placed(images[alignment.reference], frames[alignment.reference].matrix)
    count = counter(progress, 2 * (len(order) - 1), "Aligning the detail")

    def outwards(side: list[int]) -> None:
        neighbour, history = reference, (alignment.reference, plan.mask)
        for index in filter(lambda index: frames[index].usable, side):
            frame, moving = frames[index], Placed(images[index], frames[index].matrix)
            # A frame that the user placed stays exactly there.
            local = plan.options_for(index).aligns_locally and not frame.manual
            local = local and frame.verdict.fault is not Fault.OTHER_LIGHT
            key: Any = history, index, frame.matrix.tobytes(), local
            if local:
                if (known := memory.get(key)) is None:
                    known = memory[key] = [find(reference, neighbour, moving)]
                moving = replace(moving, field=known[0])
            count()
            partners = dict.fromkeys([reference, neighbour])
            measured = parallel_map(partial(measure_remaining, moving=moving), partners)
            remaining = max(filter(None, measured), key=lambda each: each.out_share, default=None)
            frames[index] = replace(frame, field=moving.field, remaining=remaining)
            if frame.verdict.fault is not Fault.OTHER_LIGHT:
                neighbour, history = moving, key
            count()

    parallel_map(outwards, [order[:centre][::-1], order[centre + 1 :]])
    for index in sorted(order, key=lambda index: abs(order.index(index) - centre)):
        frame = frames[index]
        if frame.pair and frame.remaining:
            verdict = _verdict(
                frame, frame.remaining, frames[frame.pair.fixed], images[index].shape
            )
            frames[index] = replace(frame, verdict=verdict)
    return replace(alignment, frames=tuple(frames))


def _verdict(
    frame: FramePlacement, remaining: Remaining, partner: FramePlacement, shape: Shape
) -> Verdict:
    assert frame.pair is not None
    verdict, trusts_partner = frame.verdict, partner.verdict.status is Status.OK
    if verdict.fault is Fault.NEIGHBOUR and trusts_partner and partner.field:
        verdict = frame.pair.verdict
    mended = (
        frame.field is not None
        and verdict.fault in _MENDABLE
        and trusts_partner
        and (verdict.fault is not Fault.MOVING_SUBJECT or _follows_background(frame.field, shape))
        and remaining.lost_share < _MOST_LOST_WHEN_MENDED
    )
    if remaining.out_share > _MOST_OUT:
        if verdict.status is not Status.OK and verdict.fault is not Fault.OUT_OF_PLACE:
            return verdict
        verdict = verdicts.out_of_place(remaining, frame.pair.options, manual=frame.manual)
    elif verdict.status is Status.OK or mended or verdict.fault is Fault.OUT_OF_PLACE:
        verdict = verdicts.aligned_all_over(remaining, frame.field)
    else:
        return verdict
    return verdicts.by_hand(verdict) if frame.manual else verdict


def _follows_background(field: DisplacementField, shape: Shape) -> bool:
    """Whether the transform suits the picture's rim. If not, the matrix and the crop are wrong."""
    lengths_px = np.hypot(*field.vectors[:, ::4, ::4])
    rows, columns = (max(size // 8, 1) for size in lengths_px.shape)
    rim = np.ones(lengths_px.shape, bool)
    rim[rows:-rows, columns:-columns] = False
    return bool(np.median(lengths_px[rim]) < 2 * visible_px(shape))
