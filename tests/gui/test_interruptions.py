"""Jobs that are cut short, overtaken or crowded, and what the window then says."""

import subprocess
import sys
import threading

import pytest

from hdrstudio.core.errors import OutputError
from hdrstudio.gui.state import opening, steps, writing
from hdrstudio.pipeline import job
from tests.scenes import save_bracket


def start_export(user, folder):
    user.tool("export")
    user.type_into(user.dialog.folder, str(folder), enter=False)
    user.click(user.dialog.start, settle=False)


def until_cancelled(progress):
    while not threading.Event().wait(0.005):
        progress(0.5, "Held")


@pytest.fixture
def stuck_at_the_picture(monkeypatch):
    """An export writes all else, sets this event, and gets no further."""
    reached, real = threading.Event(), job.export_merged

    def export_merged(radiance, path, *options, progress, **rest):
        if path.suffix == ".jpg":
            reached.set()
            until_cancelled(progress)
        return real(radiance, path, *options, progress=progress, **rest)

    monkeypatch.setattr(job, "export_merged", export_merged)
    return reached


def test_a_cancelled_export_says_what_it_wrote(user, photos, tmp_path, stuck_at_the_picture):
    user.drop(*photos)
    start_export(user, tmp_path / "out")
    user.until(stuck_at_the_picture.is_set)
    user.press("Esc")
    user.until(lambda: user.message)
    assert user.message == (
        f"Cancelled. Wrote 3 aligned TIFFs and frame0_hdr.exr to {tmp_path / 'out'}, "
        "but not frame0_hdr.jpg."
    )
    assert len(list((tmp_path / "out").iterdir())) == 4


def test_a_failed_export_says_what_it_wrote(user, photos, tmp_path, monkeypatch):
    def full_disk(radiance, path, *_, **__):
        raise OutputError("the disk is full", file=path)

    monkeypatch.setattr(job, "export_merged", full_disk)
    user.drop(*photos)
    start_export(user, tmp_path / "out")
    user.settle()
    assert "the disk is full. Wrote 3 aligned TIFFs to" in user.message
    assert user.message.endswith("but not frame0_hdr.exr or frame0_hdr.jpg.")


def test_closing_during_an_export_asks_first(user, photos, tmp_path, stuck_at_the_picture):
    user.drop(*photos)
    start_export(user, tmp_path / "out")
    user.until(stuck_at_the_picture.is_set)
    assert not user.window.close()
    user.answer("Keep Working", settle=False)
    assert user.window.isVisible() and user.window.tasks.writer.busy
    user.window.close()
    user.answer("Stop and Quit")
    user.window.wait_for_workers()
    assert not user.window.isVisible()
    assert len(list((tmp_path / "out").iterdir())) == 4


def test_a_batch_does_not_overwrite_the_status_of_a_stack_edited_meanwhile(
    user, photos, monkeypatch
):
    go, real = threading.Event(), writing.batch
    monkeypatch.setattr(writing, "batch", lambda *given: go.wait() and real(*given))
    user.drop(*photos)
    user.tool("batch")
    user.click(user.dialog.start, settle=False)
    user.press("Down", on=user.window.panels.settings.method, settle=False)
    user.until(lambda: user.session.current("align"))
    edited = dict(user.session.outcomes)
    go.set()
    user.settle()
    assert user.session.outcomes == edited


def test_a_second_drop_waits_for_the_first(user, bracket, photos, tmp_path, monkeypatch):
    go, real = threading.Event(), opening.open_anything
    monkeypatch.setattr(opening, "open_anything", lambda *given: go.wait() and real(*given))
    others = save_bracket(bracket, tmp_path / "others")
    user.drop(*photos, settle=False)
    user.drop(*others, settle=False)
    go.set()
    user.settle()
    assert [list(stack.paths) for stack in user.session.project.stacks] == [photos, others]


def test_an_error_does_not_follow_to_the_next_stack(user, bracket, photos, tmp_path):
    user.drop(*photos)
    user.drop(*save_bracket(bracket, tmp_path / "others"))
    photos[0].unlink()
    user.stack(0)
    assert "frame0.jpg" in user.message
    user.stack(1)
    assert user.message == ""


def test_a_stack_can_go_on_without_its_unreadable_photograph(user, bracket, photos, tmp_path):
    user.drop(*photos)
    user.drop(*save_bracket(bracket, tmp_path / "others"))
    photos[2].write_bytes(photos[2].read_bytes()[:9000])
    user.stack(0)
    user.click(user.window.viewer.banner.buttons["Go on without it"])
    assert list(user.session.stack.paths) == photos[:2]
    assert user.session.alignment.all_ok
    user.stack(1)
    assert user.window.panels.diagnosis.headline.text() == "Nothing to align"


def test_a_question_comes_back_after_another_message(user, tmp_path):
    banner = user.window.viewer.banner
    banner.tell("doubtful", "Restore?", {"Restore": lambda: None}, lasting=True)
    user.drop(tmp_path / "gone.jpg")
    assert "gone.jpg" in user.message
    banner.dismiss()
    assert user.message == "Restore?"
    user.click(banner.buttons["Restore"])
    assert user.message == ""


def test_the_old_verdict_does_not_pass_for_a_cancelled_one(user, photos, monkeypatch):
    user.drop(*photos)
    monkeypatch.setattr(steps, "align", lambda *given: until_cancelled(given[-1]))
    user.press("Down", on=user.window.panels.settings.method, settle=False)
    user.press("Esc")
    assert user.window.panels.diagnosis.headline.text() == "Stopped"


def test_undo_shows_the_stack_that_it_brings_back(user, bracket, photos, tmp_path):
    user.drop(*photos)
    user.drop(*save_bracket(bracket, tmp_path / "others"))
    user.press("Ctrl+W")
    user.press("Ctrl+Z")
    assert user.session.stack.paths[0].parent.name == "others"


def test_a_number_box_leaves_the_window_its_keys_and_clears_to_auto(user, photos):
    user.drop(*photos)
    box = user.window.panels.settings.numbers["percentile"]
    for back_to_auto in "Ctrl+Z", "Delete, Return":
        user.type_into(box, "30")
        assert user.session.stack.plan.options.percentile == 30
        user.press(back_to_auto, on=box)
        assert user.session.stack.plan.options.percentile is None
    user.press("D", on=box)
    assert user.session.view.mode == "difference"


def test_files_from_the_finder_arrive_as_one_bracket():
    code = (
        "from PySide6.QtGui import QFileOpenEvent; from hdrstudio.gui.app import Application\n"
        "app = Application(); app.files_opened.connect(lambda files: (print(*files), app.quit()))\n"
        "for name in 'a.jpg', 'b.jpg': assert app.sendEvent(app, QFileOpenEvent(name))\n"
        "app.exec()"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)
    assert done.stdout.split() == ["a.jpg", "b.jpg"]
