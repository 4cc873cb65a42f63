"""What an alignment method is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from hdrstudio.alignment.search_image import SearchImage
from hdrstudio.alignment.ties import Ties
from hdrstudio.core.align_options import AlignOptions
from hdrstudio.core.align_traces import Trace
from hdrstudio.core.arrays import Matrix


@dataclass(frozen=True, eq=False)
class Found:
    matrix: Matrix  # takes the moving frame to the fixed one
    trace: Trace
    ties: Ties | None = None  # the points behind it, for a method that has any


class Search(Protocol):
    def __call__(
        self, fixed: SearchImage, moving: SearchImage, options: AlignOptions, /
    ) -> Found: ...
