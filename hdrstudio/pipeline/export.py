"""Aligned frames and merged images to files. Codecs and kernels are imported when needed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from hdrstudio.core.alignment.result import Alignment
from hdrstudio.core.errors import InputError, OutputError
from hdrstudio.core.files.atomic import written_together
from hdrstudio.core.frames import Bracket, Frame
from hdrstudio.core.geometry import Rect
from hdrstudio.core.options.export import (
    JPEG_LIMIT_PX,
    ImageOptions,
    TiffOptions,
    format_of,
)
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.panorama.gpano import says_equirectangular
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.progress import Progress, part, silent
from hdrstudio.export.targets import OutputExists, check_targets, distinct_stems, folder_made
from hdrstudio.warping.crop import covered_area

if TYPE_CHECKING:
    from hdrstudio.tonemap.mapping import ToneMap

__all__ = [
    "OutputExists",
    "aligned_paths",
    "aligned_targets",
    "check_targets",
    "export_aligned",
    "export_merged",
]

_HARMLESS_SHARE = 0.98  # of the area: failed frames may shrink the crop this far
_TIFF_DEFAULTS, _IMAGE_DEFAULTS, _TONE_DEFAULTS = TiffOptions(), ImageOptions(), ToneOptions()


def aligned_paths(frames: Sequence[Frame | Path], folder: Path) -> list[Path]:
    """The file of every frame, or of every photograph that has yet to be read."""
    return [folder / f"{stem}_aligned.tif" for stem in distinct_stems(frames)]


def aligned_targets(
    bracket: Bracket, choices: Alignment | AlignPlan | None, folder: Path
) -> dict[int, Path]:
    """The file of each frame that `choices` does not leave out."""
    if isinstance(choices, AlignPlan):
        left_out = {index for index, frame in choices.frames.items() if frame.left_out}
    else:
        placements = enumerate(choices.frames if choices else ())
        left_out = {index for index, placement in placements if placement.left_out}
    paths = enumerate(aligned_paths(bracket.frames, folder))
    return {index: path for index, path in paths if index not in left_out}


def export_aligned(
    bracket: Bracket,
    alignment: Alignment,
    folder: Path,
    options: TiffOptions = _TIFF_DEFAULTS,
    *,
    area: Rect | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> list[Path]:
    """Write all of `aligned_targets`, or none. An `area` of the reference overrules the crop."""
    targets = aligned_targets(bracket, alignment, folder)
    return export_frames(
        bracket, alignment, targets, options, area=area, force=force, progress=progress
    )


def export_frames(
    bracket: Bracket,
    alignment: Alignment,
    targets: Mapping[int, Path],
    options: TiffOptions,
    *,
    area: Rect | None = None,
    alpha: bool = False,
    force: bool = False,
    progress: Progress = silent,
) -> list[Path]:
    """The `targets` are in one folder. `alpha` adds that channel even where it is all opaque."""
    from hdrstudio.export.aligned import aligned_picture
    from hdrstudio.export.formats.tiff import write_tiff
    from hdrstudio.pipeline.stacks import xmp_of
    from hdrstudio.pipeline.transparency import alpha_rows, has_alpha, with_faint_parts
    from hdrstudio.warping.sphere_layer import layer_of

    paths, inputs = list(targets.values()), [frame.path for frame in bracket.frames]
    covered, covers_failed = Rect.covering(bracket.shape), False
    if options.crop:
        covered, covers_failed = _crop(bracket, alignment)
    area = area or covered
    with _safely(paths, inputs, paths[0].parent, force) as drafts:
        for done, (index, draft) in enumerate(zip(targets, drafts, strict=True)):
            frame, placement = bracket.frames[index], alignment.frames[index]
            fills_area = options.crop and (placement.usable or covers_failed)
            fills_area = fills_area and covered.contains(area)
            aligned = partial(layer_of, placement=placement, area=area, sphere=alignment.sphere)
            picture = aligned_picture(
                aligned(with_faint_parts(frame)),
                options,
                alpha=alpha or not fills_area or has_alpha(frame),
                xmp=xmp_of(bracket, alignment, index, area),
                soft_alpha=None if frame.alpha is None else alpha_rows(frame, aligned),
            )
            step = part(progress, done / len(paths), (done + 1) / len(paths))
            with _opened(draft) as stream:
                write_tiff(stream, picture, options.compression, _naming(step, paths[done]))
    return paths


def export_merged(
    radiance: Radiance,
    path: Path,
    options: ImageOptions = _IMAGE_DEFAULTS,
    tone: ToneOptions | ToneMap = _TONE_DEFAULTS,
    *,
    inputs: Iterable[Path | None] = (),
    force: bool = False,
    notify: Callable[[str], object] = lambda _: None,
    progress: Progress = silent,
) -> Path:
    """Write the format that the suffix names. A `ToneMap` as `tone` is used as it is."""
    from hdrstudio.export.formats.exr import write_exr
    from hdrstudio.export.formats.float_tiff import write_float_tiff
    from hdrstudio.export.formats.rgbe import write_hdr

    kind, progress = format_of(path), _naming(progress, path)
    if kind == "jpeg":
        _check_jpeg_size(radiance, options, tone, path)
    if kind == "jxl":
        _check_jpeg_xl(path)
    radiance = _fitted(radiance, path, options, notify)
    with (
        _safely([path], list(inputs), path.parent, force) as (draft,),
        _opened(draft) as stream,
    ):
        if kind == "exr":
            write_exr(stream, radiance, options, progress)
        elif kind == "hdr":
            write_hdr(stream, radiance, progress)
        elif kind == "tiff" and not options.tone_mapped_tiff:
            write_float_tiff(stream, radiance, options, progress)
        else:
            from hdrstudio.export.formats.dng import outgrows_shared_scale
            from hdrstudio.pipeline.export_toned import write_toned

            if stops := write_toned(stream, radiance, kind, options, tone, progress):
                notify(
                    f"So that {path.name} opens bright enough in darktable, its brightest lights "
                    f"lie up to {stops} EV above its white level. Adobe's programs clip those; "
                    "for them, choose a linear DNG."
                )
            if kind == "dng" and outgrows_shared_scale(radiance):
                notify(
                    f"{path.name} is too bright for the scale that it should share with other "
                    "brackets, so a stitcher must go by its baseline exposure."
                )
            degrees = (tone if isinstance(tone, ToneOptions) else tone.options).straighten_degrees
            if degrees and kind != "dng" and says_equirectangular(radiance.xmp):
                notify(f"{path.name} is straightened, so it is no longer tagged as a panorama.")
        progress(1.0, "")
    return path


def _fitted(
    radiance: Radiance, path: Path, options: ImageOptions, notify: Callable[[str], object]
) -> Radiance:
    """With the properties that may and can go into the file. Tells what its format loses."""
    from hdrstudio.export.xmp import too_long_for_jpeg, without_location

    kind = format_of(path)
    xmp = radiance.xmp if options.keep_location else without_location(radiance.xmp)
    if radiance.alpha is not None and kind in ("jpeg", "hdr", "dng"):
        notify(
            f"{path.name} cannot hold transparency, so the transparent parts are black. "
            "PNG, TIFF, OpenEXR and JPEG XL keep it."
        )
    if kind == "jpeg" and (dropped := too_long_for_jpeg(xmp)):
        names = ", ".join(name for _, name in dropped)
        notify(f"{path.name} has no room for this XMP, which is left out: {names}.")
        xmp = {key: value for key, value in xmp.items() if key not in dropped}
    return replace(radiance, xmp=xmp)


def _check_jpeg_xl(path: Path) -> None:
    from hdrstudio.core.files import libjxl

    if libjxl.library() is None:
        raise OutputError(
            "this system's imagecodecs cannot write JPEG XL for HDR screens",
            file=path,
            remedy="Choose an Ultra HDR JPEG.",
        )


def _crop(bracket: Bracket, alignment: Alignment) -> tuple[Rect, bool]:
    """The area to write, and whether the failed frames cover it too."""
    written = [each for each in alignment.frames if not each.left_out]
    trusted = covered_area([each for each in written if each.usable], bracket.shape)
    try:
        shared = covered_area(written, bracket.shape)
    except InputError:
        return trusted, False
    harmless = shared.width * shared.height >= _HARMLESS_SHARE * trusted.width * trusted.height
    return (shared, True) if harmless else (trusted, False)


def _check_jpeg_size(
    radiance: Radiance, options: ImageOptions, tone: ToneOptions | ToneMap, path: Path
) -> None:
    from hdrstudio.pipeline.export_toned import finished_shape

    tone = tone if isinstance(tone, ToneOptions) else tone.options
    if max(finished_shape(radiance.shape, options, tone)) > JPEG_LIMIT_PX:
        raise OutputError(
            f"a JPEG cannot be more than {JPEG_LIMIT_PX} pixels along a side",
            file=path,
            remedy="Choose PNG or TIFF, or a smaller long edge.",
        )


@contextmanager
def _safely(
    targets: Sequence[Path], inputs: Sequence[Path | None], folder: Path, force: bool
) -> Iterator[list[Path]]:
    check_targets(targets, inputs, force=force)
    with folder_made(folder), written_together(targets) as drafts:
        yield drafts
        check_targets(targets, inputs, force=force)  # a file may have appeared meanwhile


@contextmanager
def _opened(draft: Path) -> Iterator[BinaryIO]:
    try:
        with draft.open("wb") as stream:
            yield stream
    except OSError as error:
        error.filename = str(draft)  # a failed write does not say which file it was
        raise


def _naming(progress: Progress, target: Path) -> Progress:
    return lambda fraction, _: progress(fraction, f"Writing {target.name}")
