"""The strips above and below the canvas: the tool's options, and the view's."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtWidgets import QButtonGroup, QHBoxLayout, QSizePolicy, QToolButton, QWidget

from hdrstudio.core.exposure_text import stops_text
from hdrstudio.core.geometry import motion_of
from hdrstudio.gui.state import edits
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.state.view import PAIR_MODES
from hdrstudio.gui.views.viewer.figure_view import shown_figure
from hdrstudio.gui.views.viewer.scene import mismatch_of
from hdrstudio.gui.views.widgets import (
    Choice,
    Dial,
    Switch,
    button,
    describe,
    label,
    row,
    tool_button,
)
from hdrstudio.gui.views.wording import motion_text

_FIGURES = ("check", "field", "pyramid", "surface", "histograms", "search")
_MOST_LEVELS = 12


class Segments(QWidget):
    """A few buttons of which one is down."""

    def __init__(
        self, name: str, options: Mapping[Any, str], chosen: Callable[[Any], object]
    ) -> None:
        super().__init__()
        self.buttons: dict[Any, QToolButton] = {}
        layout, group = QHBoxLayout(self), QButtonGroup(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(1)
        for value, text in options.items():
            self.buttons[value] = made = tool_button(
                text, f"{name}: {text}", partial(chosen, value)
            )
            made.setCheckable(True)
            group.addButton(made)
            layout.addWidget(made)

    def show_value(self, value: Any, offered: Any = None) -> None:
        self.buttons[value].setChecked(True)
        for each, made in self.buttons.items():
            made.setVisible(offered is None or each in offered)


class Bar(QWidget):
    def __init__(self, *parts: QWidget | None) -> None:
        super().__init__()
        strip = row(*parts, margins=(10, 4))
        strip.setObjectName("bar")
        strip.setMinimumHeight(self.fontMetrics().height() + 21)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(strip)
        # Switching views must not resize the panes.
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)


def _frame_names(session: Session) -> dict[int, str]:
    if session.loaded is None:
        return {}
    bracket = session.loaded.bracket
    return {index: bracket.frames[index].name for index in bracket.darkest_first}


class ViewBar(Bar):
    def __init__(self, session: Session) -> None:
        look = session.look
        self.partner = Choice(
            "Partner", {}, lambda index: look(partner=index), "The frame to compare this one with."
        )
        self.figures = Segments(
            "Figure", {name: name.title() for name in _FIGURES}, lambda name: look(figure=name)
        )
        self.bitmap = Choice("Bitmap", {}, lambda kind: look(bitmap=kind))
        self.bitmap.setMinimumContentsLength(17)
        self.levels = Segments(
            "Pyramid level", {n: str(n) for n in range(_MOST_LEVELS)}, lambda n: look(level=n)
        )
        self.levels.setObjectName("levels")
        for made in self.levels.buttons.values():  # a crowded bar narrows the lists instead
            made.setMinimumWidth(made.fontMetrics().horizontalAdvance(made.text()) + 8)
        for choice in self.partner, self.bitmap:
            choice.setMinimumWidth(choice.sizeHint().width() * 2 // 3)
        self.exposure = Dial(
            "Viewing exposure", (-6, 6, 0.5), stops_text, lambda ev: look(exposure_ev=ev),
            "Brightens or darkens the view only.",
        )  # fmt: skip
        self.exposure.setFixedWidth(150)
        self.meter = Segments(
            "Show",
            {"none": "Picture", "false colour": "False colour", "clipping": "Clipping"},
            lambda meter: look(meter=meter),
        )
        self.ghosts = Switch(
            "Show ghost mask", lambda on: look(ghosts=on), "Tints the areas where something moved."
        )
        self.split = Switch(
            "Before and after", lambda on: look(split=on, tool="pan"),
            "The reference frame on the left of a line that you drag.",
        )  # fmt: skip
        self.when = Segments(
            "Alignment",
            {"before": "Before", "transform": "Transform", "after": "After"},
            session.show_stage,
        )
        self.score = label(role="muted")
        describe(
            self.score, "Mismatch", "How much the frames differ, noise included. Lower is better."
        )
        self._level = row(label("Level", "muted"), self.levels)
        self._with = row(label("With", "muted"), self.partner)
        super().__init__(
            self.figures, self.meter, self._with, self.bitmap, self._level, self.score, None,
            self.split, self.ghosts, self.exposure, self.when,
        )  # fmt: skip
        self._session = session
        session.changed.connect(self._refresh)

    def _refresh(self) -> None:
        session, view, compared = self._session, self._session.view, self._session.compared
        mode, matched = view.mode, view.mode in ("overlay", "difference", "wipe", "blink")
        for widget, shown in (
            (self._with, mode in PAIR_MODES),
            (self.figures, mode == "inspect"),
            (self.bitmap, mode == "bitmaps"),
            (self._level, mode == "bitmaps" and compared is not None),
            (self.score, matched),
            (self.exposure, matched or mode == "frame"),
            (self.meter, mode == "hdr"),
            (self.split, mode == "hdr"),
            (self.ghosts, mode == "hdr"),
            (self.when, mode not in ("hdr", "inspect")),
        ):
            widget.setVisible(shown)
        self.setEnabled(session.loaded is not None)
        self.partner.offer(
            {at: n for at, n in _frame_names(session).items() if at != session.frame}
        )
        if session.loaded is not None:
            self.partner.show_value(session.partner)
        self.exposure.show_value(view.exposure_ev)
        self.meter.show_value(view.meter)
        self.split.show_value(view.split)
        self.ghosts.show_value(view.ghosts)
        self.ghosts.setEnabled(session.stack is not None and session.stack.merge.deghost)
        self.when.show_value(session.stage, None if session.has_fields else ("before", "after"))
        names = session.inspected.figures.names if session.inspected else None
        self.figures.show_value(shown_figure(session), names)
        score = mismatch_of(session) if matched else None
        self.score.setText("" if score is None else f"Mismatch {score:.1f}")
        if compared is not None:
            from hdrstudio.inspection.render.bitmap_picture import KINDS

            self.bitmap.offer(KINDS)
            self.bitmap.show_value(view.bitmap)
            levels = compared.bitmaps.levels
            self.levels.show_value(min(view.level, levels[-1]), levels)


class MoveBar(Bar):
    """Shown with the Move tool, and while a place is being previewed."""

    def __init__(self, session: Session, refine: Callable[[], None]) -> None:
        self.place, self._hint = label(), label(role="muted")
        self.keep = button("Keep", self._keep, "Place the frame here.")
        self.refine = button("Refine from here", refine, "Settle on the nearest exact match.")
        self.reset = button("Reset", self._reset, "Back to where the search puts it.")
        super().__init__(self.place, self._hint, None, self.keep, self.refine, self.reset)
        self._session = session
        session.changed.connect(self._refresh)

    def _keep(self) -> None:
        edits.place(self._session, np.array(self._session.view.preview), "Move Frame")

    def _reset(self) -> None:
        if self._session.view.preview is None:
            edits.reset_placement(self._session)
        self._session.look(preview=None)

    def _refresh(self) -> None:
        session, view, stack = self._session, self._session.view, self._session.stack
        moving, previewing = view.tool == "move", view.preview is not None
        shown = (moving or previewing) and view.mode not in ("hdr", "inspect")
        self.setVisible(shown and session.loaded is not None)
        if session.loaded is None or stack is None:
            return
        movable = session.reference not in (None, session.frame)
        motion = motion_of(session.matrix_of(session.frame), session.loaded.bracket.shape)
        self.place.setText(motion_text(motion) if movable else "The reference stays put.")
        hint = "Drag, or arrow keys · Shift: finer · Ctrl: turn" if moving else "Preview"
        self._hint.setText(hint if movable else "Pick another frame to move.")
        self.keep.setVisible(previewing and not moving and movable)
        self.refine.setEnabled(movable)
        self.reset.setEnabled(previewing or stack.plan.of_frame(session.frame).manual is not None)


class BrushBar(Bar):
    def __init__(self, session: Session) -> None:
        look = session.look
        self.meaning = Segments(
            "Paint",
            {"ignore": "Ignore", "use": "Align on", "erase": "Erase"},
            lambda meaning: look(meaning=meaning),
        )
        self.source = Choice(
            "Source frame", {}, lambda index: look(source=index),
            "The painted area is taken from this frame alone.",
        )  # fmt: skip
        self.form = Segments("Shape", {False: "Brush", True: "Box"}, lambda on: look(boxes=on))
        self.across = Dial(
            "Brush size", (10, 240, 2), lambda px: f"{px:.0f} px", lambda px: look(brush_px=px)
        )
        self.across.setFixedWidth(170)
        self.clear = button("Clear", lambda: edits.clear_painting(session), "Remove all painting.")
        self._take = row(label("Take from", "muted"), self.source)
        super().__init__(self.meaning, self._take, None, self.form, self.across, None, self.clear)
        self._session = session
        session.changed.connect(self._refresh)

    def _refresh(self) -> None:
        view, stack, hdr = self._session.view, self._session.stack, self._session.view.mode == "hdr"
        ready = self._session.loaded is not None
        self.setVisible(view.tool == "brush" and view.mode != "inspect" and ready)
        self.meaning.setVisible(not hdr)
        self._take.setVisible(hdr)
        self.source.offer({**_frame_names(self._session), None: "All frames (erase)"})
        self.source.show_value(view.source)
        self.meaning.show_value(view.meaning)
        self.form.show_value(view.boxes)
        self.across.show_value(view.brush_px)
        self.across.setEnabled(not view.boxes)
        self.clear.setEnabled(bool(stack and (stack.merge.sources if hdr else stack.plan.mask)))
