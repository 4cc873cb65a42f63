"""An aligned bracket to radiance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.core.align_result import Alignment
from hdrstudio.core.arrays import full_scale
from hdrstudio.core.frames import Bracket
from hdrstudio.core.geometry import Rect
from hdrstudio.core.merge_options import MergeOptions
from hdrstudio.core.progress import Progress, silent
from hdrstudio.core.radiance import Radiance
from hdrstudio.merging.calibration import Calibration, Exposures
from hdrstudio.merging.ghosts import GhostMap
from hdrstudio.merging.response import LINEAR_RESPONSE, SRGB_RESPONSE, Response
from hdrstudio.warping.crop import common_area
from hdrstudio.warping.layer import WarpedLayer

_DEFAULTS = MergeOptions()


@dataclass(frozen=True, eq=False)
class Merged:
    radiance: Radiance
    area: Rect  # of the reference frame
    reference: int
    calibration: Calibration
    ghosts: GhostMap | None
    notices: tuple[str, ...]

    @property
    def response(self) -> Response:
        return self.calibration.response

    @property
    def exposures(self) -> Exposures:
        return self.calibration.exposures


def merge_bracket(
    bracket: Bracket,
    alignment: Alignment | None,
    options: MergeOptions = _DEFAULTS,
    *,
    crop: bool = True,
    include_failed: bool = False,
    calibration: Calibration | None = None,
    progress: Progress = silent,
) -> Merged:
    count = len(bracket)
    reference = alignment.reference if alignment else bracket.darkest_first[count // 2]
    matrices = alignment.matrices if alignment else [np.eye(3)] * count
    used = [i for i in bracket.darkest_first if not alignment or alignment.frames[i].usable]
    area = Rect.covering(bracket.shape)
    if crop:
        area = common_area([matrices[i] for i in used], bracket.shape)
    response = LINEAR_RESPONSE if bracket.frames[0].linear else SRGB_RESPONSE
    known = bracket.recorded_exposures or [f.brightness**2.2 + 1e-6 for f in bracket.frames]
    times = [options.shutters_s.get(i, known[i]) for i in range(count)]
    total = np.zeros((*area.shape, 3), np.float32)
    weights = np.full_like(total, 1e-20)
    for i in used:
        progress(used.index(i) / len(used), "Merging")
        band = WarpedLayer(bracket.frames[i], matrices[i], area).rows(0, area.height)
        levels = band.pixels / np.float32(full_scale(band.pixels))
        weight = (0.97 - levels.max(axis=2, keepdims=True)).clip(1e-6 * (i == used[0]), 0.2)
        weight *= times[i] / times[reference]
        if band.covered is not None:
            weight *= band.covered[..., None]
        total += weight * response.light(levels, 1) * (times[reference] / times[i])
        weights += weight
    absolute = bracket.recorded_exposures is not None
    relative = tuple(times[i] if i in used else None for i in range(count))
    exposures = Exposures(relative, (not absolute,) * count, absolute)
    radiance = Radiance(total / weights, exif=bracket.frames[reference].exif)
    return Merged(
        radiance, area, reference, Calibration(response, exposures, times[reference]), None, ()
    )
