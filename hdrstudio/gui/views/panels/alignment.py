"""The alignment settings."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from hdrstudio.core.alignment.traces import HistogramTrace, MtbTrace
from hdrstudio.core.options.align import LIMITS, WARD_SHIFT_BITS
from hdrstudio.gui.state import edits
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.views.widgets import Choice, Number, Switch, form, label, row
from hdrstudio.gui.views.wording import METHOD_NAMES

_METHOD = (
    "Auto follows shift, roll and tilt to a fraction of a pixel.\n"
    "Bitmaps (Ward) and Histograms (Guthier) are the fastest, and move by whole pixels only.\n"
    "Patterns (Wu) follows shift and roll across very different exposures."
)
_LOCAL = (
    "Also undoes parallax, lens distortion and small movements, wherever that matches better.\n"
    "Auto is on for the method Auto, and off for the others."
)
_PROJECTION = (
    "A 360° panorama is aligned as a rotation of the sphere, and keeps its size and its tags.\n"
    "Auto goes by those tags. Choose 360° for equirectangular pictures that have none."
)
_PANORAMIC = 1.95  # narrower pictures are spared the choice of projection
_CHOICES = {"method": "Method", "local": "Local alignment"}
_NUMBERS = {
    "shift_bits": (
        "Shift bits",
        "How far to search. Each further bit doubles the reach, and the risk of a false match.",
    ),
    "tolerance": (
        "Tolerance",
        "Pixels within this many grey levels of the threshold are noise and do not vote. "
        "Raise it for noisy frames.",
    ),
    "percentile": (
        "Percentile",
        "The share of pixels that count as dark. Automatic takes the median, or 17 for very "
        "light pairs and 83 for very dark ones.",
    ),
    "own_step": ("Edge step", "δ1: the grey step that counts as an edge within a frame."),
    "mapped_step": ("Partner step", "δ2: how large that step must be in the other exposure."),
}


class AlignmentPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.method = Choice("Method", METHOD_NAMES, partial(self._change, "method"), _METHOD)
        self.local = Choice(
            "Local alignment",
            {"auto": "Auto", "on": "On", "off": "Off"},
            partial(self._change, "local"),
            _LOCAL,
        )
        self.projection = Choice(
            "Projection",
            {"auto": "Auto", "flat": "Flat", "sphere": "360°"},
            self._project,
            _PROJECTION,
        )
        self.numbers = {
            field: Number(
                name, LIMITS[field], partial(self._change, field),
                explanation if field.endswith("step") else f"{explanation}\nClear it for Auto.",
                automatic=not field.endswith("step"),
            )
            for field, (name, explanation) in _NUMBERS.items()
        }  # fmt: skip
        self.reach, self._hint = label(role="muted"), label(role="muted", wrap=True)
        self.own = Switch(
            "Own settings for this frame", self._separate, "The other frames keep the stack's."
        )
        fields: dict[str, QWidget] = {**self.numbers}
        fields["shift_bits"] = row(self.numbers["shift_bits"], self.reach)
        fields["shift_bits"].setToolTip(self.numbers["shift_bits"].toolTip())
        self._form = form(
            self,
            [
                label("Alignment", "heading"),
                ("Method", self.method),
                ("Local", self.local),
                ("Projection", self.projection),
                *((_NUMBERS[field][0], widget) for field, widget in fields.items()),
                self._hint,
                self.own,
            ],
        )
        session.changed.connect(self._refresh)

    def _change(self, field: str, value: Any) -> None:
        if stack := self._session.stack:
            options = replace(stack.plan.options_for(self._session.frame), **{field: value})
            name = _NUMBERS[field][0] if field in _NUMBERS else _CHOICES[field]
            edits.change_options(self._session, options, f"Change {name.title()}")

    def _project(self, projection: Any) -> None:
        """The stack's, even while a frame has settings of its own."""
        if stack := self._session.stack:
            options = replace(stack.plan.options, projection=projection)
            self._session.edit(stack.with_plan(options=options), "Change Projection")

    def _separate(self, own: bool) -> None:
        if stack := self._session.stack:
            options = stack.plan.options if own else None
            self._session.edit(
                stack.with_frame(self._session.frame, options=options), "Own Settings"
            )

    def _refresh(self) -> None:
        session, stack = self._session, self._session.stack
        if stack is None:
            return
        options = stack.plan.options_for(session.frame)
        pair = session.alignment.frames[session.frame].pair if session.alignment else None
        thresholded = pair is not None and isinstance(pair.trace, MtbTrace | HistogramTrace)
        usual = {
            "shift_bits": WARD_SHIFT_BITS,
            "tolerance": replace(options, tolerance=None).effective_tolerance,
            "percentile": getattr(pair and pair.trace, "percentile", 50),
        }
        self.method.show_value(options.method)
        self.local.show_value(options.local)
        for field, number in self.numbers.items():
            number.usual = usual.get(field)
            number.show_value(getattr(options, field))
            if field in usual:
                number.setSpecialValueText(f"Auto ({usual[field]})" if thresholded else "Auto")
            else:
                self._form.setRowVisible(number, options.method == "mltp")
        shape = session.loaded.bracket.shape if session.loaded else None
        self.projection.show_value(projection := stack.plan.options.projection)
        sphere = session.alignment and session.alignment.sphere
        wide = shape is not None and shape[1] > _PANORAMIC * shape[0]
        self._form.setRowVisible(self.projection, bool(wide or sphere or projection != "auto"))
        reach = f"±{options.reach_px(shape)} px" if shape else ""
        self.reach.setText("Any rotation" if sphere and sphere.turns else reach)
        self._hint.setText(
            "With this method, tolerance and percentile only shape the bitmap views."
        )
        changed = options.tolerance is not None or options.percentile is not None
        self._form.setRowVisible(self._hint, changed and not options.whole_pixels_only)
        own = stack.plan.of_frame(session.frame).options is not None
        self.own.show_value(own)
        self.own.setEnabled(own or session.frame != session.reference)
