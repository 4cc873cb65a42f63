"""An aligned bracket to radiance."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from hdrstudio.core.alignment.result import Alignment, Status
from hdrstudio.core.arrays import Matrix
from hdrstudio.core.colour import primaries_of
from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Bracket, Frame
from hdrstudio.core.geometry import Rect
from hdrstudio.core.masks import shifted
from hdrstudio.core.options.merge import MergeOptions
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.core.panorama.join import with_overlap, without_overlap
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.raw.pixels import RawPixels, StoredImage
from hdrstudio.core.runtime.progress import Progress, silent
from hdrstudio.core.xmp import GPANO, Xmp
from hdrstudio.merging.calibration import Calibration, Exposures
from hdrstudio.merging.deghost.ghosts import GhostMap
from hdrstudio.merging.response.curve import Response
from hdrstudio.merging.stack import merge_layers
from hdrstudio.pipeline.align import unaligned
from hdrstudio.pipeline.stacks import xmp_of
from hdrstudio.pipeline.transparency import has_alpha, merged_alpha, with_faint_parts
from hdrstudio.warping.crop import covered_area
from hdrstudio.warping.sphere_layer import layer_of

_DEFAULTS = MergeOptions()
_UNRATED, _REJECTED = "0", "-1"  # as XMP ratings
_SHOWS_TWICE = 0.02  # of the detail


@dataclass(frozen=True, eq=False)
class Merged:
    radiance: Radiance
    area: Rect  # of the reference frame
    reference: int
    calibration: Calibration
    ghosts: GhostMap | None
    notices: tuple[str, ...]

    @property
    def response(self) -> Response:
        return self.calibration.response

    @property
    def exposures(self) -> Exposures:
        return self.calibration.exposures


def merge_bracket(
    bracket: Bracket,
    alignment: Alignment | None,
    options: MergeOptions = _DEFAULTS,
    *,
    crop: bool = True,
    area: Rect | None = None,
    include_failed: bool = False,
    calibration: Calibration | None = None,
    progress: Progress = silent,
    halves: bool = False,
) -> Merged:
    """Merge the usable frames; with no `alignment`, all of them where they lie.

    Without `crop` the result has the reference's size, and each pixel comes from the frames that
    cover it. An earlier result's `calibration` gives this one the same curve and the same scale.
    An `area` of the reference overrules `crop`. With `halves` the radiance may be in half floats,
    which only OpenEXR's writer and the thumbnail take.
    """
    _check_indices(options, len(bracket))
    alignment = alignment or unaligned(bracket, AlignPlan())
    used, notices = _frames_to_use(bracket, alignment, include_failed)
    reference = alignment.reference
    placed = {index: alignment.frames[index] for index in used}
    if not options.deghost:
        notices += [
            f"Part of {bracket.frames[index].name} is out of place, and with ghost removal off it "
            "will show twice."
            for index, each in placed.items()
            if each.remaining and each.remaining.out_share > _SHOWS_TWICE
        ]
    for index in sorted({mark.frame for mark in options.sources if mark.frame is not None}):
        if index not in placed:
            notices.append(
                f"{bracket.frames[index].name} is left out, so the areas painted for it were "
                "merged as usual."
            )
    shape = bracket.shape
    area = area or (covered_area([*placed.values()], shape) if crop else Rect.covering(shape))
    frame = bracket.frames[reference]
    sphere, frames, worked = alignment.sphere, dict(enumerate(bracket.frames)), area
    frames = {index: with_faint_parts(each) for index, each in frames.items()}
    turns, wraps = bool(sphere and sphere.turns), bool(sphere and sphere.wraps)
    if not turns:
        frames = {i: _shaded_like(frames[i], frame, p.matrix) for i, p in placed.items()}
    if sphere and wraps:
        worked, options = with_overlap(sphere, area), _painted_twice(options, area.width)
    shading = None if turns or not frame.raw else frame.raw.picture_shading()
    merged = merge_layers(
        {i: layer_of(frames[i], p, worked, sphere) for i, p in placed.items()},
        options,
        frame_count=len(bracket),
        reference=reference,
        area=worked,
        earlier=calibration,
        progress=progress,
        halves=halves and not shading,
    )
    if wraps:
        merged = replace(merged, pixels=without_overlap(merged.pixels, area.width))
    if shading:
        shading.multiply(merged.pixels, area.left, area.top)
    alpha = merged_alpha(frames, placed, area, sphere) if has_alpha(frame) else None
    if alpha is not None:
        merged.pixels[alpha == 0] = 0
    found, camera = merged.calibration, frame.camera and frame.camera.cropped(area.left, area.top)
    unit_exposure = found.unit_exposure if found.exposures.absolute else None
    radiance = Radiance(
        merged.pixels,
        primaries_of(frame.icc),
        unit_exposure,
        frame.exif,
        camera,
        wraps,
        merged.ceiling,
        _described(xmp_of(bracket, alignment, reference, area), frames.values()),
        alpha=alpha,
        grey=all(frames[index].grey for index in used),
    )
    if options.absolute and unit_exposure and not calibration:
        exposures = [each for each in found.exposures.relative if each]
        radiance = replace(radiance, exposure_range=(min(exposures), max(exposures)))
    return Merged(radiance, area, reference, found, merged.ghosts, (*notices, *merged.notices))


def _described(own: Xmp, frames: Iterable[Frame]) -> Xmp:
    """People give stars and keywords to just one frame, which need not be the reference."""
    found = dict(own)
    for key, value in (each for frame in frames for each in frame.xmp.items()):
        if key[0] != GPANO and found.get(key, _UNRATED) == _UNRATED and value != _REJECTED:
            found[key] = value
    return found


def _painted_twice(options: MergeOptions, width: int) -> MergeOptions:
    """Each painted area again, where the picture repeats beyond its join."""
    pairs = ((mark, replace(mark, area=shifted(mark.area, width))) for mark in options.sources)
    return replace(options, sources=tuple(mark for pair in pairs for mark in pair))


def _shaded_like(frame: Frame, reference: Frame, matrix: Matrix) -> Frame:
    """The lens's falloff is evened out after the merge, which can then tell what really clipped."""
    if not (reference.raw and reference.raw.shading):
        return frame
    own = frame.raw or RawPixels(StoredImage(frame.pixels))
    return replace(frame, pixels=own.shaded_like(reference.raw, matrix))


def _check_indices(options: MergeOptions, count: int) -> None:
    for index in [*options.shutters_s, *(mark.frame for mark in options.sources)]:
        if index is not None and not 0 <= index < count:
            raise InputError(
                f"a shutter time or a painted area is for frame {index + 1} of {count}",
                remedy="Give them only for the frames of this bracket.",
            )


def _frames_to_use(
    bracket: Bracket, alignment: Alignment, include_failed: bool
) -> tuple[list[int], list[str]]:
    used, notices = [], []
    for index, (frame, placed) in enumerate(zip(bracket.frames, alignment.frames, strict=True)):
        failed = placed.verdict.status is Status.FAILED and not placed.left_out
        if placed.usable or index == alignment.reference or (failed and include_failed):
            used.append(index)
        elif failed:
            notices.append(f"{frame.name} could not be aligned and was left out of the merge.")
    if len(used) == 1:
        notices.append(
            f"Only {bracket.frames[used[0]].name} could be used, so the result has the range of "
            "a single exposure."
        )
    return used, notices
