from functools import partial

import numpy as np
import pytest

from hdrstudio.core.frames import Frame
from hdrstudio.inspection.render import supersampling
from hdrstudio.inspection.render.frame_picture import FramePicture
from hdrstudio.inspection.render.viewport import Viewport


def drawing(greys):
    pixels = np.rint(greys).astype(np.uint8)[..., None].repeat(3, 2)
    return partial(FramePicture(Frame(pixels, "a")).draw, np.eye(3))


@pytest.mark.parametrize("zoom", [0.17, 0.33, 0.6, 0.69])
def test_detail_that_the_screen_can_show_gains_contrast(zoom):
    wave = 128 + 100 * np.sin(2 * np.pi * np.arange(600) * zoom / 3)  # three screen pixels long
    draw, viewport = drawing(np.tile(wave, (600, 1))), Viewport(60, 8, zoom, (300, 300))
    assert supersampling.gains_from_supersampling(viewport)
    assert supersampling.supersampled(draw, viewport).std() > 1.3 * draw(viewport).std()


def test_the_strips_join_and_the_picture_stays_in_place(monkeypatch):
    monkeypatch.setattr(supersampling, "_STRIP_PIXELS", 500)
    draw = drawing(np.add.outer(np.arange(80) * 2, np.arange(90)))
    viewport = Viewport(31, 25, 0.6, (44.3, 40.1))
    finer = supersampling.supersampled(draw, viewport).astype(int)
    assert np.abs(finer - draw(viewport)).max() <= 1
