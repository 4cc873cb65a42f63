"""The photographs' alpha, carried to the aligned frames and to the merge."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from hdrstudio.core.alignment.result import FramePlacement
from hdrstudio.core.arrays import Bytes
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import Rect
from hdrstudio.core.layers import Layer
from hdrstudio.core.panorama.sphere import Sphere
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.warping.sphere_layer import layer_of

Aligner = Callable[[Frame], Layer]


def has_alpha(frame: Frame) -> bool:
    return frame.opaque is not None or frame.alpha is not None


def with_faint_parts(frame: Frame) -> Frame:
    """Faint pixels are no guide for aligning, but a soft edge needs their colour."""
    if frame.alpha is None:
        return frame
    return replace(frame, opaque=None if frame.alpha.all() else frame.alpha > 0)


def alpha_rows(frame: Frame, aligned: Aligner) -> Callable[[int, int], Bytes]:
    """Gives rows of the frame's alpha once it is aligned; 0 where it has no pixel."""
    plain = np.full(frame.shape, 255, np.uint8) if frame.alpha is None else frame.alpha
    layer = aligned(Frame(np.dstack([plain] * 3), opaque=with_faint_parts(frame).opaque))

    def rows(top: int, bottom: int) -> Bytes:
        band = layer.rows(top, bottom)
        return band.pixels[..., 0] if band.covered is None else band.pixels[..., 0] * band.covered

    return rows


def merged_alpha(
    frames: Mapping[int, Frame],
    placed: Mapping[int, FramePlacement],
    area: Rect,
    sphere: Sphere | None,
) -> Bytes | None:
    """Each pixel is as opaque as in the frame where it is most so. None if all are opaque."""
    alpha = np.zeros(area.shape, np.uint8)

    def add(rows: Callable[[int, int], Bytes]) -> None:
        def band(top: int, bottom: int) -> None:
            np.maximum(alpha[top:bottom], rows(top, bottom), out=alpha[top:bottom])

        over_bands(band, len(alpha))

    for index, placement in placed.items():
        add(
            alpha_rows(
                frames[index], partial(layer_of, placement=placement, area=area, sphere=sphere)
            )
        )
    return None if alpha.min() == 255 else alpha
