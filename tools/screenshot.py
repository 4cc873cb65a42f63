"""Takes the README's picture of the demo: `python -m tools.screenshot`."""

from __future__ import annotations

import time
from pathlib import Path

from PySide6.QtCore import QStandardPaths
from PySide6.QtWidgets import QApplication

from hdrstudio.gui.app import prepare
from hdrstudio.gui.window import MainWindow

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "window.jpg"
_QUIET_S = 1.0  # the looks' thumbnails are drawn only after a pause


def main() -> None:
    app = QApplication([])
    prepare(app)
    QStandardPaths.setTestModeEnabled(True)  # leaves the user's own settings alone
    window = MainWindow()
    window.resize(1440, 780)
    window.show()
    for command in "demo", "merge", "fit":
        window.trigger(command)
        quiet_from = time.monotonic()
        while time.monotonic() < quiet_from + _QUIET_S:
            time.sleep(0.01)
            app.processEvents()
            if any(worker.busy for worker in window.workers):
                quiet_from = time.monotonic()
    window.grab().save(str(PICTURE), quality=92)
    window.close_without_saving()
    window.wait_for_workers()


if __name__ == "__main__":
    main()
