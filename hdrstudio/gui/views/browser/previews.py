"""Thumbnails and headers, read on a worker only once their rows are on screen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QImage

from hdrstudio.core.errors import HdrStudioError
from hdrstudio.core.frames import Exposure
from hdrstudio.gui.state.worker import Worker
from hdrstudio.gui.views.widgets import to_qimage

_LONGEST_PX = 144
_MOST_WAITING = 60  # rows that were scrolled past are asked for again if they come back
_MOST_CANDIDATES = 7  # of a stack's frames, for its thumbnail


@dataclass(frozen=True)
class Preview:
    image: QImage | None = None
    exposure: Exposure | None = None
    well_exposed: float = 0.0  # from 0 to 1


class Previews(QObject):
    arrived = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.worker = Worker(self, "previews")
        self._known: dict[Path, Preview] = {}
        self._waiting: list[Path] = []

    def of(self, path: Path) -> Preview:
        """Empty at first; `arrived` tells when to ask again."""
        if path not in self._known and path not in self._waiting:
            self._waiting = [*self._waiting[-_MOST_WAITING:], path]
            self._read_next()
        return self._known.get(path, Preview())

    def best_of(self, paths: Sequence[Path]) -> Preview:
        """The best exposed of those that have arrived."""
        candidates = paths[:: -(-len(paths) // _MOST_CANDIDATES)]
        return max(map(self.of, candidates), key=lambda preview: preview.well_exposed)

    def _read_next(self) -> None:
        if self.worker.busy or not self._waiting:
            return
        path = self._waiting.pop(0)
        self._known[path] = Preview()

        def keep(preview: Preview) -> None:
            self._known[path] = preview
            self._read_next()
            self.arrived.emit()

        def skip(error: HdrStudioError) -> None:
            keep(Preview())  # opening the stack will say what is wrong with the file

        self.worker.start(lambda _: _read(path), keep, skip)


def _read(path: Path) -> Preview:
    from hdrstudio.loading.header import read_header
    from hdrstudio.loading.thumbnail import read_thumbnail

    pixels = read_thumbnail(path, _LONGEST_PX)
    # After Mertens, but a little darker, since a burnt picture looks worse than a dim one.
    well_exposed = float(np.exp(-(((pixels.mean(axis=2) / 255 - 0.4) / 0.3) ** 2)).mean())
    return Preview(to_qimage(pixels), read_header(path).exposure, well_exposed)
