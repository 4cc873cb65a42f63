"""Small controls, made one way everywhere: named for screen readers, and safe with any text."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QSignalBlocker, Qt
from PySide6.QtGui import QImage, QKeyEvent, QKeySequence, QMouseEvent, QValidator, QWheelEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QSlider,
    QSpinBox,
    QToolButton,
    QWidget,
)

from hdrstudio.core.arrays import Bytes

_UNDO_KEYS = QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo


def to_qimage(pixels: Bytes, scale: float = 1.0) -> QImage:
    """An image that owns its pixels, in the format that Qt paints fastest."""
    rgb = np.ascontiguousarray(pixels)
    shared = QImage(
        rgb.data, rgb.shape[1], rgb.shape[0], rgb.strides[0], QImage.Format.Format_RGB888
    )
    image = shared.convertToFormat(QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(scale)
    return image


def tip(text: str) -> str:
    """A tooltip that wraps, and in which markup stays text."""
    return f"<qt>{html.escape(text).replace(chr(10), '<br>')}</qt>" if text else ""


def menu_text(text: str) -> str:
    return text.replace("&", "&&")


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setProperty("role", role)
    made.setWordWrap(wrap)
    if wrap:
        made.setMinimumWidth(1)  # or one long file name would widen the window
    return made


def button(
    text: str, clicked: Callable[[], object], explanation: str = "", *, primary: bool = False
) -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tip(explanation))
    made.setProperty("primary", primary)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: clicked())
    return made


def tool_button(text: str, name: str, clicked: Callable[[], object]) -> QToolButton:
    made = QToolButton()
    made.setText(text)
    describe(made, name)
    made.clicked.connect(lambda: clicked())
    return made


def describe(widget: QWidget, name: str, explanation: str = "") -> None:
    widget.setAccessibleName(name)
    widget.setAccessibleDescription(explanation)
    widget.setToolTip(tip(explanation))


def row(*parts: QWidget | None, margins: tuple[int, int] = (0, 0)) -> QWidget:
    """Widgets side by side; None is a stretch."""
    made = QWidget()
    layout = QHBoxLayout(made)
    layout.setContentsMargins(*margins, *margins)
    layout.setSpacing(8)
    for part in parts:
        if part is None:
            layout.addStretch()
        else:
            layout.addWidget(part)
    return made


def form(parent: QWidget, rows: Iterable[tuple[str, QWidget] | QWidget]) -> QFormLayout:
    layout = QFormLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setVerticalSpacing(7)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for each in rows:
        if isinstance(each, tuple):
            layout.addRow(*each)
            layout.labelForField(each[1]).setToolTip(each[1].toolTip())
        else:
            layout.addRow(each)
    return layout


def flush(layout: QLayout) -> None:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(0)


class Choice(QComboBox):
    """Like the controls below, it calls `chosen` for the user's changes, not for `show_value`."""

    def __init__(
        self,
        name: str,
        options: Mapping[Any, str],
        chosen: Callable[[Any], object],
        explanation: str = "",
    ) -> None:
        super().__init__()
        describe(self, name, explanation)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(max(map(len, options.values()), default=14) * 3 // 4)
        self._options: dict[Any, str] = {}
        self.offer(options)
        self.currentIndexChanged.connect(lambda _: chosen(self.value()))

    def value(self) -> Any:
        return list(self._options)[self.currentIndex()]

    def offer(self, options: Mapping[Any, str]) -> None:
        if list(options.items()) != list(self._options.items()):
            self._options = dict(options)
            with QSignalBlocker(self):
                self.clear()
                self.addItems(list(options.values()))

    def show_value(self, value: Any) -> None:
        if value in self._options:
            with QSignalBlocker(self):
                self.setCurrentIndex(list(self._options).index(value))


class Number(QSpinBox):
    """With `automatic`, one step below the range, or no text, means None."""

    def __init__(
        self,
        name: str,
        limits: tuple[int, int],
        chosen: Callable[[Any], object],
        explanation: str = "",
        *,
        automatic: bool = False,
    ) -> None:
        super().__init__()
        describe(self, name, explanation)
        self.setRange(limits[0] - automatic, limits[1])
        self.setSpecialValueText("Automatic" if automatic else "")
        self.setKeyboardTracking(False)
        self.usual: int | None = None  # what automatic amounts to; stepping starts from there
        self.valueChanged.connect(lambda value: chosen(None if value < limits[0] else value))

    def show_value(self, value: int | None) -> None:
        wanted = self.minimum() if value is None else value
        if wanted != self.value():  # or it would wipe what is being typed
            with QSignalBlocker(self):
                self.setValue(wanted)

    def validate(self, text: str, cursor: int) -> tuple[QValidator.State, str, int]:
        if self.specialValueText() and not text:
            return QValidator.State.Acceptable, text, cursor
        return super().validate(text, cursor)

    def valueFromText(self, text: str) -> int:
        return super().valueFromText(text) if text else self.minimum()

    def event(self, event: QEvent) -> bool:
        """A text field would swallow Undo and every letter; they stay the window's shortcuts."""
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            undoing = any(map(event.matches, _UNDO_KEYS))
            typed, commanded = event.text(), event.modifiers() & Qt.KeyboardModifier.ControlModifier
            if undoing or (typed and typed.isprintable() and not (typed.isdigit() or commanded)):
                return False
        return super().event(event)

    def stepBy(self, steps: int) -> None:
        if self.usual is not None and self.value() == self.minimum():
            self.setValue(self.usual + steps)
        else:
            super().stepBy(steps)

    def stepEnabled(self) -> QSpinBox.StepEnabledFlag:
        both = self.StepEnabledFlag.StepUpEnabled | self.StepEnabledFlag.StepDownEnabled
        return both if self.usual is not None else super().stepEnabled()


class Switch(QCheckBox):
    def __init__(self, text: str, chosen: Callable[[bool], object], explanation: str = "") -> None:
        super().__init__(text)
        describe(self, text, explanation)
        self.toggled.connect(lambda on: chosen(on))

    def value(self) -> bool:
        return self.isChecked()

    def show_value(self, value: bool) -> None:
        with QSignalBlocker(self):
            self.setChecked(value)


class _Slider(QSlider):
    def __init__(self, reset: Callable[[], object]) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._reset = reset
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._reset()

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling a panel must not change the sliders that pass under the cursor."""
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


class Dial(QWidget):
    """A slider with its value beside it."""

    def __init__(
        self,
        name: str,
        limits: tuple[float, float, float],
        worded: Callable[[float], str],
        chosen: Callable[[float], object],
        explanation: str = "",
        usual: float | None = None,
    ) -> None:
        """`limits` are the lowest value, the highest and the step. A double click sets `usual`."""
        super().__init__()
        low, high, self._step = limits
        self._worded, self._reading = worded, label(role="muted")
        self.slider = _Slider(lambda: None if self.usual is None else chosen(self.usual))
        self.usual = usual
        describe(self.slider, name, explanation)
        self.setToolTip(self.slider.toolTip())
        self.setFocusProxy(self.slider)
        self.slider.setRange(round(low / self._step), round(high / self._step))
        self.slider.valueChanged.connect(lambda steps: chosen(round(steps * self._step, 6)))
        self._reading.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        widest = max((worded(high), worded(high - self._step), worded(low + self._step)), key=len)
        self._reading.setFixedWidth(self.fontMetrics().horizontalAdvance(widest) + 6)
        layout = QHBoxLayout(self)
        flush(layout)
        layout.addWidget(self.slider)
        layout.addWidget(self._reading)

    def widen_reading(self, text: str) -> None:
        """To line up with other dials, the longest of whose readings is `text`."""
        self._reading.setFixedWidth(self.fontMetrics().horizontalAdvance(text) + 6)

    def show_value(self, value: float) -> None:
        self._reading.setText(self._worded(value))
        with QSignalBlocker(self.slider):
            self.slider.setValue(round(value / self._step))
