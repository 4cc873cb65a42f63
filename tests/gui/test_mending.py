"""Bad alignments, each mended through real mouse and key events to within a pixel of the truth."""

import numpy as np
import pytest
from PySide6.QtCore import Qt

from hdrstudio.core.frames import Bracket, Frame
from hdrstudio.core.geometry import centre, motion_of, rotation, translation
from tests.scenes import corner_error_px, save_bracket, scene, shoot, shoot_bracket, with_subject

SHAPE = (360, 480)


def open_pair(user, folder, bracket, method=None):
    user.drop(*save_bracket(bracket, folder))
    user.frame(0)
    if user.session.reference != 0:
        user.press("R")
    user.frame(1)
    if method:
        user.choose(user.window.panels.settings.method, method)
    return user.window.panels.diagnosis


def error_px(user, truth):
    return corner_error_px(user.session.alignment.matrices[1], truth, SHAPE)


def test_a_shift_beyond_the_reach_is_mended_by_the_remedy(user, tmp_path):
    truth = translation(45, -12)
    bracket = shoot_bracket(scene(), (1, 2), [None, truth])
    diagnosis = open_pair(user, tmp_path, bracket, "Bitmaps (mtb)")
    user.type_into(user.window.panels.settings.numbers["shift_bits"], "3")
    assert diagnosis.headline.text() == "Failed: out of reach"
    assert diagnosis.remedy.text() == "Search further"
    user.click(diagnosis.remedy)
    assert error_px(user, truth) < 1
    assert user.session.stack.plan.options.method == "mtb"
    assert diagnosis.headline.text() == "Aligned"


def test_a_rolled_frame_is_mended_by_switching_method(user, tmp_path):
    truth = translation(5, 3) @ rotation(1.5, centre(SHAPE))
    bracket = shoot_bracket(scene(), (1, 2), [None, truth])
    diagnosis = open_pair(user, tmp_path, bracket, "Bitmaps (mtb)")
    assert "rotated by 1.5" in diagnosis.reason.text()
    assert error_px(user, truth) > 5
    user.click(user.window.panels.settings.own)
    user.click(diagnosis.compare)
    ranking = user.dialog.ranking
    assert {ranking.topLevelItem(row).text(1) for row in (0, 1)} == {"Aligned"}
    user.answer("Use this method")
    assert error_px(user, truth) < 1
    assert user.session.stack.plan.options.method == "mtb"


@pytest.mark.parametrize("method", ["Auto", "Bitmaps (mtb)"])
def test_a_large_moving_subject_is_mended_by_a_mask(user, tmp_path, method):
    truth = translation(6, -4)
    frames = [
        Frame(shoot(with_subject(scene(), 52 + 18 * i, 30, 370, 300), 1 + i, matrix), f"f{i}")
        for i, matrix in enumerate([None, truth])
    ]
    diagnosis = open_pair(user, tmp_path, Bracket(tuple(frames)), method)
    assert error_px(user, truth) > 10
    assert diagnosis.headline.text() == "Doubtful: moving subject"
    user.click(diagnosis.remedy)
    user.click(user.window.viewer.brush_bar.form.buttons[True])
    user.drag(
        user.canvas, user.on_canvas(44, 24), user.on_canvas(200, 99), user.on_canvas(444, 336)
    )
    assert error_px(user, truth) < 1
    user.press("Ctrl+Z")
    assert error_px(user, truth) > 10


def test_nudging_by_keys_and_by_drag_then_refining(user, tmp_path):
    truth = translation(6, -4)
    open_pair(user, tmp_path, shoot_bracket(scene(), (1, 2), [None, truth]))
    user.press("M")
    score = user.window.viewer.view_bar.score
    aligned_score = float(score.text().split()[1])
    for keys in "Right", "Right", "Shift+Down", "Ctrl+Right":
        user.press(keys)
    motion = motion_of(user.session.alignment.matrices[1], SHAPE)
    assert (motion.dx_px, motion.dy_px, motion.roll_degrees) == pytest.approx(
        (8, -3.9, 0.1), abs=0.02
    )
    assert float(score.text().split()[1]) > aligned_score + 5
    user.drag(user.canvas, user.on_canvas(100, 100), user.on_canvas(97, 105))
    assert motion_of(user.session.alignment.matrices[1], SHAPE).dy_px == pytest.approx(
        1.1, abs=1.02
    )
    placed = user.session.alignment.matrices[1]
    user.tool("align")
    user.choose(user.window.panels.settings.method, "Histograms")
    assert np.array_equal(user.session.alignment.matrices[1], placed)
    user.click(user.window.viewer.move_bar.refine)
    assert error_px(user, truth) < 0.1
    user.click(user.window.viewer.move_bar.reset)
    assert not user.session.alignment.frames[1].manual


def test_ctrl_drag_turns_about_the_centre(user, tmp_path):
    open_pair(user, tmp_path, shoot_bracket(scene(), (1, 2)))
    user.tool("move")
    points = user.on_canvas(439.5, 179.5), user.on_canvas(439.5, 186.5)
    user.drag(user.canvas, *points, modifiers=Qt.KeyboardModifier.ControlModifier)
    motion = motion_of(user.session.alignment.matrices[1], SHAPE)
    assert (motion.dx_px, motion.roll_degrees) == pytest.approx((0, 2), abs=0.3)
