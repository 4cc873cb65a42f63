"""A project's stack through loading and alignment."""

from __future__ import annotations

from hdrstudio.core.alignment.result import Alignment
from hdrstudio.core.arrays import Array
from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Bracket
from hdrstudio.core.geometry import Rect
from hdrstudio.core.options.merge import MergeOptions
from hdrstudio.core.panorama.gpano import with_sphere
from hdrstudio.core.runtime.progress import Progress, silent
from hdrstudio.core.xmp import Xmp
from hdrstudio.loading.bracket import Developed, develop_bracket
from hdrstudio.loading.formats.records import RawSettings
from hdrstudio.merging.response.curve_file import named_response
from hdrstudio.project.model import Stack


def load_stack(stack: Stack, *, progress: Progress = silent) -> Bracket:
    """The frames, numbered as the stack's edits number them."""
    return develop_stack(stack, None, progress).bracket


def develop_stack(stack: Stack, raw_settings: RawSettings | None, progress: Progress) -> Developed:
    developed = develop_bracket(stack.paths, raw_settings, True, progress)
    loaded = {frame.path for frame in developed.bracket.frames}
    for path in stack.paths:
        if path not in loaded:
            cause = "it is the same file as another in its stack"
            raise InputError(cause, file=path, remedy="Open the photographs again, each once.")
    return developed


def xmp_of(bracket: Bracket, alignment: Alignment, index: int, area: Rect) -> Xmp:
    """A frame's properties once it is aligned and cut to `area`. Its pose is the reference's."""
    pose, sphere = bracket.frames[alignment.reference].xmp, alignment.sphere
    return with_sphere(bracket.frames[index].xmp, sphere and sphere.cropped(area), pose)


def known_response(options: MergeOptions) -> Array | None:
    """The light behind each grey level, if the user named the curve instead of recovering it."""
    named = named_response(options.response)
    return None if named is None else named.curves[1]
