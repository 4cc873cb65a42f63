"""The exposures of one frame of a sequence, of which some may be partial."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hdrstudio.core.arrays import Array, Shape
from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import Rect
from hdrstudio.core.runtime.progress import Progress
from hdrstudio.loading import header_checks
from hdrstudio.loading.auto_rotation import agree_on_orientation
from hdrstudio.loading.bracket import Decoded, decode_all, recorded_orientation
from hdrstudio.loading.formats.records import RawSettings
from hdrstudio.loading.harmonise import harmonise
from hdrstudio.loading.header import open_source
from hdrstudio.loading.manifest import Take


def load_takes(
    takes: Sequence[Take], raw_settings: RawSettings | None, progress: Progress
) -> tuple[Decoded, list[Rect]]:
    """Frames of one size, and the area of each that was exposed; the rest is transparent."""
    sources, paths = [open_source(take.path) for take in takes], [take.path for take in takes]
    header_checks.check_memory(sources)
    decoded = decode_all(sources, progress, raw_settings)
    frames, notices = decoded.frames, decoded.notices
    if any(take.parent is not None for take in takes):
        areas = [Rect(*t.corner, *f.shape[::-1]) for t, f in zip(takes, frames, strict=True)]
        frames[:] = (_padded(f, a, frames[0].shape) for f, a in zip(frames, areas, strict=True))
        notices += harmonise(frames, lambda: None)
        return decoded, areas
    frames[:], turned = agree_on_orientation(frames, [*map(recorded_orientation, sources)])
    header_checks.check_sizes(paths, [frame.shape for frame in frames], either_way_up=False)
    notices += [*turned, *harmonise(frames, lambda: None)]
    return decoded, [Rect.covering(frames[0].shape)] * len(frames)


def exposed_part(frame: Frame, area: Rect) -> Frame:
    if area.shape == frame.shape:
        return frame
    opaque = None if frame.opaque is None else cut_out(frame.opaque, area)
    opaque = None if opaque is None or opaque.all() else opaque
    alpha = None if frame.alpha is None else cut_out(frame.alpha, area)
    return replace(frame, pixels=cut_out(frame.pixels, area), opaque=opaque, alpha=alpha)


def cut_out(pixels: Array, area: Rect) -> Array:
    return np.ascontiguousarray(pixels[_slices(area)])


def _padded(frame: Frame, area: Rect, shape: Shape) -> Frame:
    if area.left + area.width > shape[1] or area.top + area.height > shape[0]:
        raise InputError(
            f"at left {area.left} and top {area.top}, its {area.width}×{area.height} pixels "
            f"reach beyond the first exposure's {shape[1]}×{shape[0]}",
            file=frame.path,
            remedy="Correct its position in the manifest.",
        )
    if area.shape == shape:
        return frame
    pixels, opaque = np.zeros((*shape, 3), frame.pixels.dtype), np.zeros(shape, bool)
    pixels[_slices(area)] = frame.pixels
    opaque[_slices(area)] = True if frame.opaque is None else frame.opaque
    alpha = None
    if frame.alpha is not None:
        alpha = np.zeros(shape, np.uint8)
        alpha[_slices(area)] = frame.alpha
    return replace(frame, pixels=pixels, opaque=opaque, alpha=alpha)


def _slices(area: Rect) -> tuple[slice, slice]:
    return np.s_[area.top : area.top + area.height, area.left : area.left + area.width]
