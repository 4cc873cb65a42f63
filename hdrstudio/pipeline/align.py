"""Aligning a bracket."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from hdrstudio.alignment.image.search_image import search_images
from hdrstudio.alignment.links import SEARCHES, link
from hdrstudio.alignment.methods import auto
from hdrstudio.alignment.methods.mtb.opencl.search import DeviceSearch, device_name
from hdrstudio.alignment.reference import frames_in_use, likely_references
from hdrstudio.alignment.sphere.links import flattened, link_spheres
from hdrstudio.alignment.sphere.search import SpherePair
from hdrstudio.alignment.sphere.stack import align_spheres
from hdrstudio.alignment.sphere.turned import Turntable
from hdrstudio.alignment.stack import LinkMemory, align_stack
from hdrstudio.alignment.verify import verdicts
from hdrstudio.core.alignment.result import Alignment, FramePlacement, PairResult, Status
from hdrstudio.core.arrays import Array, Matrix, Shape
from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Bracket
from hdrstudio.core.geometry import Rect
from hdrstudio.core.options.align import DEVICES, METHODS, AlignOptions, Device
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.core.panorama.projection import recognise
from hdrstudio.core.runtime.progress import Progress, counter, silent
from hdrstudio.warping.crop import covered_area
from hdrstudio.warping.sphere_layer import turned_band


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
    if device not in DEVICES:
        raise InputError(f"there is no device {device!r}", remedy=f"Choose {' or '.join(DEVICES)}.")
    if turntable := _turntable(bracket, plan):
        kept = {} if memory is None else memory
        alignment = align_spheres(bracket, plan, turntable, kept, progress)
        if device != "cpu":
            notice = "Only the mtb method can use OpenCL, so the panorama was aligned on the CPU."
            alignment = replace(alignment, notices=(*alignment.notices, notice))
    else:
        alignment = _align_flat(bracket, plan, response, memory, device, progress)
    return _with_projection(alignment, bracket, plan)


def _turntable(bracket: Bracket, plan: AlignPlan) -> Turntable | None:
    """None unless the frames are aligned as spheres."""
    sphere = recognise(bracket, plan.options.projection).sphere
    return Turntable(sphere, turned_band) if sphere and sphere.turns else None


def _with_projection(alignment: Alignment, bracket: Bracket, plan: AlignPlan) -> Alignment:
    found = recognise(bracket, plan.options.projection)
    return replace(alignment, notices=(*found.notices, *alignment.notices), sphere=found.sphere)


def _align_flat(
    bracket: Bracket,
    plan: AlignPlan,
    response: Array | None,
    memory: LinkMemory | None,
    device: Device,
    progress: Progress,
) -> Alignment:
    align = partial(align_stack, bracket, plan, response=response, memory=memory, progress=progress)
    if device == "cpu":
        return align()
    if any(plan.options_for(index).method == "mtb" for index in frames_in_use(bracket, plan)):
        with closing(DeviceSearch()) as search:
            alignment = align(searches={**SEARCHES, "mtb": search})
        notices = [search.notice] if search.notice else []
    else:
        alignment, notices = align(), []
    used = {frame.pair.options.method for frame in alignment.frames if frame.pair}
    if others := " and ".join(sorted(used - {"mtb"})):
        notices.append(f"Only the mtb method can use OpenCL, so {others} ran on the CPU.")
    return replace(alignment, notices=(*alignment.notices, *notices))


def opencl_device_name() -> str | None:
    """The device that "opencl" would use, if any. Loading the drivers can take a second."""
    return device_name()


def unaligned(bracket: Bracket, plan: AlignPlan) -> Alignment:
    """Every frame where it lies, unchecked."""
    frames = (
        FramePlacement(np.eye(3), verdicts.UNTOUCHED, left_out=plan.of_frame(index).left_out)
        for index in range(len(bracket))
    )
    alignment = Alignment(likely_references(bracket, plan)[0], tuple(frames))
    return _with_projection(alignment, bracket, plan)


def shared_area(alignment: Alignment, shape: Shape) -> Rect:
    """What all usable frames cover; the whole frame if one was dragged right off the others."""
    try:
        return covered_area([frame for frame in alignment.frames if frame.usable], shape)
    except InputError:
        return Rect.covering(shape)


def align_pair(
    bracket: Bracket, plan: AlignPlan, fixed: int, moving: int, options: AlignOptions
) -> PairResult:
    """Search and check any two frames, under the plan's mask."""
    images = search_images(bracket, plan.mask)
    if turntable := _turntable(bracket, plan):
        found = link_spheres(images, fixed, moving, replace(options, method="auto"), turntable)
        return flattened(found.result, turntable.sphere)
    return link(images, fixed, moving, options).result


def compare_methods(
    bracket: Bracket, plan: AlignPlan, fixed: int, moving: int, *, progress: Progress = silent
) -> list[PairResult]:
    """Every method on one pair, best first: by status, then by what the check finds remaining."""
    methods = METHODS[:1] if _turntable(bracket, plan) else METHODS  # a sphere has one
    count, results = counter(progress, len(methods), "Comparing methods"), []
    for method in methods:
        options = replace(plan.options_for(moving), method=method)
        results.append(align_pair(bracket, plan, fixed, moving, options))
        count()

    def rank(result: PairResult) -> tuple[int, float]:
        remaining_px = result.check.median_residual_px
        status = list(Status).index(result.verdict.status)
        return status, np.inf if remaining_px is None else remaining_px

    return sorted(results, key=rank)


def refine_placement(
    bracket: Bracket, plan: AlignPlan, alignment: Alignment, index: int, start: Matrix
) -> Matrix:
    """The transform to the reference, near `start`, that best aligns frame `index`."""
    pair = alignment.frames[index].pair
    partner = alignment.reference if pair is None else pair.fixed
    images, base = search_images(bracket, plan.mask), alignment.frames[partner].matrix
    if turntable := _turntable(bracket, plan):
        sphere, spheres = turntable.sphere, SpherePair(images[partner], images[index], turntable)
        turn = sphere.rotation_of(base)
        return sphere.matrix_of(turn @ spheres.refine(turn.T @ sphere.rotation_of(start)).matrix)
    return base @ auto.refine(images[partner], images[index], np.linalg.inv(base) @ start).matrix
