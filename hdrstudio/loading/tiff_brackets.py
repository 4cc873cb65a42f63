"""A TIFF whose pages are the exposures of a bracket."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from hdrstudio.core.files.pages import page_path, split_page
from hdrstudio.loading.faults import reading
from hdrstudio.loading.readers import identify


def pages_in(path: Path) -> list[Path]:
    """Its pages if it has several that could be frames; or else none."""
    with reading(path):
        if split_page(path)[1] is not None or identify(path) != "TIFF":
            return []
        from hdrstudio.loading.formats.tiff import frame_pages

        numbers = frame_pages(path)
    return [page_path(path, number) for number in numbers] if len(numbers) > 1 else []


def as_frames(paths: Sequence[Path]) -> list[Path]:
    """The frames of one bracket: a TIFF that is given alone stands for its pages."""
    return (pages_in(paths[0]) if len(paths) == 1 else []) or list(paths)
