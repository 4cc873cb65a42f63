"""The window's look."""

from __future__ import annotations

from functools import cache

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPalette
from PySide6.QtWidgets import QApplication

from hdrstudio.core.files.resources import RESOURCES

TEXT, MUTED, DIMMED = QColor("#dcdcdc"), QColor("#a8a8a8"), QColor("#777777")
WELL, RULE, ACCENT = QColor("#1e1e1e"), QColor("#404040"), QColor("#5b9be6")
TROUBLE = QColor("#f0626e")


@cache
def icon(name: str) -> QIcon:
    made = QIcon(str(RESOURCES / "icons" / f"{name}.svg"))
    faded = made.pixmap(80)
    with QPainter(faded) as painter:
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceIn)
        painter.fillRect(faded.rect(), QColor("#666666"))
    for side_px in 20, 40:  # a tool bar's icon, at 100% and at 200%
        smooth = Qt.TransformationMode.SmoothTransformation
        made.addPixmap(faded.scaledToWidth(side_px, smooth), QIcon.Mode.Disabled)
    return made


def apply_theme(app: QApplication) -> None:
    app.setStyle("Fusion")
    palette, role = QPalette(QColor("#3e3e3e"), QColor("#2a2a2a")), QPalette.ColorRole
    for each in role.WindowText, role.Text, role.ButtonText:
        palette.setColor(each, TEXT)
        palette.setColor(QPalette.ColorGroup.Disabled, each, DIMMED)
    palette.setColor(role.Base, QColor("#1f1f1f"))
    palette.setColor(role.Highlight, QColor("#3d5f88"))
    palette.setColor(role.HighlightedText, QColor("white"))
    palette.setColor(role.PlaceholderText, DIMMED)
    app.setPalette(palette)
    style = (RESOURCES / "style.qss").read_text(encoding="utf-8")
    app.setStyleSheet(style.replace("ICONS", (RESOURCES / "icons").as_posix()))
    app.setWindowIcon(QIcon(str(RESOURCES / "icon.png")))
