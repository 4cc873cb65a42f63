"""The Python interface. Stages are imported on first use, to keep `import hdrstudio` instant."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from os import PathLike, fsdecode, fspath
from typing import TYPE_CHECKING, Literal

from hdrstudio.core.errors import InputError

if TYPE_CHECKING:
    from hdrstudio.core.alignment.result import Alignment
    from hdrstudio.core.arrays import Array
    from hdrstudio.core.frames import Bracket
    from hdrstudio.core.options.align import Device, Local, Method, Projection
    from hdrstudio.core.radiance import Radiance


def load(paths: str | PathLike[str] | Iterable[str | PathLike[str]]) -> Bracket:
    """Read photographs, or a folder of them. `.frames` keeps the order given."""
    from hdrstudio.loading.bracket import load_bracket
    from hdrstudio.loading.discovery import find_photographs

    given = [paths] if isinstance(paths, str | bytes | PathLike) else paths
    bracket = load_bracket(find_photographs([fsdecode(path) for path in given]))
    _warn(bracket.notices)
    return bracket


def align(
    frames: Bracket | Sequence[Array],
    method: Method = "auto",
    *,
    reference: int | None = None,
    shift_bits: int | None = None,
    tolerance: int | None = None,
    percentile: int | Literal["auto"] | None = None,
    own_step: int = 2,
    mapped_step: int = 1,
    device: Device = "cpu",
    local: Local = "auto",
    projection: Projection = "auto",
) -> Alignment:
    """Align a bracket, or RGB or grey arrays (uint8, uint16, or float from 0 to 1).

    The result's `.matrices[i]` takes frame i's (x, y, 1) to frame `.reference`, and
    `.frames[i].verdict` has its `.status` and `.reason`. The options are the command line's;
    `own_step` and `mapped_step` are δ1 and δ2 of `mltp`. With local alignment, `.frames[i].field`
    is what is added to the matrix, or None where nothing is. For a panorama, which `projection`
    "sphere" or its GPano tags declare, `.sphere.rotation_of(matrix)` is a frame's rotation.
    """
    from hdrstudio.core.options.align import AlignOptions
    from hdrstudio.core.options.plan import AlignPlan
    from hdrstudio.loading.bit_depth import as_full_bracket
    from hdrstudio.pipeline.align import align_bracket

    fixed = None if percentile == "auto" else percentile
    options = AlignOptions(
        method, shift_bits, tolerance, fixed, own_step, mapped_step, local, projection
    )
    alignment = align_bracket(as_full_bracket(frames), AlignPlan(options, reference), device=device)
    _warn(alignment.notices)
    return alignment


def merge(
    frames: Bracket | Sequence[Array],
    alignment: Alignment | None = None,
    *,
    align: bool = True,
    times: Sequence[float | str] | None = None,
    response: str | PathLike[str] = "auto",
    deghost: bool = True,
    crop: bool = True,
    local: Local = "auto",
    projection: Projection = "auto",
) -> Radiance:
    """Merge to linear float32 `.pixels`, aligning first unless `align` is off or already done.

    `times` are shutter times, one per frame: seconds, or text such as "1/250". `local` and
    `projection` are as in `align`, and apply unless an `alignment` is given.
    """
    from hdrstudio.core.alignment.result import Alignment
    from hdrstudio.core.options.align import AlignOptions
    from hdrstudio.core.options.export import TiffOptions
    from hdrstudio.core.options.merge import MergeOptions
    from hdrstudio.core.options.plan import AlignPlan
    from hdrstudio.loading.bit_depth import as_full_bracket
    from hdrstudio.pipeline.align import unaligned
    from hdrstudio.pipeline.job import Outputs, run_job
    from hdrstudio.project.model import Stack

    if not isinstance(alignment, Alignment | None):
        remedy = "Give what `align` returns. Shutter times go in `times=`."
        raise InputError("the second argument is not an alignment", remedy=remedy)
    bracket = as_full_bracket(frames)
    for name, given in (
        ("times", times),
        ("alignment", None if alignment is None else alignment.frames),
    ):
        if given is not None and len(given) != len(bracket):
            raise InputError(f"{name} is for {len(given)} frames, but there are {len(bracket)}")
    shutters_s = {} if times is None else dict(enumerate(map(_seconds, times)))
    options = MergeOptions(fspath(response), deghost, shutters_s=shutters_s)
    stack = Stack((), AlignPlan(AlignOptions(local=local, projection=projection)), options)
    if alignment is None and not align:
        alignment = unaligned(bracket, stack.plan)
    outputs = Outputs(radiance=True, tiff=TiffOptions(crop=crop))
    job = run_job(stack, bracket, outputs, alignment=alignment)
    assert job.merged is not None
    # `load` and `align` have told of theirs.
    _warn(() if bracket is frames else bracket.notices)
    _warn(job.merged.notices if alignment else job.notices)
    return job.merged.radiance


def _seconds(time: float | str) -> float:
    from hdrstudio.core.exposure_text import Stops, parse_exposure

    if isinstance(seconds := parse_exposure(str(time)), Stops):
        raise InputError(f"{time!r} is not a shutter time", remedy="Give seconds, such as 1/250.")
    return seconds


def _warn(notices: Iterable[str]) -> None:
    """What the command line prints as notices, such as a frame that was left out."""
    for notice in notices:
        warnings.warn(notice, stacklevel=3)
