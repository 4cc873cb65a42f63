"""Flags to option records. A flag that was not given leaves a project's own setting alone."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hdrstudio.cli.flags import path_name
from hdrstudio.cli.tone_flags import with_tone_flags
from hdrstudio.core.errors import InputError
from hdrstudio.core.exposure_text import parse_aperture
from hdrstudio.core.options.export import ImageOptions
from hdrstudio.project.file import SUFFIX, is_project_file
from hdrstudio.project.model import Stack


def project_among(files: Sequence[str]) -> Path | None:
    """The project, if that is what FILES names."""
    paths = [Path(path_name(name)) for name in files if name]
    if len(paths) == 1:
        with suppress(OSError):  # loading says why it cannot be read
            if (paths[0].is_file() or paths[0].suffix == SUFFIX) and is_project_file(paths[0]):
                return paths[0]
    elif projects := [path for path in paths if path.suffix.lower() == SUFFIX]:
        cause = "a project cannot be given with other files"
        raise InputError(cause, file=projects[0], remedy="Give it alone, or only photographs.")
    return None


def with_alignment_flags(stack: Stack, asked: Namespace) -> Stack:
    names = "method", "local", "shift_bits", "tolerance", "percentile", "own_step", "mapped_step"
    given = _given(**{name: getattr(asked, name) for name in names})
    given |= _given(projection=asked.projection)
    if asked.percentile == "auto":
        given["percentile"] = None
    return stack.with_plan(options=replace(stack.plan.options, **given))


def with_merge_flags(stack: Stack, asked: Namespace) -> Stack:
    merge = _given(
        response=asked.response,
        deghost=True
        if asked.ghost_strength is not None and asked.deghost is None
        else asked.deghost,
        ghost_strength=asked.ghost_strength,
        absolute=asked.absolute,
        f_number=None if asked.aperture is None else parse_aperture(asked.aperture),
        iso=asked.iso,
    )
    return replace(stack.with_merge(**merge), tone=with_tone_flags(stack.tone, asked))


def image_options(asked: Namespace) -> ImageOptions:
    return ImageOptions(
        half_float=not asked.full_float,
        tone_mapped_tiff=asked.tone_mapped,
        compression=asked.compression,
        jpeg_quality=asked.quality,
        ultra_hdr=asked.ultra_hdr,
        dng_layout=asked.dng,
        colour_space=asked.colour_space,
        long_edge_px=asked.long_edge,
        keep_location=not asked.no_location,
    )


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
