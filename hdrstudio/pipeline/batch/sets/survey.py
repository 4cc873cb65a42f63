"""What a set must know of each stack before the first is written. It waits on disk."""

from __future__ import annotations

import json
import zipfile
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np

from hdrstudio.core.arrays import Shape
from hdrstudio.core.colour import Primaries
from hdrstudio.core.files.atomic import written_whole
from hdrstudio.core.geometry import Rect
from hdrstudio.core.radiance import Radiance
from hdrstudio.export.scale import peak_of
from hdrstudio.export.targets import folder_made
from hdrstudio.pipeline.merge import Merged
from hdrstudio.tonemap.survey import reduced_radiance


@dataclass(frozen=True, eq=False)
class Survey:
    small: Radiance  # a reduced copy
    shape: Shape  # of the frames
    area: Rect  # that all of them cover
    peak: float
    is_raw: bool

    @classmethod
    def of(cls, merged: Merged, shape: Shape) -> Survey:
        whole, seen = merged.radiance, reduced_radiance(merged.radiance)
        small = Radiance(
            seen.pixels,
            whole.primaries,
            whole.unit_exposure,
            ceiling=whole.ceiling,
            alpha=seen.alpha,
        )
        return cls(small, shape, merged.area, peak_of(whole), whole.camera is not None)

    def save(self, path: Path) -> None:
        small = self.small
        light = astuple(small.primaries), small.unit_exposure, small.ceiling
        facts = json.dumps([*light, self.shape, astuple(self.area), self.peak, self.is_raw])
        with folder_made(path.parent), written_whole(path) as draft, draft.open("wb") as stream:
            np.savez(
                stream,
                pixels=small.pixels,
                facts=facts,
                alpha=np.empty(0) if small.alpha is None else small.alpha,
            )

    @classmethod
    def load(cls, path: Path) -> Survey | None:
        """A damaged one counts as absent."""
        try:
            with path.open("rb") as stream, np.load(stream) as saved:
                pixels, facts = saved["pixels"], json.loads(str(saved["facts"]))
                alpha = saved["alpha"] if "alpha" in saved and saved["alpha"].size else None
            corners, unit_exposure, ceiling, shape, area, peak, is_raw = facts
            small = Radiance(
                pixels, Primaries(*map(tuple, corners)), unit_exposure, ceiling=ceiling, alpha=alpha
            )
            return cls(small, tuple(shape), Rect(*area), peak, is_raw)
        except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile):
            return None
