"""How the merge is shown and, for JPEG and the like, written."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtGui import QColor
from PySide6.QtWidgets import QWidget

from hdrstudio.core.exposure_text import stops_text
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.state.steps import Hdr
from hdrstudio.gui.views.line_plot import Axis, LinePlot, Series, spanning
from hdrstudio.gui.views.widgets import Choice, Dial, form, label

_MAPPERS = {"local": "Local", "global": "Global", "fusion": "Exposure fusion"}


def change_tone(session: Session, field: str, value: Any) -> None:
    if stack := session.stack:
        changed = replace(stack, tone=replace(stack.tone, **{field: value}))
        name = field.removesuffix("_ev").title()
        session.edit(changed, f"Change {name}", (field, session.stack_index))


class TonePanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._plotted = session, object()
        self.histogram = LinePlot("Histogram", "The merge's luminance, in stops from mid grey.", 78)
        self.mapper = Choice(
            "Tone mapper", _MAPPERS, partial(change_tone, session, "mapper"),
            "Local evens out the light and keeps detail. Global is one curve for the whole "
            "picture. Exposure fusion blends exposures, after Mertens.",
        )  # fmt: skip
        self.exposure = Dial(
            "Exposure", (-6, 6, 0.1), stops_text, partial(change_tone, session, "exposure_ev"),
            "Brightens or darkens the picture. HDR files keep their own scale.",
        )  # fmt: skip
        self.strength = Dial(
            "Strength", (0, 1, 0.01), "{:.0%}".format, partial(change_tone, session, "strength"),
            "How much of the scene's range is fitted to the screen.",
        )  # fmt: skip
        rows = ("Mapper", self.mapper), ("Exposure", self.exposure), ("Strength", self.strength)
        form(self, [label("Tone", "heading"), self.histogram, *rows])
        session.changed.connect(self._refresh)

    def _refresh(self) -> None:
        stack, toned = self._session.stack, self._session.toned
        if stack is None:
            return
        self.mapper.show_value(stack.tone.mapper)
        self.exposure.show_value(stack.tone.exposure_ev)
        self.strength.show_value(stack.tone.strength)
        legend_ev = stack.tone.exposure_ev if self._session.view.meter == "false colour" else None
        if toned is None:
            self.histogram.show_series([], Axis(0, 1), Axis(0, 1))
            self._plotted = None
        elif self._plotted != (toned[0].histogram, legend_ev):
            self._plotted = toned[0].histogram, legend_ev
            self._plot(toned[0], legend_ev)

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
