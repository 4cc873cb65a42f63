"""Compiling the inspector's kernels ahead of the first repaint."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hdrstudio.core.frames import Bracket, Frame
from hdrstudio.core.geometry import Rect
from hdrstudio.core.options.align import AlignOptions
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.inspection.render.bitmap_picture import BitmapPair
from hdrstudio.inspection.render.comparison import Comparison
from hdrstudio.inspection.render.frame_picture import FramePicture
from hdrstudio.inspection.render.hdr_picture import warm_hdr
from hdrstudio.inspection.render.viewport import Viewport

_SIDE_PX = 32


def warm(frame: Frame) -> None:
    """After this, no picture of a frame like this one, or of its merge, has anything to compile."""
    corner = Rect.covering((min(frame.shape[0], _SIDE_PX), min(frame.shape[1], _SIDE_PX)))
    small = replace(frame, pixels=frame.region(corner).copy(), opaque=None)
    picture, still = FramePicture(small), np.eye(3)
    viewport = Viewport.fitting(small.shape, _SIDE_PX, _SIDE_PX)
    comparison = Comparison(picture, picture, still)
    for mode in "wipe", "overlay":
        comparison.draw(mode, still, still, viewport)
    bitmaps = BitmapPair(Bracket((small, small)), AlignPlan(), 0, 1, AlignOptions(), None)
    bitmaps.draw("xor", 0, still, still, viewport)
    warm_hdr()
