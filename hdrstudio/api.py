"""The Python interface. Stages are imported on first use, to keep `import hdrstudio` instant."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from os import PathLike, fspath
from typing import TYPE_CHECKING

from hdrstudio.core.errors import InputError

if TYPE_CHECKING:
    from hdrstudio.core.align_options import Device, Method
    from hdrstudio.core.align_result import Alignment
    from hdrstudio.core.arrays import Array
    from hdrstudio.core.frames import Bracket
    from hdrstudio.core.radiance import Radiance


def load(paths: str | PathLike[str] | Iterable[str | PathLike[str]]) -> Bracket:
    """Read photographs, or a folder of them. `.frames` keeps the order given."""
    from hdrstudio.loading.bracket import load_bracket
    from hdrstudio.loading.discovery import find_photographs

    given = [paths] if isinstance(paths, str | PathLike) else paths
    return load_bracket(find_photographs([fspath(path) for path in given]))


def align(
    frames: Bracket | Sequence[Array],
    method: Method = "auto",
    *,
    reference: int | None = None,
    shift_bits: int | None = None,
    tolerance: int | None = None,
    percentile: int | None = None,
    own_step: int = 2,
    mapped_step: int = 1,
    device: Device = "cpu",
) -> Alignment:
    """Align a bracket, or RGB or grey arrays (uint8, uint16, or float from 0 to 1).

    The result's `.matrices[i]` takes frame i's (x, y, 1) to frame `.reference`, and
    `.frames[i].verdict` has its `.status` and `.reason`. The options are the command line's;
    `own_step` and `mapped_step` are δ1 and δ2 of `mltp`.
    """
    from hdrstudio.core.align_options import AlignOptions
    from hdrstudio.core.align_plan import AlignPlan
    from hdrstudio.core.from_arrays import as_bracket
    from hdrstudio.pipeline.align import align_bracket

    options = AlignOptions(method, shift_bits, tolerance, percentile, own_step, mapped_step)
    return align_bracket(as_bracket(frames), AlignPlan(options, reference), device=device)


def merge(
    frames: Bracket | Sequence[Array],
    alignment: Alignment | None = None,
    *,
    align: bool = True,
    times: Sequence[float] | None = None,
    response: str | PathLike[str] = "auto",
    deghost: bool = False,
    crop: bool = True,
) -> Radiance:
    """Merge to linear float32 `.pixels`, aligning first unless `align` is off or already done.

    `times` are shutter times in seconds, one per frame. What the command line would print as a
    notice, such as a frame left out, is issued as a warning.
    """
    import warnings

    from hdrstudio.core.from_arrays import as_bracket
    from hdrstudio.core.merge_options import MergeOptions
    from hdrstudio.pipeline.align import align_bracket
    from hdrstudio.pipeline.merge import merge_bracket

    bracket = as_bracket(frames)
    for name, given in (
        ("times", times),
        ("alignment", None if alignment is None else alignment.frames),
    ):
        if given is not None and len(given) != len(bracket):
            raise InputError(f"{name} is for {len(given)} frames, but there are {len(bracket)}")
    shutters_s = {} if times is None else dict(enumerate(map(float, times)))
    options = MergeOptions(fspath(response), deghost, shutters_s=shutters_s)
    if alignment is None and align:
        alignment = align_bracket(bracket)
    merged = merge_bracket(bracket, alignment, options, crop=crop)
    for notice in merged.notices:
        warnings.warn(notice, stacklevel=2)
    return merged.radiance
