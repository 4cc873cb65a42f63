"""What an alignment method is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.patches.correspondences import Correspondences
from hdrstudio.core.alignment.traces import Trace
from hdrstudio.core.arrays import Matrix
from hdrstudio.core.options.align import AlignOptions


@dataclass(frozen=True, eq=False)
class SearchResult:
    matrix: Matrix  # takes the moving frame to the fixed one
    trace: Trace
    correspondences: Correspondences | None = (
        None  # the points behind it, for a method that has any
    )


class Search(Protocol):
    def __call__(
        self, fixed: SearchImage, moving: SearchImage, options: AlignOptions, /
    ) -> SearchResult: ...
