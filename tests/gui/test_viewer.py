import itertools

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QScrollBar,
    QWidget,
)

from hdrstudio.gui.controllers.action_table import MENUS
from hdrstudio.gui.views.viewer.viewer import MODES
from hdrstudio.inspection.figures.figure import Handle, Offset, SheetCell
from tests.gui.driver import PLAIN


@pytest.fixture
def user(start, photos):
    driver = start()
    driver.drop(*photos)
    return driver


def screen(user):
    image = user.canvas.grab().toImage()
    rows = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)
    return rows[:, : image.width(), 2::-1].copy()


def spot_of(user, wanted):
    figures = user.window.viewer.figures
    places = itertools.product(range(0, figures.width(), 3), range(0, figures.height(), 12))
    return next(QPoint(x, y) for x, y in places if wanted(figures.figure.at(x, y)))


def open_figure(user, name):
    user.choose(user.window.panels.settings.method, "Bitmaps (mtb)")
    user.tab("inspect")
    user.click(user.window.viewer.view_bar.figures.buttons[name])
    return user.window.viewer.figures


def test_the_wheel_zooms_at_the_cursor_and_views_keep_zoom_and_pan(user):
    camera, cursor = user.canvas.camera, QPointF(200, 150)
    under, fitted = camera.point_at(cursor), camera.viewport
    how = Qt.MouseButton.NoButton, PLAIN, Qt.ScrollPhase.NoScrollPhase, False
    QApplication.sendEvent(user.canvas, QWheelEvent(cursor, cursor, QPoint(), QPoint(0, 360), *how))
    assert camera.viewport.zoom > 1.7 * fitted.zoom
    assert camera.point_at(cursor) == pytest.approx(under)
    user.drag(user.canvas, QPoint(200, 150), QPoint(170, 130))
    user.tab("overlay")
    assert camera.point_at(QPointF(170, 130)) == pytest.approx(under)
    user.press("F")
    assert camera.viewport == fitted


def test_100_percent_shows_the_frames_own_pixels_and_shift_shows_the_reference(user):
    user.frame(0)
    user.press("Z")
    frames, at = (
        user.session.loaded.bracket.frames,
        user.canvas.camera.to_widget.map(QPointF(100, 80)),
    )
    block = np.s_[int(at.y()) : int(at.y()) + 40, int(at.x()) : int(at.x()) + 40]
    assert np.array_equal(screen(user)[block], frames[0].pixels[84:124, 93:133])
    QTest.keyPress(user.canvas, Qt.Key.Key_Shift)
    assert np.array_equal(screen(user)[block], frames[1].pixels[80:120, 100:140])
    QTest.keyRelease(user.canvas, Qt.Key.Key_Shift)
    assert not user.session.view.peeking


def test_the_difference_goes_dark_after_alignment(user):
    user.press("D")
    after = screen(user)[150:350, 200:600].mean()
    user.press("\\")
    assert screen(user)[150:350, 200:600].mean() > 5 * after


def test_every_view_and_bitmap_draws_something_of_its_own(user):
    pictures = []
    for mode in [mode for mode in MODES if mode != "inspect"]:
        user.tab(mode)
        pictures.append(screen(user)[:400].tobytes())
    user.press("]")
    user.press("\\")
    bitmap = user.window.viewer.view_bar.bitmap
    for row in range(bitmap.count()):
        user.choose(bitmap, bitmap.itemText(row))
        pictures.append(screen(user)[:400].tobytes())
    user.press("L")
    pictures.append(screen(user)[:400].tobytes())
    assert len(set(pictures)) == len(pictures) == 14


def test_the_wipe_is_dragged_and_blink_alternates(user):
    user.tab("wipe")
    user.drag(
        user.canvas, QPoint(user.canvas.width() // 2, 99), QPoint(user.canvas.width() // 4, 99)
    )
    assert user.session.view.wipe == pytest.approx(0.25, abs=0.01)
    user.tab("blink")
    first = screen(user)
    user.until(lambda: not np.array_equal(screen(user), first))


def test_a_cell_of_the_sheet_opens_in_the_viewer(user):
    figures = open_figure(user, "pyramid")
    user.click(figures, spot_of(user, lambda target: target == SheetCell(2, "xor")))
    view = user.session.view
    assert (view.mode, view.level, view.bitmap) == ("bitmaps", 2, "xor")


def test_a_point_of_the_surface_is_previewed_and_can_be_kept(user):
    figures, frame = open_figure(user, "surface"), user.session.frame
    spot = spot_of(user, lambda target: isinstance(target, Offset))
    offset = figures.figure.at(spot.x(), spot.y()).matrix
    user.click(figures, spot)
    assert np.array_equal(user.session.matrix_of(frame), offset)
    assert not user.session.alignment.frames[frame].manual
    user.click(user.window.viewer.move_bar.keep)
    assert np.array_equal(user.session.alignment.matrices[frame], offset)


@pytest.mark.parametrize(
    ("kind", "field"), [("threshold", "percentile"), ("tolerance", "tolerance")]
)
def test_the_threshold_and_its_band_are_dragged(user, kind, field):
    figures = open_figure(user, "histograms")
    spot = spot_of(user, lambda target: target == Handle(kind, 0))
    wanted = figures.figure.dragged(Handle(kind, 0), spot.x() - 30)
    user.drag(figures, spot, spot - QPoint(30, 0))
    assert getattr(user.session.alignment.frames[0].pair.trace, field) == wanted
    assert wanted not in (4, 50)


def test_a_painted_source_changes_the_merge_there_and_is_undone(user):
    user.tool("merge")
    before = user.session.toned[0].merged.radiance.pixels
    user.tool("brush")
    user.choose(user.window.viewer.brush_bar.source, "frame0.jpg")
    user.drag(user.canvas, user.on_canvas(100, 100), user.on_canvas(140, 100))
    changed = (user.session.toned[0].merged.radiance.pixels != before).any(axis=2)
    assert changed[85:95, 100:125].mean() > 0.9
    assert not changed[200:].any()
    assert "stops" in user.window.status.reading.text()
    user.tool("undo")
    assert np.array_equal(user.session.toned[0].merged.radiance.pixels, before)


@pytest.mark.parametrize("tool", ["pan", "move", "brush", "crop"])
def test_every_control_has_a_name_and_fits_its_place(user, tool):
    user.tool(tool)
    for mode in reversed(MODES):
        user.tab(mode)
        assert (user.window.width(), user.window.height()) == (1366, 736)
        for control in user.window.centralWidget().findChildren(QWidget):
            kinds = QAbstractButton | QComboBox | QAbstractSpinBox | QAbstractSlider
            if (
                isinstance(control, kinds)
                and control.isVisible()
                and not isinstance(control, QScrollBar)
            ):
                assert control.accessibleName() or control.text()
                user.window.panels.ensureWidgetVisible(control)
                assert control.visibleRegion().boundingRect() == control.rect(), control


def test_tab_goes_from_left_to_right(user):
    window, panes = user.window, []
    window.browser.setFocus()
    for _ in range(14):
        focused = window.focusWidget()
        parts = window.browser, window.viewer, window.panels
        panes += [
            at for at, pane in enumerate(parts) if pane is focused or pane.isAncestorOf(focused)
        ]
        QTest.keyClick(focused, Qt.Key.Key_Tab)
    once = panes[: panes.index(0, 1)] if 0 in panes[1:] else panes
    assert once == sorted(once)
    assert set(once) == {0, 1, 2}


def test_no_key_is_used_twice_and_all_are_listed(user):
    keyed = [each for commands in MENUS.values() for each in commands if each and each.keys]
    keys = [key for command in keyed for key in command.keys.split()]
    assert len(keys) == len(set(keys))
    user.press("?")
    table = user.dialog.keys
    groups = map(table.topLevelItem, range(table.topLevelItemCount()))
    assert sum(group.childCount() for group in groups) > len(keyed)


def test_a_zoomed_out_picture_is_sharpened_once_it_rests(user, photos):
    def contrast():
        image = user.canvas.grab().toImage()
        return np.diff([image.pixelColor(x, 280).green() for x in range(300, 480)], 2).std()

    user.window.resize(1366, 600)  # or the picture could not be made so small
    user.drop(*photos)
    user.canvas.zoom_to(0.68)
    quick = contrast()
    user.until(lambda: contrast() != quick)
    assert contrast() > 1.1 * quick


def test_the_buttons_of_many_levels_keep_room_for_their_digits(user, photos):
    user.drop(*photos)
    user.tab("bitmaps")
    levels = user.window.viewer.view_bar.levels
    levels.show_value(0)  # all twelve, as for a large photograph
    user.settle()
    for made in levels.buttons.values():
        assert made.width() >= made.fontMetrics().horizontalAdvance(made.text()) + 6


def test_the_status_bar_teaches_the_keys_of_the_view(user, photos):
    user.drop(*photos)
    user.canvas.reading_changed.emit("")
    user.tab("bitmaps")
    assert user.window.status.reading.text().startswith("[ and ] change the level")
