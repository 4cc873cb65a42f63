"""Open, align, change a setting, cancel and export, through the real widgets."""

import subprocess
import sys
import threading
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image
from PySide6.QtWidgets import QFileDialog

from hdrstudio.core.colour import DISPLAY_P3, primaries_of
from hdrstudio.core.frames import Bracket, Exposure, Frame
from hdrstudio.core.geometry import translation
from hdrstudio.gui.state import steps
from hdrstudio.inspection.palette import BACKGROUND
from tests.scenes import corner_error_px, save_bracket, scene, shoot_bracket


def rows(user):
    browser = user.window.browser
    items = map(browser.frame_item, range(len(user.session.stack.paths)))
    return [browser.row_at(browser.indexFromItem(item)) for item in items]


@pytest.fixture
def held_alignment(monkeypatch):
    """Alignments report progress, but do not get going, while the event is clear."""
    go, real = threading.Event(), steps.align

    def align(*arguments):
        while not go.wait(0.005):
            arguments[-1](0.3, "Aligning")
        return real(*arguments)

    monkeypatch.setattr(steps, "align", align)
    yield go
    go.set()


def test_the_window_is_built_without_loading_numba():
    code = (
        "import sys; from PySide6.QtWidgets import QApplication; app = QApplication([])\n"
        "from hdrstudio.gui.window import MainWindow; MainWindow().show(); app.processEvents()\n"
        "print('numba' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "False"


def test_the_demo_opens_from_the_empty_window(user):
    user.click(user.window.viewer.welcome.demo)
    assert user.session.alignment.all_ok
    assert [row.tag for row in rows(user)] == ["−4 EV", "−2 EV", "0 EV", "+2 EV", "+4 EV"]


def test_opened_photographs_are_ordered_aligned_and_remembered(start, photos, monkeypatch):
    user, shuffled = start(), [str(photos[index]) for index in (2, 0, 1)]
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (shuffled, ""))
    user.tool("open")
    assert rows(user)[1].spoken == "frame0.jpg, −2 EV, 1/240 · f/8 · ISO 100, +7, −4 px"
    user.press("1")
    assert user.session.stack.paths[user.session.frame] == photos[0]
    again = start()
    recent = again.window.commands["recent"].menu()
    recent.aboutToShow.emit()
    recent.actions()[0].trigger()
    again.settle()
    assert again.session.stack == user.session.stack


def test_a_changed_setting_realigns_at_once_and_can_be_undone(user, photos):
    user.drop(*photos)
    settings = user.window.panels.settings
    user.choose(settings.method, "Bitmaps (mtb)")
    user.type_into(settings.numbers["shift_bits"], "1")
    assert settings.reach.text() == "±3 px"
    assert [each.verdict.fault for each in user.session.alignment.frames[::2]] == [
        "out of reach"
    ] * 2
    user.tool("undo")
    assert np.array_equal(user.session.alignment.matrices[2], translation(-5, 9))
    user.tool("redo")
    assert settings.numbers["shift_bits"].value() == 1


def test_the_reference_can_be_chosen_and_a_frame_left_out(user, photos):
    user.drop(photos[0].parent)
    user.frame(0)
    user.press("R")
    assert corner_error_px(user.session.alignment.matrices[1], translation(-7, 4), (360, 480)) < 0.1
    user.frame(2)
    user.press("X")
    assert [row.sign for row in rows(user)] == ["reference", "ok", "left-out"]
    user.frame(1)
    assert not user.window.commands["leave_out"].isEnabled()


def test_cancel_stops_the_job_and_align_starts_it_again(user, photos, held_alignment):
    user.drop(*photos, settle=False)
    user.until(lambda: user.session.loaded and user.window.status.progress.value() == 300)
    user.until(user.window.status.cancel.isVisible)
    user.click(user.window.status.cancel)
    assert user.session.alignment is None
    assert user.window.panels.diagnosis.headline.text() == "Stopped"
    held_alignment.set()
    user.tool("align")
    assert user.session.alignment.all_ok


def test_a_stale_result_is_dropped(user, photos, monkeypatch):
    user.drop(*photos)
    go, real, shown = threading.Event(), steps.align, set()

    def deaf_to_cancelling(loaded, stack, device, progress):
        go.wait()
        return real(loaded, stack, device, lambda *_: None)

    monkeypatch.setattr(steps, "align", deaf_to_cancelling)
    user.session.changed.connect(
        lambda: shown.add(user.session.alignment.frames[0].pair.options.method)
    )
    for _ in range(2):
        user.press("Down", on=user.window.panels.settings.method, settle=False)
    go.set()
    user.settle()
    assert shown == {"auto", "histogram"}


def test_closing_in_the_middle_of_a_job_is_clean(user, photos, held_alignment):
    user.drop(*photos, settle=False)
    user.until(lambda: user.session.loaded)
    assert user.window.close()
    user.window.wait_for_workers()
    assert not any(worker.busy for worker in user.window.workers)


def test_export_writes_what_the_window_shows_and_asks_before_replacing(user, photos, tmp_path):
    user.drop(*photos)
    user.tool("merge")
    user.press("E")
    user.tool("export")
    user.type_into(user.dialog.folder, str(tmp_path / "out"), enter=False)
    user.choose(user.dialog.picture_format, "PNG")
    user.answer("Export")
    assert user.message.startswith("Wrote 5 files")
    assert tifffile.imread(tmp_path / "out/frame0_aligned.tif").shape == (347, 468, 3)
    hdr, tone_map = user.session.toned
    shown = tone_map.apply(hdr.merged.radiance.pixels, exposure_ev=0.5)
    assert np.array_equal(Image.open(tmp_path / "out/frame0_hdr.png"), shown)
    (tmp_path / "out/frame0_hdr.exr").write_text("mine")
    for answer, kept in ("Cancel", True), ("Replace", False):
        user.tool("export")
        user.type_into(user.dialog.folder, str(tmp_path / "out"), enter=False)
        user.answer("Export")
        user.answer(answer)
        assert ((tmp_path / "out/frame0_hdr.exr").read_bytes() == b"mine") == kept


def test_a_tiff_of_cut_out_pages_is_shown_and_exported_as_jpeg_xl(user, bracket, tmp_path):
    alpha = np.full(bracket.shape, 255, np.uint8)
    alpha[:, :100] = 0
    pages = np.stack([np.dstack([frame.pixels, alpha]) for frame in bracket.frames])
    tifffile.imwrite(tmp_path / "scan.tif", pages, photometric="rgb", extrasamples=["unassalpha"])
    user.drop(tmp_path / "scan.tif")
    user.tool("export")
    user.type_into(user.dialog.folder, str(tmp_path / "out"), enter=False)
    user.choose(user.dialog.picture_format, "JPEG XL, for HDR screens")
    user.answer("Export")
    assert {"scan_3_aligned.tif", "scan_hdr.jxl"} < {p.name for p in (tmp_path / "out").iterdir()}
    written = imagecodecs.jpegxl_decode((tmp_path / "out/scan_hdr.jxl").read_bytes())
    assert not written[:, :80, 3].any() and written[:, 120:, 3].all()
    user.tab("hdr")
    hdr, tone_map = user.session.toned
    assert (hdr.picture.thumbnail(tone_map, 120, 90)[:, :15] == BACKGROUND[0]).all()


def test_export_offers_a_size_and_a_colour_space(user, photos, tmp_path):
    user.drop(*photos)
    user.tool("export")
    user.type_into(user.dialog.folder, str(tmp_path / "out"), enter=False)
    user.choose(user.dialog.colour_space, "Display P3")
    user.dialog.shrink.click()
    user.dialog.long_edge.setValue(200)
    user.answer("Export")
    with Image.open(tmp_path / "out/frame0_hdr.jpg") as image:
        assert (image.width, primaries_of(image.info["icc_profile"])) == (200, DISPLAY_P3)


def test_export_tells_what_the_merge_had_to_guess(user, bracket, tmp_path):
    bare = Bracket(tuple(Frame(frame.pixels, frame.name) for frame in bracket.frames))
    user.drop(*save_bracket(bare, tmp_path / "bare"))
    user.tool("export")
    user.type_into(user.dialog.folder, str(tmp_path / "out"), enter=False)
    user.answer("Export")
    assert user.message.startswith("Wrote")
    assert "No exposure is recorded" in user.message


def test_bad_input_names_the_file_and_changes_nothing(user, photos, tmp_path):
    user.drop(*photos)
    before = user.session.project, user.session.alignment
    cut = tmp_path / "<b>cut.jpg" if sys.platform != "win32" else tmp_path / "cut.jpg"
    cut.write_bytes(photos[0].read_bytes()[:9000])
    (small, _) = save_bracket(shoot_bracket(scene((90, 120)), (1, 2)), tmp_path / "small")
    for dropped in [cut, photos[1]], [photos[1], small], [photos[2]], [tmp_path / "gone.jpg"]:
        user.drop(*dropped)
        assert any(path.name in user.message for path in dropped)
        assert (user.session.project, user.session.alignment) == before
    user.tool("export")
    user.type_into(user.dialog.folder, str(cut / "below a file"), enter=False)
    user.answer("Export")
    assert cut.name in user.message
    assert (user.session.project, user.session.alignment) == before


@pytest.mark.parametrize(
    ("typed", "tag"), [("1/30", "+1 EV"), ("0,5s", "+4.9 EV"), ("+3 EV", "+3 EV")]
)
def test_an_exposure_can_be_typed_in_the_browser(user, photos, typed, tag):
    user.drop(*photos)
    user.frame(2)
    user.press("F2")
    user.type_into(user.window.browser.focusWidget(), typed)
    assert rows(user)[2].tag == tag
    user.press("F2")
    user.type_into(user.window.browser.focusWidget(), "soon")
    assert "'soon' is not an exposure" in user.message
    assert rows(user)[2].tag == tag


def test_stops_typed_for_frames_without_times_invent_none(user, bracket, tmp_path):
    bare = replace(
        bracket, frames=tuple(replace(each, exposure=Exposure()) for each in bracket.frames)
    )
    user.drop(*save_bracket(bare, tmp_path / "bare"))
    user.frame(2)
    user.press("F2")
    user.type_into(user.window.browser.focusWidget(), "+2 EV")
    user.tab("hdr")
    assert user.session.toned[0].merged.radiance.unit_exposure is None
    assert "1/" not in rows(user)[2].spoken and rows(user)[2].tag == "+2 EV"
