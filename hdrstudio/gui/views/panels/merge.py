"""The merge's settings, and the camera's response curve."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QWidget

from hdrstudio.gui.state.session import Session
from hdrstudio.gui.views.line_plot import Axis, LinePlot, Series, spanning
from hdrstudio.gui.views.widgets import Choice, Dial, Switch, button, form, label, row

if TYPE_CHECKING:
    from hdrstudio.merging.response.curve import Response

_RESPONSES = {
    "auto": "Automatic",
    "debevec": "Debevec–Malik",
    "mitsunaga": "Mitsunaga–Nayar",
    "srgb": "sRGB",
    "linear": "Linear",
}
_CHANNELS = QColor("#f0626e"), QColor("#5fbf8a"), QColor("#5b9be6")
_LOWEST_STOPS = -8
_F_NUMBERS = (
    1,
    1.2,
    1.4,
    1.8,
    2,
    2.4,
    2.8,
    3.5,
    4,
    4.5,
    5.6,
    6.3,
    6.7,
    7.1,
    8,
    9.5,
    11,
    13,
    16,
    22,
    32,
)
_ISOS = 25, 50, 64, 80, 100, 125, 160, 200, 250, 320, 400, 640, 800, 1600, 3200, 6400, 12800


def _typed(text: str) -> float | None:
    return float(text) if text else None


def _show_setting(
    choice: Choice, pattern: str, usual: tuple[float, ...], typed: float | None
) -> None:
    values = sorted({*usual, typed or usual[0]})
    choice.offer({"": "As recorded"} | {f"{v:g}": pattern.format(v) for v in values})
    choice.show_value(f"{typed:g}" if typed else "")


class MergePanel(QWidget):
    def __init__(self, session: Session, trigger: Callable[[str], None]) -> None:
        super().__init__()
        self._session = session
        self.deghost = Switch(
            "Remove ghosts", lambda on: self._change("Remove Ghosts", deghost=on),
            "Takes what moved from one exposure only, and detail from the sharp ones.",
        )  # fmt: skip
        self.strength = Dial(
            "Ghost removal strength", (0, 1, 0.05), "{:.0%}".format,
            lambda value: self._change("Change Ghost Strength", ghost_strength=value),
            "Higher catches fainter movement, and lets in more noise.",
        )  # fmt: skip
        self.absolute = Switch(
            "Absolute scale", lambda on: self._change("Change Scale", absolute=on),
            "Scale by the camera's settings, so that the brackets of a panorama match.",
        )  # fmt: skip
        self.aperture = Choice(
            "Aperture", {}, lambda text: self._change("Change Aperture", f_number=_typed(text)),
            "A manual lens records none, and an absolute scale needs it.",
        )  # fmt: skip
        self.iso = Choice(
            "ISO", {}, lambda text: self._change("Change ISO", iso=_typed(text)),
            "For files that record none, or a wrong one.",
        )  # fmt: skip
        self.response = Choice(
            "Response", _RESPONSES, lambda name: self._change("Change Response", response=name),
            "How the camera's tone curve is found. RAW files are linear and need none.",
        )  # fmt: skip
        self.curves = LinePlot(
            "Response curves", "Light in stops from mid grey, against pixel value, per channel.", 96
        )
        self._used = label(role="muted")
        self.save = button("Save…", lambda: trigger("save_curve"), "Keep this curve for later.")
        load = button("Load…", lambda: trigger("load_curve"), "Use a saved curve.")
        self._form = form(
            self,
            [
                label("Merge", "heading"),
                self.deghost,
                ("Strength", self.strength),
                self.absolute,
                ("Aperture", self.aperture),
                ("ISO", self.iso),
                ("Response", self.response),
                self.curves,
                row(self._used, None, load, self.save),
            ],
        )
        self._plot(None)
        session.changed.connect(self._refresh)

    def _change(self, name: str, **changes: Any) -> None:
        if stack := self._session.stack:
            gesture = (name, self._session.stack_index) if "ghost_strength" in changes else None
            self._session.edit(stack.with_merge(**changes), name, gesture)

    def _refresh(self) -> None:
        stack, toned = self._session.stack, self._session.toned
        if stack is None:
            return
        options = stack.merge
        self.deghost.show_value(options.deghost)
        self.strength.show_value(options.ghost_strength)
        self.strength.setEnabled(options.deghost)
        self.absolute.show_value(options.absolute)
        _show_setting(self.aperture, "f/{:g}", _F_NUMBERS, options.f_number)
        _show_setting(self.iso, "{:g}", _ISOS, options.iso)
        for each in self.aperture, self.iso:
            self._form.setRowVisible(
                each, bool(options.absolute or options.f_number or options.iso)
            )
        self.response.offer(
            {options.response: Path(options.response).name} | _RESPONSES
            if options.response not in _RESPONSES
            else _RESPONSES
        )
        self.response.show_value(options.response)
        self.save.setEnabled(toned is not None)
        response = None if toned is None else toned[0].merged.response
        self._used.setText("" if response is None else _RESPONSES[response.method])
        if response is not self._plotted:  # drawing it would slow the finishing sliders
            self._plot(response)

    def _plot(self, response: Response | None) -> None:
        self._plotted = response
        curves = np.empty((0, 256)) if response is None else response.curves
        stops = np.log2(curves.clip(1e-6) / 0.18)
        series = [
            Series(np.arange(256), each, colour)
            for each, colour in zip(stops, _CHANNELS, strict=False)
        ]
        levels = Axis(0, 255, {level: str(level) for level in (0, 64, 128, 192, 255)})
        light = spanning(_LOWEST_STOPS, stops.max(initial=2) + 0.5, 4, "+")
        self.curves.show_series(series, levels, light)
