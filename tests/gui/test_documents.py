"""Projects, crashes, whole cards and sequences in the window."""

import json
import shutil

import numpy as np
import pytest
from PySide6.QtWidgets import QFileDialog, QSplitter

from hdrstudio.core.frames import Bracket, Frame
from hdrstudio.core.geometry import translation
from tests.scenes import save_bracket, scene, shoot_bracket


@pytest.fixture
def picks(monkeypatch):
    """What the user picks in the system's file dialogs."""

    def pick(path):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))

    return pick


def nudged(user, photos):
    user.drop(*photos)
    user.press("M")
    user.press("Left")
    return user.session.stack


def choose_menu(user, name):
    assert user.window.commands[name].isEnabled()
    user.window.trigger(name)
    user.settle()


def write_card(folder, scenes, spoilt=()):
    for number, seed in enumerate(scenes):
        moves = [translation(2, 1), None, translation(-2, -1)]
        frames = list(shoot_bracket(scene((180, 240), seed), matrices=moves).frames)
        if number in spoilt:
            frames[2] = shoot_bracket(scene((180, 240), 99)).frames[2]
        named = (
            Frame(each.pixels, f"IMG_{3 * number + at:03}", exposure=each.exposure)
            for at, each in enumerate(frames)
        )
        save_bracket(Bracket(tuple(named)), folder, ".jpg")
    return folder


def test_closing_asks_to_save_and_the_project_opens_again(start, photos, picks, tmp_path):
    user = start()
    stack = nudged(user, photos)
    assert not user.window.close()
    user.answer("Cancel")
    picks(tmp_path / "work")
    user.window.close()
    user.answer("Save")
    assert not user.window.isVisible()
    again = start()
    again.drop(tmp_path / "work.hdrstudio")
    assert again.session.stack == stack
    assert np.array_equal(again.session.alignment.matrices, user.session.alignment.matrices)
    assert not again.window.isWindowModified()
    assert not list((tmp_path / "recovery").glob("*.hdrstudio"))


def test_moved_photographs_are_located_again(user, photos, picks, tmp_path):
    plan = nudged(user, photos).plan
    picks(tmp_path / "work.hdrstudio")
    user.press("Ctrl+S")
    user.press("Ctrl+N")
    shutil.move(photos[0].parent, tmp_path / "archive" / "2026")
    user.drop(tmp_path / "work.hdrstudio")
    assert "3 photographs cannot be found" in user.message
    picks(tmp_path / "archive")
    user.click(user.window.viewer.banner.buttons["Locate…"])
    assert user.session.alignment.frames[user.session.frame].manual
    assert user.session.stack.plan == plan


def test_unsaved_work_is_offered_back_only_after_a_crash(start, photos, tmp_path):
    user = start()
    stack = nudged(user, photos)
    folder = tmp_path / "recovery"
    user.until(lambda: any("manual" in path.read_text() for path in folder.glob("*.hdrstudio")))
    other = start()
    other.window.documents.offer_recovery()
    assert other.message == ""
    # What a crash leaves: the copy, and nobody holding its lock.
    shutil.copy(next(folder.glob("*.hdrstudio")), folder / "crashed.hdrstudio")
    other.window.documents.offer_recovery()
    other.click(other.window.viewer.banner.buttons["Restore"])
    assert other.session.stack == stack
    assert other.window.isWindowModified()


def test_the_layout_is_remembered(start, photos):
    user = start()
    user.drop(*photos)
    user.window.findChild(QSplitter).moveSplitter(345, 1)
    user.window.close()
    again = start()
    again.drop(*photos)
    assert again.window.browser.width() == pytest.approx(345, abs=2)


def test_diagnostics_and_the_response_curve_are_saved(user, photos, picks, tmp_path):
    user.drop(*photos)
    picks(tmp_path / "bug")
    choose_menu(user, "diagnostics")
    assert json.loads((tmp_path / "bug" / "figures.json").read_text())
    user.tool("merge")
    picks(tmp_path / "curve.json")
    curves = user.session.toned[0].merged.response.curves
    choose_menu(user, "save_curve")
    choose_menu(user, "load_curve")
    assert user.window.panels.merge.response.currentText() == "curve.json"
    assert np.allclose(user.session.toned[0].merged.response.curves, curves)


def test_a_card_is_grouped_split_joined_and_regrouped(user, tmp_path):
    def sizes():
        return [len(stack.paths) for stack in user.session.project.stacks]

    user.drop(write_card(tmp_path / "card", [1, 2]))
    assert sizes() == [3, 3]
    user.frame(2)
    choose_menu(user, "split")
    assert sizes() == [2, 1, 3]
    choose_menu(user, "join")
    assert sizes() == [2, 4]
    choose_menu(user, "regroup")
    user.answer("OK")
    assert sizes() == [3, 3]
    assert not user.window.documents.unsaved


def test_process_all_lists_what_needs_a_look_one_click_from_the_inspector(user, tmp_path):
    user.drop(write_card(tmp_path / "card", [1, 2, 3], spoilt=[1]))
    choose_menu(user, "regroup")
    user.answer("OK")
    user.tool("batch")
    user.answer("Process All")
    assert len(list((tmp_path / "card" / "HDR").glob("*.exr"))) == 3
    listed = user.dialog.troubled
    assert listed.topLevelItemCount() == 1
    user.click(listed.viewport(), listed.visualItemRect(listed.topLevelItem(0)).center())
    assert (user.session.stack_index, user.session.view.mode) == (1, "inspect")
    assert user.window.panels.diagnosis.headline.text() == "Failed: different scene"


def test_a_sequence_is_written_and_its_motion_plotted(user, picks, tmp_path):
    picks(write_card(tmp_path / "film", [1] * 4))
    choose_menu(user, "sequence")
    user.answer("Make Sequence")
    assert len(list((tmp_path / "film" / "Sequence").glob("frame_*.jpg"))) == 4
    measured, filtered, rejected = user.dialog.plots[0].series
    assert len(measured.xs) + len(rejected.xs) == len(filtered.xs) == 8
    assert np.abs(filtered.ys) == pytest.approx(2, abs=0.5)
    assert not user.dialog.grab().isNull()
