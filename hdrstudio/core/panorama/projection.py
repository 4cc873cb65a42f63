"""Whether a bracket is a panorama."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Bracket, Frame
from hdrstudio.core.options.align import Projection
from hdrstudio.core.panorama.gpano import says_equirectangular, tagged_sphere, whole_sphere
from hdrstudio.core.panorama.sphere import Sphere
from hdrstudio.core.xmp import GPANO

_FLAT = "so the frames were taken as flat pictures and the results have no panorama tags."
_FORCE = "If they are 360° panoramas, set the projection to sphere."
_JOIN_STEP, _FAR_STEP = 2.0, 4.0  # times the step between neighbouring columns


@dataclass(frozen=True)
class Recognised:
    sphere: Sphere | None = None
    notices: tuple[str, ...] = ()


def recognise(bracket: Bracket, projection: Projection) -> Recognised:
    """One frame's tags serve for all."""
    frames, (rows, columns) = bracket.frames, bracket.shape
    tagged = next((frame for frame in frames if says_equirectangular(frame.xmp)), None)
    if projection == "flat":
        return Recognised(None, (f"The projection is set to flat, {_FLAT}",) if tagged else ())
    if tagged and (sphere := tagged_sphere(tagged.xmp, bracket.shape)):
        return Recognised(sphere)
    if projection == "sphere":
        return _assumed(bracket)
    if tagged:
        misfit = f"The panorama tags of {tagged.name} do not fit its {columns}×{rows} pixels"
        return Recognised(None, (f"{misfit}, {_FLAT} {_FORCE}",))
    if (GPANO, "ProjectionType") in frames[0].xmp:
        return Recognised(None, (f"{frames[0].name} is not equirectangular, {_FLAT}",))
    if whole_sphere(bracket.shape) and _edges_join(frames[0]):
        unmarked = "The frames' left and right edges join, but they have no panorama tags."
        return Recognised(None, (f"{unmarked} {_FORCE}",))
    return Recognised()


def _assumed(bracket: Bracket) -> Recognised:
    (rows, columns), first = bracket.shape, bracket.frames[0]
    if sphere := whole_sphere(bracket.shape):
        return Recognised(sphere)
    if columns < 2 * rows:
        raise InputError(
            f"it is {columns}×{rows} pixels, but a 360° panorama is twice as wide as it is high",
            file=first.path or first.name,
            remedy="Stitch it to an equirectangular picture first, or set the projection to flat.",
        )
    return Recognised(
        Sphere(bracket.shape, columns, columns / 2, 0, (columns / 2 - rows) / 2),
        ("The frames were taken to span 360°, with the horizon at half their height.",),
    )


def _edges_join(frame: Frame) -> bool:
    rows, last = np.arange(0, frame.shape[0], frame.shape[0] // 512 + 1), frame.shape[1] - 1
    if frame.raw or last < 64:
        return False
    columns = frame.sample(rows, np.array([last - 1, last, 0, 1, last // 2])).astype(np.float32)
    before, across, after, far = np.abs(np.diff(columns, axis=1)).mean(axis=(0, 2))
    usual = (before + after) / 2
    return bool(across < _JOIN_STEP * usual and far > _FAR_STEP * usual)
