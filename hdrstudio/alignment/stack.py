"""A whole bracket: choose the reference, and link every other frame to it, working outwards."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from hdrstudio.alignment.image.colour_level import forget_colour_levels
from hdrstudio.alignment.image.search_image import SearchImage, search_images
from hdrstudio.alignment.links import SEARCHES, Link, Searches, link
from hdrstudio.alignment.methods import auto
from hdrstudio.alignment.patches.correspondences import concatenate
from hdrstudio.alignment.patches.transform_fit import fit_transform
from hdrstudio.alignment.reference import frames_in_use, likely_references
from hdrstudio.alignment.verify import verdicts
from hdrstudio.alignment.verify.check import check
from hdrstudio.alignment.whole_frames import finish_frames
from hdrstudio.core.alignment.result import Alignment, Fault, FramePlacement, Status
from hdrstudio.core.arrays import Array, Matrix
from hdrstudio.core.frames import Bracket
from hdrstudio.core.geometry import centre, corners, project, whole_pixel_shift
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.core.runtime.progress import Progress, counter, part, silent
from hdrstudio.core.runtime.threads import parallel_map

# One bracket's finished searches and fields, so that an edit repeats only those that it affects.
LinkMemory = dict[Hashable, Any]

_PARTNERS_TRIED = 3
_REFERENCES_TRIED = 3
_PILED_UP_PX = 2.2
_MOST_GIVEN_UP_PX = 0.05
_RANK = {Status.OK: 0, Status.DOUBTFUL: 1, Status.FAILED: 2}


def align_stack(
    bracket: Bracket,
    plan: AlignPlan,
    *,
    response: Array | None = None,
    memory: LinkMemory | None = None,
    searches: Searches = SEARCHES,
    progress: Progress = silent,
) -> Alignment:
    """`response` is the light behind each of 256 grey levels, if the camera's curve is known."""
    references, order = likely_references(bracket, plan), frames_in_use(bracket, plan)
    images = search_images(bracket, plan.mask, response)
    memory, only_once = {} if memory is None else memory, memory is None

    def linked(fixed: int, moving: int) -> Link:
        key = fixed, moving, plan.options_for(moving), plan.mask
        if key not in memory:
            memory[key] = link(images, fixed, moving, plan.options_for(moving), searches)
        return memory[key]

    chosen = best_chain(references, partial(Chain, images, plan, order, linked=linked), progress)
    for image in images if only_once else ():
        image.pyramid.shrink()  # to make room for the fields
    finished = finish_frames(chosen, images, plan, order, memory, part(progress, 0.5, 1))
    for image in images if only_once else ():
        forget_colour_levels(image.frame)
    return finished


def best_chain(
    references: list[int], chain_from: Callable[[int], Chain], progress: Progress
) -> Alignment:
    """From the first of `references` that serves. It takes the first half of `progress`."""
    progress(0.0, "Aligning")
    chosen = None
    for reference in references[:_REFERENCES_TRIED]:
        chain = chain_from(reference)
        alignment = chain.build(part(progress, 0.5 if chosen else 0, 0.5))
        chosen = chosen or alignment
        if chain.reference_serves():
            chosen = alignment
            break
    assert chosen is not None
    return chosen


@dataclass(frozen=True, eq=False)
class Chained:
    placement: FramePlacement
    checks_matrix: Matrix  # where the checks along its chain would put it


class Chain:
    def __init__(
        self,
        images: list[SearchImage],
        plan: AlignPlan,
        order: list[int],
        reference: int,
        linked: Callable[[int, int], Link],
    ) -> None:
        self._images, self._plan, self._reference, self._linked = images, plan, reference, linked
        self._place = {index: place for place, index in enumerate(order)}
        self._outwards = sorted(order, key=lambda index: self._gap(index, reference))[1:]
        self._placed = {
            reference: Chained(FramePlacement(np.eye(3), verdicts.REFERENCE), np.eye(3))
        }
        self._to_reference: list[Link] = []

    def build(self, progress: Progress) -> Alignment:
        count = counter(progress, 2 * len(self._outwards), "Aligning")

        def search_ahead(index: int) -> None:
            inner = [self._reference, *self._outwards[: self._outwards.index(index)]]
            self._linked(self._nearest(index, inner)[0], index)
            count()

        # Pairs that run side by side should share no frame, or one waits for the other's pyramid.
        parallel_map(search_ahead, sorted(self._outwards, key=self._lower_place_is_odd))
        for index in self._outwards:
            self._placed[index] = self._place_frame(index)
            count()
        left_out = Chained(FramePlacement(np.eye(3), verdicts.LEFT_OUT, left_out=True), np.eye(3))
        placed = (self._placed.get(index, left_out) for index in range(len(self._images)))
        return Alignment(self._reference, tuple(each.placement for each in placed))

    def reference_serves(self) -> bool:
        """False if the reference is the odd one out: blurred, differently lit or unmatched."""
        if len(self._outwards) < 2 or any(each.manual for each in self._plan.frames.values()):
            return True
        return any(
            each.status is not Status.FAILED
            and not each.checked.fixed_is_blurred
            and each.checked.verdict.fault is not Fault.OTHER_LIGHT
            for each in self._to_reference
        )

    def _lower_place_is_odd(self, index: int) -> bool:
        place = self._place[index]
        return bool((place - (place > self._place[self._reference])) % 2)

    def _gap(self, a: int, b: int) -> int:
        return abs(self._place[a] - self._place[b])

    def _nearest(self, index: int, others: list[int]) -> list[int]:
        if self._plan.options_for(index).method == "mltp":
            return [self._reference]
        return sorted(others, key=lambda other: self._gap(index, other))

    def _status(self, index: int) -> Status:
        return self._placed[index].placement.verdict.status

    def _best_link(self, index: int) -> Link:
        """The nearest exposure, or further ones while the result could be better."""
        usable = [other for other in self._placed if self._status(other) is not Status.FAILED]
        fussy = self._plan.options_for(index).method == "auto"
        tried: list[tuple[int, Link]] = []
        for partner in self._nearest(index, usable)[:_PARTNERS_TRIED]:
            found = self._linked(partner, index)
            tried.append((max(_RANK[found.status], _RANK[self._status(partner)]), found))
            if partner == self._reference:
                self._to_reference.append(found)
            relit = found.checked.verdict.fault is Fault.OTHER_LIGHT
            if tried[-1][0] <= (0 if fussy or relit else 1):
                break
        return min(tried, key=lambda each: each[0])[1]

    def _place_frame(self, index: int) -> Chained:
        best, manual = self._best_link(index), self._plan.of_frame(index).manual
        partner, verdict = self._placed[best.fixed], best.checked.verdict
        base, shape = partner.placement.matrix, self._images[index].shape
        if manual is not None:
            matrix: Matrix = np.array(manual)
            fixed, moving = self._images[best.fixed], self._images[index]
            checked = check(fixed, moving, np.linalg.inv(base) @ matrix, best.options)
            pair = replace(best.result, check=checked.field)
            verdict = verdicts.by_hand(checked.verdict)
            return Chained(FramePlacement(matrix, verdict, pair, manual=True), matrix)
        if best.status is Status.FAILED:
            return Chained(FramePlacement(np.eye(3), verdict, best.result), np.eye(3))
        matrix = base @ best.found.matrix
        step = best.found.matrix if best.checked.best is None else best.checked.best
        checks_matrix: Matrix = partner.checks_matrix @ step
        if best.status is Status.OK and best.fixed != self._reference:
            probes = (corners(shape) + centre(shape)) / 2
            piled_up_px = np.hypot(*(project(matrix, probes) - project(checks_matrix, probes)).T)
            if self._status(best.fixed) is not Status.OK:
                name = self._images[best.fixed].frame.name
                verdict = verdicts.through(name, partner.placement.verdict)
            elif best.options.method == "auto":
                matrix = checks_matrix = self._tied_to_reference(best, base)
            elif piled_up_px.mean() > _PILED_UP_PX:
                verdict = verdicts.piled_up(checks_matrix, piled_up_px.mean(), shape, best.options)
        return Chained(FramePlacement(matrix / matrix[2, 2], verdict, best.result), checks_matrix)

    def _tied_to_reference(self, near: Link, base: Matrix) -> Matrix:
        """Add what the frame shares with the reference itself, so that errors do not pile up."""
        matrix = base @ near.found.matrix
        if near.found.correspondences is None or whole_pixel_shift(matrix) == (0, 0):
            return matrix
        moving = self._images[near.moving]
        direct = auto.correspondences_near(self._images[self._reference], moving, matrix)
        correspondences = near.found.correspondences.moved(base)
        joint = fit_transform(concatenate([correspondences, direct]), matrix, moving.shape).matrix
        # With parallax the two pairs speak of different surfaces, and cannot be averaged.
        worse_px = correspondences.median_px(
            correspondences.distances(joint)
        ) - correspondences.median_px(correspondences.distances(matrix))
        return joint if worse_px < _MOST_GIVEN_UP_PX else matrix
