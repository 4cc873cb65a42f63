"""How the merge is shown and, for JPEG and the like, written."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QColor
from PySide6.QtWidgets import QWidget

from hdrstudio.core.exposure_text import stops_text
from hdrstudio.core.options.tone import LIMITS, ToneOptions
from hdrstudio.gui.state.finishing import change_tone, finish
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.state.steps import Hdr
from hdrstudio.gui.views.line_plot import Axis, LinePlot, Series, spanning
from hdrstudio.gui.views.widgets import Choice, Dial, button, form, label, row

_MAPPERS = {"local": "Local", "global": "Global", "fusion": "Exposure fusion"}
_MIREDS_PER_K = -1e6  # the slider steps evenly in mireds, as the eye does, and warmer is right
_ADJUSTMENTS = {
    "highlights": "Darkens or lightens the bright areas, and keeps their detail.",
    "shadows": "Darkens or lightens the dark areas, and keeps their detail.",
    "contrast": "Of the whole picture.",
    "detail": "Local contrast: texture and small shapes.",
    "saturation": "At its lowest, the picture is black and white.",
}


def _signed(value: float) -> str:
    return f"{value:+.0f}".replace("-", "−") if round(value) else "0"


class TonePanel(QWidget):
    def __init__(self, session: Session, trigger: Callable[[str], None]) -> None:
        super().__init__()
        self._session, self._plotted = session, object()
        self.histogram = LinePlot("Histogram", "The merge's luminance, in stops from mid grey.", 78)
        self.mapper = Choice(
            "Tone mapper", _MAPPERS, partial(change_tone, session, "mapper"),
            "Local evens out the light and keeps detail. Global is one curve for the whole "
            "picture. Exposure fusion blends exposures, after Mertens.",
        )  # fmt: skip
        self.exposure = self._dial(
            "exposure_ev", (-6, 6, 0.1), stops_text,
            "Brightens or darkens the picture. HDR files keep their own scale.",
        )  # fmt: skip
        self.strength = self._dial(
            "strength", (0, 1, 0.01), "{:.0%}".format,
            "How much of the scene's range is fitted to the screen.",
        )  # fmt: skip
        self.adjustments = {
            name: self._dial(name, (-1, 1, 0.01), lambda value: _signed(100 * value), explanation)
            for name, explanation in _ADJUSTMENTS.items()
        }
        low, high = (_MIREDS_PER_K / kelvins for kelvins in LIMITS["temperature_k"])
        self.temperature = Dial(
            "Temperature", (low, high, 1), lambda at: f"{50 * round(_MIREDS_PER_K / at / 50)} K",
            lambda at: change_tone(session, "temperature_k", round(_MIREDS_PER_K / at)),
            "The light that is shown as white: higher is a warmer picture. Files other than RAW "
            "count as shot at 6500 K.",
        )  # fmt: skip
        self.tint = self._dial("tint", (*LIMITS["tint"], 1), _signed, "Greener or pinker.")
        self.as_shot = button(
            "As shot",
            partial(finish, session, "Reset White Balance", temperature_k=None, tint=None),
            "The camera's own white balance.",
        )
        self.pick = button(
            "Pick", lambda: trigger("picker"), "Then click something that should be grey or white."
        )
        light = {"exposure": self.exposure, "strength": self.strength, **self.adjustments}
        colour = {"temperature": self.temperature, "tint": self.tint}
        colour["saturation"] = light.pop("saturation")
        for dial in *light.values(), *colour.values():
            dial.widen_reading("25000 K")
        colour_heading = row(label("Colour", "heading"), None, self.pick, self.as_shot)
        colour_heading.setContentsMargins(0, 10, 0, 0)
        layout = form(
            self,
            [
                label("Light", "heading"),
                ("Mapper", self.mapper),
                *((name.title(), dial) for name, dial in light.items()),
                colour_heading,
                *((name.title(), dial) for name, dial in colour.items()),
                self.histogram,
            ],
        )
        layout.setVerticalSpacing(4)
        session.changed.connect(self._refresh)

    def _dial(
        self,
        field: str,
        limits: tuple[float, float, float],
        worded: Callable[[float], str],
        explanation: str,
    ) -> Dial:
        name, chosen = field.partition("_")[0].title(), partial(change_tone, self._session, field)
        explanation += " A double click resets it."
        return Dial(name, limits, worded, chosen, explanation, getattr(ToneOptions, field))

    def _refresh(self) -> None:
        stack, analysed = self._session.stack, self._session.analysed
        if stack is None:
            return
        tone = stack.tone
        self.mapper.show_value(tone.mapper)
        self.exposure.show_value(tone.exposure_ev)
        self.strength.show_value(tone.strength)
        for name, dial in self.adjustments.items():
            dial.show_value(getattr(tone, name))
        for control in self.temperature, self.tint, self.pick:
            control.setEnabled(analysed is not None)
        self.as_shot.setEnabled((tone.temperature_k, tone.tint) != (None, None))
        shot_k, shot_tint = analysed[1].white_balance.as_shot if analysed else (6500, 10)
        self.temperature.usual, self.tint.usual = _MIREDS_PER_K / shot_k, shot_tint
        self.temperature.show_value(_MIREDS_PER_K / (tone.temperature_k or shot_k))
        self.tint.show_value(shot_tint if tone.tint is None else tone.tint)
        legend_ev = tone.exposure_ev if self._session.view.meter == "false colour" else None
        if analysed is None:
            self.histogram.show_series([], Axis(0, 1), Axis(0, 1))
            self._plotted = None
        elif self._plotted != (analysed[0].histogram, legend_ev):
            self._plotted = analysed[0].histogram, legend_ev
            self._plot(analysed[0], legend_ev)

    def _plot(self, hdr: Hdr, legend_ev: float | None) -> None:
        from hdrstudio.tonemap.meters import FALSE_COLOUR_LEGEND

        edges, heights = hdr.histogram.edges_stops, hdr.histogram.shares**0.5
        band = [
            (stops - legend_ev - 0.5, stops - legend_ev + 0.5, QColor(*colour))
            for stops, colour in FALSE_COLOUR_LEGEND
            if legend_ev is not None
        ]
        start = edges[(hdr.histogram.shares.cumsum() > 1e-3).argmax()] - 0.5
        area = Series((edges[1:] + edges[:-1]) / 2, heights, QColor("#9a9a9a"), "area")
        x, y = spanning(start, edges[-1], 9, "+"), Axis(0, heights.max() * 1.08 + 1e-9)
        self.histogram.show_series([area], x, y, band)
