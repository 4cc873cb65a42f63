"""A whole bracket of panoramas: rotations link it to the reference, and fields mend the rest."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from hdrstudio.alignment.image.search_image import search_images
from hdrstudio.alignment.links import Link
from hdrstudio.alignment.local.fields import find_field
from hdrstudio.alignment.local.guide import Placed
from hdrstudio.alignment.reference import frames_in_use, likely_references
from hdrstudio.alignment.sphere.links import check_rotation, flattened, link_spheres, within
from hdrstudio.alignment.sphere.turned import Turntable
from hdrstudio.alignment.stack import Chain, Chained, LinkMemory, best_chain
from hdrstudio.alignment.verify import verdicts
from hdrstudio.alignment.whole_frames import finish_frames
from hdrstudio.core.alignment.field import DisplacementField
from hdrstudio.core.alignment.result import Alignment, FramePlacement, Status
from hdrstudio.core.alignment.sphere_field import SphereField
from hdrstudio.core.arrays import F32, Matrix
from hdrstudio.core.frames import Bracket
from hdrstudio.core.options.align import AlignOptions
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.core.panorama.join import blend_overlap
from hdrstudio.core.panorama.sphere import Sphere
from hdrstudio.core.runtime.progress import Progress, part

_FADE_DEGREES = 78, 88  # of latitude. A pole is one point, and its row must move as one.


def align_spheres(
    bracket: Bracket, plan: AlignPlan, turntable: Turntable, memory: LinkMemory, progress: Progress
) -> Alignment:
    plan, notices = _by_rotation(plan)
    references, order = likely_references(bracket, plan), frames_in_use(bracket, plan)
    images, sphere = search_images(bracket, plan.mask), turntable.sphere

    def linked(fixed: int, moving: int) -> Link:
        key, options = (sphere, fixed, moving, plan.mask), plan.options_for(moving)
        if key not in memory:
            memory[key] = link_spheres(images, fixed, moving, options, turntable)
        return replace(memory[key], options=options)

    def chain(reference: int) -> Chain:
        return _SphereChain(images, plan, order, reference, linked, turntable=turntable)

    chosen = best_chain(references, chain, progress)
    rotations = chosen.matrices
    turned = [
        turntable.turned(image, frame.matrix, masked=True) if frame.usable else image
        for image, frame in zip(images, chosen.frames, strict=True)
    ]
    # No hand holds a camera quite level.
    on_tripod = {
        image: not rotation[1, ::2].any() for image, rotation in zip(turned, rotations, strict=True)
    }

    def find(reference: Placed, neighbour: Placed, moving: Placed) -> DisplacementField | None:
        field = find_field(reference, neighbour, moving, turned=not on_tripod[moving.image])
        return field and _closed(field, sphere)

    in_place = replace(chosen, frames=tuple(replace(f, matrix=np.eye(3)) for f in chosen.frames))
    fields = memory.setdefault((sphere, np.array(rotations).tobytes()), {})
    finished = finish_frames(in_place, turned, plan, order, fields, part(progress, 0.5, 1), find)
    frames = (
        _in_the_picture(frame, rotations[index], plan, index, sphere)
        for index, frame in enumerate(finished.frames)
    )
    return Alignment(chosen.reference, tuple(frames), notices)


class _SphereChain(Chain):
    """Its matrices are rotations."""

    def __init__(self, *chain: Any, turntable: Turntable) -> None:
        super().__init__(*chain)
        self._turntable = turntable

    def _place_frame(self, index: int) -> Chained:
        best, manual = self._best_link(index), self._plan.of_frame(index).manual
        partner, fixed = self._placed[best.fixed].placement, self._images[best.fixed]
        rotation: Matrix = partner.matrix @ best.found.matrix
        verdict, pair = best.checked.verdict, best.result
        if manual is not None:
            rotation = self._turntable.sphere.rotation_of(np.array(manual))
            step = partner.matrix.T @ rotation
            checked = check_rotation(fixed, self._images[index], step, self._turntable)
            verdict, pair = verdicts.by_hand(checked.verdict), replace(pair, check=checked.field)
        elif best.status is Status.FAILED:
            rotation = np.eye(3)
        elif best.status is Status.OK and partner.verdict.status is not Status.OK:
            verdict = verdicts.through(fixed.frame.name, partner.verdict)
        return Chained(FramePlacement(rotation, verdict, pair, manual=manual is not None), rotation)


def _by_rotation(plan: AlignPlan) -> tuple[AlignPlan, tuple[str, ...]]:
    """The plan without the methods that only shift, and a word if it had any."""
    unused: set[str] = set()

    def automatic(options: AlignOptions) -> AlignOptions:
        if options.method == "auto":
            return options
        unused.add(options.method)
        return replace(options, method="auto", local="on" if options.aligns_locally else "off")

    frames = {
        index: replace(frame, options=frame.options and automatic(frame.options))
        for index, frame in plan.frames.items()
    }
    plan = replace(plan, options=automatic(plan.options), frames=frames)
    return plan, tuple(
        f"A panorama is aligned as a rotation of the sphere, so the {method} method was not used. "
        "Set the projection to flat to use it."
        for method in sorted(unused)
    )


def _closed(field: DisplacementField, sphere: Sphere) -> DisplacementField:
    """The field, made to meet itself at the join and at the poles."""
    step, vectors = field.spacing_px, field.vectors
    ys = (np.arange(vectors.shape[1])[:, None] + 0.5) * step - 0.5
    latitudes = np.degrees(np.abs(sphere.angles(ys)[:, 1:]))
    vectors = vectors * np.interp(latitudes, _FADE_DEGREES, (1, 0)).astype(F32)
    for plane in vectors if sphere.wraps else ():
        blend_overlap(plane, round(sphere.shape[1] / step))
    return replace(field, vectors=vectors)


def _in_the_picture(
    frame: FramePlacement, rotation: Matrix, plan: AlignPlan, index: int, sphere: Sphere
) -> FramePlacement:
    matrix = np.array(plan.of_frame(index).manual) if frame.manual else sphere.matrix_of(rotation)
    still = frame.field is None and np.array_equal(rotation, np.eye(3))
    remaining = frame.remaining
    return replace(
        frame,
        matrix=matrix,
        pair=frame.pair and flattened(frame.pair, sphere),
        field=None if still else SphereField(sphere, matrix, frame.field),
        remaining=remaining and replace(remaining, landmarks=within(remaining.landmarks, sphere)),
    )
