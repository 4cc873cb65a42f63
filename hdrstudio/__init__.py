"""Align, inspect and merge hand-held exposure brackets.

The names here are the public interface; the modules below them may change between releases.
"""

from hdrstudio.api import align, load, merge
from hdrstudio.core.errors import HdrStudioError

__all__ = ["HdrStudioError", "align", "load", "merge"]
