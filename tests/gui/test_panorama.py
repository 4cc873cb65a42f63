"""A 360° bracket in the window."""

import numpy as np

from hdrstudio.gui.views.viewer.scene import scene_of
from hdrstudio.gui.views.viewer.viewer import MODES
from hdrstudio.inspection.render.viewport import Viewport
from tests.spheres import WHOLE, look, room, rotation, save_spheres, shoot_spheres

VIEWPORT = Viewport.fitting(WHOLE.shape, *WHOLE.shape[::-1])


def test_an_untagged_sphere_is_declared_and_then_drawn_as_it_is_turned(user, tmp_path):
    walls, session = room(), user.session
    views = [look(walls, WHOLE, turn) for turn in (rotation(2, 1, 1), None, rotation(-9, 3, 2))]
    bracket = shoot_spheres(views, exposures=(0.5, 1, 2), tagged=False)
    user.drop(*save_spheres(bracket, tmp_path))
    session.edit(session.stack.with_plan(reference=1), "Choose Reference")
    user.choose(user.window.panels.settings.projection, "360°")
    assert session.alignment.all_ok
    session.look(frame=2, mode="frame")
    user.settle()
    errors = np.abs(scene_of(session).draw(VIEWPORT) - 255 * (2 * views[1]).clip(0, 1) ** (1 / 2.2))
    assert errors.mean(axis=(0, 2)).max() < 10  # in every column, that of the frame's join too
    for mode in MODES:
        user.tab(mode)
    assert session.toned[0].merged.radiance.shape == WHOLE.shape
    assert "surface" not in session.inspected.figures.names
