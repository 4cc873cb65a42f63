"""Start-up, drawing, and stalls of the event loop, in the real window at 1920×1080."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QPointF, QSettings, QStandardPaths, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from hdrstudio.cli.main import tune_process
from hdrstudio.gui.app import prepare
from hdrstudio.gui.state.finishing import change_tone
from hdrstudio.gui.window import MainWindow
from tests.benchmarks.measure import HDRSTUDIO, cost_of, markdown, photographs
from tests.gui.driver import Driver
from tests.scenes import save_bracket, scene, shoot_bracket

DRAWS = 40
_FIRST_PAINT = """
import os, sys
from hdrstudio.cli.main import program
from hdrstudio.gui.views.viewer.viewer import Welcome
Welcome.paintEvent = lambda *_: os._exit(0)
sys.argv[1:] = ["--demo"]
program()
"""
_DEMO_MERGED = """
import os, sys, time
from hdrstudio.cli.main import program
from hdrstudio.gui.window import MainWindow

def show(window, show=MainWindow.show):
    start, session = time.perf_counter(), window.session
    def check():
        if session.analysed:
            os.write(1, f"{time.perf_counter() - start:.2f}".encode())
            os._exit(0)
    session.look(mode="hdr")
    session.changed.connect(check)
    show(window)

MainWindow.show = show
sys.argv[1:] = ["--demo"]
program()
"""


def _start_up(home):
    merge = *HDRSTUDIO, "merge", *photographs(2.4), "-o", home / "first.exr", "--force"
    cold = "env", f"NUMBA_CACHE_DIR={home / 'kernels'}"
    prepared = "env", f"NUMBA_CACHE_DIR={home / 'prepared'}", f"XDG_DATA_HOME={home}"

    def demo_merged():
        return (
            f"{float(subprocess.check_output([*prepared, sys.executable, '-c', _DEMO_MERGED]))} s"
        )

    return [
        ("`hdrstudio --help`", cost_of(*HDRSTUDIO, "--help", runs=5)),
        ("The window's first paint", cost_of(sys.executable, "-c", _FIRST_PAINT, runs=5)),
        ("The very first `merge` (five 2.4 MP frames), which compiles", cost_of(*cold, *merge)),
        ("The same again", cost_of(*cold, *merge, runs=3)),
        ("`hdrstudio prepare`, from nothing", cost_of(*prepared, *HDRSTUDIO, "prepare")),
        ("After that, from the window's appearing to the merged demo", demo_merged()),
    ]


def _draw_times(user, act):
    times = []
    for step in range(DRAWS):
        start = time.perf_counter()
        act(step)
        user.canvas.repaint()
        times.append(1000 * (time.perf_counter() - start))
        QApplication.processEvents()
    user.settle()
    return f"{np.median(times):.0f} / {max(times):.0f}"


def _drawing(user):
    camera, look, rows = user.canvas.camera, user.session.look, []
    middle = QPointF(user.canvas.rect().center())

    def zoom(step):
        camera.zoom_to(0.15 * 1.08**step, middle)

    def pan(step):
        camera.pan(QPointF(9, 4))

    def nudge(step):
        QTest.keySequence(user.canvas, QKeySequence("Left" if step % 8 < 4 else "Right"))

    for mode in "frame", "overlay", "difference", "wipe", "bitmaps", "hdr":
        look(mode=mode, tool="move")
        user.settle()
        zooming = _draw_times(user, zoom)
        camera.zoom_to(1, middle)
        panning = _draw_times(user, pan)
        camera.fit()
        changing = _draw_times(user, lambda step, mode=mode: look(mode=(mode, "frame")[step % 2]))
        look(mode=mode)
        nudging = "" if mode == "hdr" else _draw_times(user, nudge)
        rows.append(
            (mode.upper() if mode == "hdr" else mode.title(), zooming, panning, changing, nudging)
        )
    return rows


def _finishing(user):
    """The canvas is repainted after each step of a slider."""
    session, rows = user.session, []
    session.look(mode="hdr", tool="pan")
    user.canvas.fit()
    user.settle()
    held = user.window.panels.tone.strength.slider
    user.window.activateWindow()
    held.setFocus()
    user.until(held.hasFocus)
    held.setSliderDown(True)
    for name, field, first, step in (
        ("Shadows", "shadows", 0, 0.02),
        ("Temperature", "temperature_k", 4000, 50),
        ("Straighten", "straighten_degrees", 0.1, 0.1),
        ("Saturation, with all of those set", "saturation", 0, 0.02),
    ):
        act = partial(
            lambda *at: change_tone(session, at[0], at[1] + at[2] * at[3]), field, first, step
        )
        rows.append((name, _draw_times(user, act)))
    held.setSliderDown(False)
    return rows


def _longest_stall_ms(user, job):
    ticks, timer = [time.perf_counter()], QTimer(interval=2)
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    timer.start()
    job()
    timer.stop()
    return f"{1000 * np.diff([*ticks, time.perf_counter()]).max():.0f}"


def _export(user, folder):
    user.tool("export")
    user.dialog.folder.setText(str(folder))
    user.answer("Export")


def _card(folder):
    originals = save_bracket(shoot_bracket(scene((600, 900)), (0.25, 0.5, 1, 2)), folder, ".jpg")
    for number in range(1000):
        (folder / f"IMG_{number:04}.jpg").write_bytes(originals[number % 4].read_bytes())
    for original in originals:
        original.unlink()
    return folder


def table():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as name:
        home, files, app = Path(name), photographs(24), QApplication([])
        start_up, card = _start_up(home), _card(home / "card")
        subprocess.run([*HDRSTUDIO, "merge", *files, "-o", home / "warm.jpg"], capture_output=True)
        tune_process()
        prepare(app)
        QStandardPaths.setTestModeEnabled(True)
        QSettings.setDefaultFormat(QSettings.Format.IniFormat)
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, name)
        user = Driver(MainWindow())
        user.window.resize(1920, 1080)
        user.window.show()
        user.settle()
        jobs = {
            "Open and align": lambda: user.drop(*files),
            "Inspect": lambda: user.tab("inspect"),
            "Merge": lambda: user.tool("merge"),
            "Export TIFFs, EXR and JPEG": lambda: _export(user, home / "out"),
        }
        stalls = [(job, _longest_stall_ms(user, run)) for job, run in jobs.items()]
        drawing, finishing = _drawing(user), _finishing(user)
        stalls.append(("Open 1,000 photographs", _longest_stall_ms(user, lambda: user.drop(card))))
        user.window.close_without_saving()
        user.window.wait_for_workers()
    headings = ["View (median / worst, ms)", "Zoom", "Pan", "Change of view", "Nudge"]
    return "\n\n".join(
        [
            markdown(["Start-up", "Time and memory"], start_up),
            markdown(headings, drawing),
            markdown(["Slider", "Median / worst (ms)"], finishing),
            markdown(["Job", "Longest stall of the event loop (ms)"], stalls),
        ]
    )


if __name__ == "__main__":
    print(table())
