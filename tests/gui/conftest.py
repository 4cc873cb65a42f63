import threading

import pytest
from PySide6.QtCore import QEvent, QSettings
from PySide6.QtWidgets import QDialog

from hdrstudio.core.geometry import translation
from hdrstudio.gui.app import prepare
from hdrstudio.gui.state import autosave
from hdrstudio.gui.window import MainWindow
from tests.gui.driver import Driver
from tests.scenes import save_bracket, scene, shoot_bracket


@pytest.fixture(scope="session")
def themed(qapp):
    prepare(qapp)
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    return qapp


@pytest.fixture
def start(themed, qtbot, tmp_path, monkeypatch):
    """Opens a window with settings of its own; afterwards no thread may be left running."""
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "ini"))
    monkeypatch.setattr(autosave, "recovery_folder", lambda: tmp_path / "recovery")
    windows = []

    def opened():
        windows.append(MainWindow())
        windows[-1].resize(1366, 736)
        windows[-1].show()
        return Driver(windows[-1])

    yield opened
    for window in windows:
        for dialog in window.findChildren(QDialog):
            dialog.close()
        window.close_without_saving()
        window.wait_for_workers()
        window.deleteLater()
    themed.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    names = [thread.name for thread in threading.enumerate()]
    assert not [name for name in names if name.startswith("hdrstudio-") and "pool" not in name]


@pytest.fixture
def user(start):
    return start()


@pytest.fixture(scope="session")
def bracket():
    """Frames 0 and 2 belong at (7, −4) and (−5, 9) of frame 1."""
    return shoot_bracket(scene(), matrices=[translation(7, -4), None, translation(-5, 9)])


@pytest.fixture
def photos(bracket, tmp_path):
    return save_bracket(bracket, tmp_path / "photos", ".jpg")
