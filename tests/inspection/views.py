"""What the inspector's tests share."""

from functools import cache

import numpy as np

from hdrstudio.core.geometry import centre, translation
from hdrstudio.inspection.render.viewport import Viewport
from tests.scenes import scene, shoot_bracket

STILL = np.eye(3)
SHAPE = (360, 480)
SHIFT = translation(13, -6)


def whole(shape, zoom=1.0):
    """A viewport that holds all of a picture and nothing else."""
    return Viewport(round(shape[1] * zoom), round(shape[0] * zoom), zoom, centre(shape))


@cache
def shifted_pair():
    """Frame 1 is two stops brighter, and `SHIFT` takes it to frame 0."""
    return shoot_bracket(scene(SHAPE), (1.0, 4.0), [None, SHIFT])
