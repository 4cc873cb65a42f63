"""The field in the window: its setting, its views and its figure."""

import numpy as np
import pytest

from hdrstudio.gui.views.viewer.scene import mismatch_of, scene_of
from hdrstudio.inspection.render.viewport import Viewport
from tests.alignment.local.moving_scenes import SHAPE, aligned, before_a_wall, bracket_of
from tests.scenes import save_bracket

WHOLE = Viewport.fitting(SHAPE, *SHAPE[::-1])
BOARD = np.s_[120:240, 190:290]


@pytest.fixture
def parallax(user, tmp_path):
    user.drop(*save_bracket(bracket_of([before_a_wall(dx) for dx in (-9, 0, 12)]), tmp_path))
    user.session.look(frame=2)
    user.settle()
    return user


@pytest.mark.parametrize("mode", ["difference", "bitmaps"])
def test_before_and_after_steps_through_the_transform_to_the_field(parallax, mode):
    session, seen = parallax.session, {}
    session.look(mode=mode)
    parallax.settle()
    for _ in range(3):
        parallax.press("\\")
        seen[session.stage] = scene_of(session).draw(WHOLE)[BOARD].mean(), mismatch_of(session)
    assert list(seen) == ["before", "transform", "after"]
    assert seen["after"][0] < 0.25 * seen["transform"][0]
    assert seen["after"][1] < seen["transform"][1]


def test_the_frame_view_shows_what_is_exported(parallax):
    session = parallax.session
    shown = scene_of(session).draw(WHOLE).astype(float)
    assert np.abs(shown - aligned(session.loaded.bracket, session.alignment, 2))[BOARD].mean() < 1


def test_turning_it_off_is_diagnosed_and_the_remedy_turns_it_on(parallax):
    session, panels = parallax.session, parallax.window.panels
    session.look(mode="inspect", figure="field")
    parallax.settle()
    assert "each part of the frame" in parallax.window.viewer.figures.figure.description
    parallax.choose(panels.settings.local, "Off")
    assert "field" not in session.inspected.figures.names
    assert panels.diagnosis.headline.text() == "Doubtful: partly out of place"
    parallax.click(panels.diagnosis.remedy)
    assert session.alignment.all_ok
    assert session.has_fields
