import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from hdrstudio.cli.main import main
from hdrstudio.core.options.looks import LOOKS
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.gui.state import cropping
from hdrstudio.gui.state.finishing import finish
from hdrstudio.project import presets
from hdrstudio.project.file import load_project
from hdrstudio.project.model import Stack
from hdrstudio.project.presets import named_look, preset_files
from tests.scenes import MARGIN, save_bracket, scene, shoot_bracket


def pixels_of(image):
    image = image.convertToFormat(QImage.Format.Format_RGBX8888)
    return np.frombuffer(image.bits(), np.uint8).reshape(image.height(), -1, 4)[..., :3].astype(int)


def shown(user):
    return pixels_of(user.canvas.grab().toImage())


def around(picture, point):
    return picture[point.y() - 2 : point.y() + 3, point.x() - 2 : point.x() + 3].mean(axis=(0, 1))


@pytest.fixture
def merged(user, photos):
    user.drop(*photos)
    user.tab("hdr")
    return user


def test_every_slider_shows_at_once_and_a_double_click_resets_it(merged):
    panel, plain = merged.window.panels.tone, shown(merged)
    for dial in *panel.adjustments.values(), panel.strength, panel.temperature, panel.tint:
        dial.slider.setValue(dial.slider.minimum() * 2 // 3)
        assert not merged.session.worker.busy
        assert np.abs(shown(merged) - plain).mean() > 0.5, dial.slider.accessibleName()
        QTest.mouseDClick(dial.slider, Qt.MouseButton.LeftButton)
        assert np.abs(shown(merged) - plain).mean() < 0.2
    merged.click(panel.as_shot)
    assert merged.session.stack.tone == ToneOptions()


def test_a_large_picture_is_a_draft_only_while_a_slider_moves(merged):
    slider = merged.window.panels.tone.adjustments["shadows"].slider
    merged.window.resize(1920, 1080)
    merged.press("Z", slider)
    slider.setSliderDown(True)
    slider.setValue(60)
    draft, at_rest = shown(merged), shown(merged)
    doubled = [
        (np.diff(each[350:550], axis=0) == 0).all(axis=(1, 2)).mean() for each in (draft, at_rest)
    ]
    assert doubled == pytest.approx([0.5, 0], abs=0.05)
    assert np.abs(draft - at_rest).mean() < 3


def test_the_picker_makes_a_card_grey_and_refuses_a_blown_lamp(user, tmp_path):
    light = scene()
    light[100:160, 100:160], light[200:260, 300:360] = (0.25, 0.2, 0.13), 1000
    user.drop(*save_bracket(shoot_bracket(light), tmp_path / "card", ".png"))
    user.press("G")
    radiance = user.session.analysed[0].merged.radiance.pixels
    y, x = np.argwhere(radiance.min(axis=2) > 0.95 * radiance.max()).mean(axis=0)
    user.click(user.canvas, user.on_canvas(x, y))
    assert "blown out" in user.message and user.session.stack.tone == ToneOptions()
    card = user.on_canvas(x - 200, y - 100)
    assert np.ptp(around(shown(user), card)) > 25
    user.click(user.canvas, card)
    assert np.ptp(around(shown(user), user.on_canvas(x - 200, y - 100))) < 4
    assert (user.session.view.tool, user.message) == ("pan", "")


def test_the_export_is_what_the_cropped_and_levelled_view_shows(merged, tmp_path):
    user = merged
    user.press("C")
    user.click(user.window.viewer.crop_bar.level)
    user.drag(user.canvas, QPoint(200, 300), QPoint(600, 272))
    assert user.session.stack.tone.straighten_degrees == pytest.approx(4, abs=0.01)
    user.choose(user.window.viewer.crop_bar.aspect, "1:1")
    corner = user.canvas.camera.crop_rect(user.session.stack.tone.crop).topLeft().toPoint()
    user.drag(user.canvas, corner, corner + QPoint(40, 40), corner + QPoint(150, 120))
    assert user.session.stack.tone.crop[1] > 0.15
    user.press("Return")
    finish(user.session, "Finish", exposure_ev=0.5, shadows=0.5, temperature_k=5000)
    user.tool("export")
    user.dialog.folder.setText(str(tmp_path / "out"))
    user.answer("Export")
    rect = user.canvas.camera.crop_rect(user.session.stack.tone.crop).toRect()
    with Image.open(next((tmp_path / "out").glob("*.jpg"))) as image:
        assert abs(image.width - image.height) <= 2
        on_screen = Image.fromarray(pixels_of(user.canvas.grab(rect).toImage()).astype(np.uint8))
        small = [np.asarray(each.resize((40, 40)), int) for each in (image, on_screen)]
    assert np.abs(small[0] - small[1]).mean() < 2.5
    with Image.open(io.BytesIO(user.session.finished[user.session.stack.paths])) as thumbnail:
        assert np.abs(np.asarray(thumbnail.resize((40, 40))) - small[0]).mean() < 10
    for _ in range(2):  # the finishing, and then the whole drag
        user.tool("undo")
    assert user.session.stack.tone.crop[1] == 0


def test_before_and_after_puts_the_reference_on_the_left(merged):
    merged.click(merged.window.panels.looks.buttons["Black and white"])
    merged.press("\\")
    merged.drag(merged.canvas, merged.canvas.rect().center(), QPoint(300, 200))
    colour = np.ptp(shown(merged)[100:200], axis=2)
    assert colour[:, 150:290].mean() > 10 and colour[:, 310:].max() <= 1


def test_looks_show_the_picture_and_presets_are_saved_used_and_deleted(merged):
    user, looks = merged, merged.window.panels.looks
    user.until(lambda: not looks.buttons["Black and white"].icon().isNull())

    def colourfulness(name):
        return np.ptp(pixels_of(looks.buttons[name].icon().pixmap(56, 40).toImage()), axis=2).mean()

    user.until(lambda: colourfulness("Vivid") > colourfulness("Natural") > 5)
    assert colourfulness("Black and white") < 1
    finish(user.session, "Finish", shadows=0.7, crop=(0, 0, 0.5, 0.5))
    for name, saved in ("a/b", False), ("Mine & yours", True):
        user.click(looks.save)
        user.dialog.setTextValue(name)
        user.answer("Save")
        assert ("cannot be called" in user.message) or saved
    assert named_look("mine & yours") == ToneOptions(shadows=0.7)
    user.click(looks.buttons["Vivid"])
    user.click(looks.buttons["Mine & yours"])
    assert user.session.stack.tone == ToneOptions(shadows=0.7, crop=(0, 0, 0.5, 0.5))
    assert [name for name, each in looks.buttons.items() if each.isChecked()] == ["Mine & yours"]
    user.window.trigger("delete_preset")
    user.answer("Delete")
    assert not preset_files() and len(looks.buttons) == len(LOOKS)


def test_a_damaged_preset_does_not_keep_the_window_shut(start):
    presets.preset_folder().mkdir()
    (presets.preset_folder() / "Torn.json").write_text("{")
    labels = start().window.panels.looks.findChildren(QLabel)
    assert any("Torn was left out" in each.text() for each in labels)


def test_one_look_goes_to_all_stacks_and_the_browser_shows_the_results(user, bracket, tmp_path):
    dark_in_the_middle = [2, 0, 1]
    for name in "ab":
        paths = save_bracket(bracket, tmp_path / name, ".jpg")
        user.session.edit_project(
            user.session.project.spliced(9, 9, Stack(tuple(paths[i] for i in dark_in_the_middle))),
            "Add",
            0,
        )
    user.tab("hdr")
    previews, stack = user.window.browser.previews, user.session.stack
    assert previews.best_of(stack.paths) is not previews.of(stack.paths[1])
    finish(user.session, "Crop", crop=(0, 0, 0.5, 1))
    user.click(user.window.panels.looks.buttons["Black and white"])
    user.click(user.window.panels.looks.to_all)
    assert user.session.project.stacks[1].tone == LOOKS["black and white"]

    def colourfulness():
        browser = user.window.browser
        row = browser.visualItemRect(browser.topLevelItem(1)).adjusted(30, 15, 0, -15)
        row.setWidth(30)
        return np.ptp(pixels_of(browser.viewport().grab(row).toImage()), axis=2).mean()

    assert colourfulness() > 5
    user.tool("batch")
    user.dialog.folder.setText(str(tmp_path / "out"))
    user.answer("Process All")
    assert colourfulness() < 2
    for _ in range(2):  # the second run finds it done
        assert (
            main(["batch", str(tmp_path / "a"), "--every", "3", "-o", str(tmp_path / "cli")]) == 0
        )
    user.session.start_over(load_project(tmp_path / "cli" / "batch.hdrstudio"))
    assert QImage.fromData(user.session.finished[user.session.stack.paths]).width() == 128


shares = st.floats(0, 1)


@given(
    st.tuples(shares, shares),
    st.sampled_from([(1, 1), (-1, 1), (0, -1), (1, 0)]),
    st.floats(0.5, 2),
)
def test_a_dragged_crop_keeps_its_proportions_inside_the_picture(to, grip, ratio):
    crop = cropping.resized((0.2, 0.3, 0.7, 0.6), grip, to, ratio)
    left, top, right, bottom = ToneOptions(crop=crop).crop
    if min(right - left, bottom - top) > 0.021:
        assert (right - left) / (bottom - top) == pytest.approx(ratio, rel=0.01)
    assert grip[0] != 1 or left == pytest.approx(0.2, abs=0.01)
    moved = ToneOptions(crop=cropping.moved(crop, (to[0] - 0.5, 2))).crop
    assert moved[3] == 1 and moved[2] - moved[0] == pytest.approx(right - left, abs=1e-4)


def test_process_all_can_render_the_stacks_as_one_set(user, tmp_path):
    light = scene((200, 420)) * np.geomspace(0.3, 6, 420 + 2 * MARGIN, dtype=np.float32)[:, None]
    for name, left in ("a", 0), ("b", 160):
        paths = save_bracket(
            shoot_bracket(light[:, left:][:, : 260 + 2 * MARGIN]), tmp_path / name, ".jpg"
        )
        user.session.edit_project(user.session.project.spliced(9, 9, Stack(tuple(paths))), "Add", 0)
    user.tool("batch")
    user.dialog.folder.setText(str(tmp_path / "out"))
    user.click(user.dialog.as_set)
    user.click(user.dialog.crop)
    user.answer("Process All")
    right, left = (
        np.asarray(Image.open(each), float) for each in sorted(tmp_path.glob("out/*.jpg"))
    )
    assert abs((left[:, 160:] - right[:, :100]).mean()) < 2
