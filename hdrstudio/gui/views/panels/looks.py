"""The built-in looks and the user's presets, each as a thumbnail of the picture."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QIcon, QPixmap
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QToolButton, QWidget

from hdrstudio.core.errors import HdrStudioError
from hdrstudio.core.options.looks import LOOKS
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.gui.state.finishing import use_look
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.views.widgets import (
    button,
    flush,
    form,
    label,
    menu_text,
    row,
    tip,
    to_qimage,
    tool_button,
)
from hdrstudio.project.presets import load_preset, preset_files

_ACROSS, _THUMBNAIL = 4, QSize(56, 40)
_AT_REST_MS = 120
_SHORT_NAMES = {"Black and white": "B & W"}


class LooksPanel(QWidget):
    def __init__(self, session: Session, trigger: Callable[[str], None]) -> None:
        super().__init__()
        self._session = session
        self._looks: dict[str, ToneOptions] = {}
        self.buttons: dict[str, QToolButton] = {}
        self._drawn_for: object = None
        self._undrawn: Iterator[str] = iter(())
        # One thumbnail at a time, and only once the sliders rest, so that they stay fluid.
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._draw_next)
        self.save = button(
            "Save…", lambda: trigger("save_preset"), "Keep these settings as a preset."
        )
        self.to_all = button(
            "To all", lambda: trigger("apply_to_all"),
            "Give every stack these settings. Each keeps its own crop.",
        )  # fmt: skip
        strip = QWidget()
        strip.setObjectName("looks")
        self._grid = QGridLayout(strip)
        flush(self._grid)
        self._unread = label(role="muted", wrap=True)
        heading = row(label("Look", "heading"), None, self.save, self.to_all)
        form(self, [heading, strip, self._unread])
        self.reload()
        session.changed.connect(self._refresh)

    def reload(self) -> None:
        self._looks, faults = {name.capitalize(): look for name, look in LOOKS.items()}, []
        for name, path in preset_files().items():
            try:
                self._looks.setdefault(name, load_preset(path))
            except HdrStudioError as error:
                faults.append(f"The preset {name} was left out: {error.cause}.")
        self._unread.setText("\n".join(faults))
        self._unread.setVisible(bool(faults))
        for made in self.buttons.values():
            made.hide()
            made.deleteLater()
        self.buttons = {name: self._button(name) for name in self._looks}
        for at, made in enumerate(self.buttons.values()):
            self._grid.addWidget(made, *divmod(at, _ACROSS))
        self._drawn_for = None
        self._refresh()

    def _button(self, name: str) -> QToolButton:
        room_px = _THUMBNAIL.width() + 4
        short = self.fontMetrics().elidedText(
            _SHORT_NAMES.get(name, name), Qt.TextElideMode.ElideRight, room_px
        )
        made = tool_button(menu_text(short), f"Look: {name}", partial(self._use, name))
        made.setToolTip(tip(name))
        made.setCheckable(True)
        made.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        made.setIconSize(_THUMBNAIL)
        made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        return made

    def _use(self, name: str) -> None:
        use_look(self._session, name, self._looks[name])
        self._refresh()

    def _refresh(self) -> None:
        stack, analysed = self._session.stack, self._session.analysed
        self.to_all.setEnabled(len(self._session.project.stacks) > 1)
        if stack is None:
            return
        for name, look in self._looks.items():
            self.buttons[name].setChecked(stack.tone.with_look(look) == stack.tone)
        wanted = analysed, stack.tone.temperature_k, stack.tone.tint
        if wanted != self._drawn_for:
            self._drawn_for, self._undrawn = wanted, iter(self._looks)
            self._timer.start(_AT_REST_MS)

    def _draw_next(self) -> None:
        stack, analysed, name = (
            self._session.stack,
            self._session.analysed,
            next(self._undrawn, None),
        )
        if name is None or stack is None:
            return
        size = _THUMBNAIL * self.devicePixelRatioF()
        pixmap = QPixmap(size)
        pixmap.fill(Qt.GlobalColor.transparent)
        if analysed is not None:
            tone_map = analysed[1].tone_map(stack.tone.with_look(self._looks[name]))
            pixels = analysed[0].picture.thumbnail(tone_map, size.width(), size.height())
            pixmap = QPixmap.fromImage(to_qimage(pixels))
        pixmap.setDevicePixelRatio(self.devicePixelRatioF())
        self.buttons[name].setIcon(QIcon(pixmap))
        self._timer.start(0)
