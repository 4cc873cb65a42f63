"""A zoomed-out picture at its sharpest, which takes too long for every repaint."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hdrstudio.core.arrays import Bytes
from hdrstudio.core.runtime.progress import Progress, silent
from hdrstudio.inspection.render.mipmap import CRISP, halved, level_for
from hdrstudio.inspection.render.viewport import Viewport

_STRIP_PIXELS = 400_000  # so that a repaint never waits long for the threads


def gains_from_supersampling(viewport: Viewport) -> bool:
    """A repaint interpolates between the pixels of a reduced level, which softens them."""
    return level_for(viewport.zoom) > 0


def supersampled(
    draw: Callable[[Viewport], Bytes], viewport: Viewport, progress: Progress = silent
) -> Bytes:
    """Drawn at twice the size and then reduced."""
    width, height, zoom = 2 * viewport.width, 2 * viewport.height, 2 * viewport.zoom
    large, (x, y) = np.empty((height, width, 3), np.uint8), viewport.centre
    rows = max(_STRIP_PIXELS // width, 1)
    for top in range(0, height, rows):
        progress(top / height, "")
        strip = large[top : top + rows]
        below_middle = top + (len(strip) - height) / 2
        strip[:] = draw(Viewport(width, len(strip), zoom, (x, y + below_middle / zoom)))
    return halved(large, CRISP)
