"""A project's stack through loading and alignment."""

from __future__ import annotations

from hdrstudio.core.arrays import Array
from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Bracket
from hdrstudio.core.options.merge import MergeOptions
from hdrstudio.core.runtime.progress import Progress, silent
from hdrstudio.loading.bracket import load_bracket
from hdrstudio.merging.response.curve_file import named_response
from hdrstudio.project.model import Stack


def load_stack(stack: Stack, *, progress: Progress = silent) -> Bracket:
    """The frames, numbered as the stack's edits number them."""
    bracket = load_bracket(stack.paths, keep_pairs=True, progress=progress)
    loaded = {frame.path for frame in bracket.frames}
    for path in stack.paths:
        if path not in loaded:
            cause = "it is the same file as another in its stack"
            raise InputError(cause, file=path, remedy="Open the photographs again, each once.")
    return bracket


def known_response(options: MergeOptions) -> Array | None:
    """The light behind each grey level, if the user named the curve instead of recovering it."""
    named = named_response(options.response)
    return None if named is None else named.curves[1]
