"""The crop tool's options."""

from __future__ import annotations

from functools import partial

from PySide6.QtGui import QResizeEvent

from hdrstudio.core.options.tone import LIMITS
from hdrstudio.gui.state import finishing
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.views.viewer.bars import Bar
from hdrstudio.gui.views.widgets import Choice, Dial, button, label, tip, tool_button
from hdrstudio.warping.framing import framed_area

_ROOMY_PX = 680  # a narrower bar keeps only its controls
_RATIOS = (1, 1), (3, 2), (4, 3), (5, 4), (16, 9), (2, 3), (3, 4), (4, 5), (9, 16)
_ASPECTS = {None: "Free", 0.0: "Original"} | {
    wide / high: f"{wide}:{high}" for wide, high in _RATIOS
}


class CropBar(Bar):
    def __init__(self, session: Session) -> None:
        self.aspect = Choice(
            "Proportions", _ASPECTS, partial(finishing.choose_aspect, session), "Width to height."
        )
        self.straighten = Dial(
            "Straighten", (*LIMITS["straighten_degrees"], 0.1), "{:+.1f}°".format,
            partial(finishing.change_tone, session, "straighten_degrees"),
            "Turns the picture clockwise. The arrow keys step by 0.1°.", usual=0.0,
        )  # fmt: skip
        self.straighten.setMaximumWidth(220)
        self.straighten.setMinimumWidth(130)
        self.level = tool_button(
            "Level", "Level", lambda: session.look(levelling=not session.view.levelling)
        )
        self.level.setCheckable(True)
        self.level.setToolTip(
            tip("Then drag along a horizon or an upright. Ctrl-drag does it too.")
        )
        self._name, self._size = label("Straighten", "muted"), label(role="muted")
        self.reset = button("Reset", partial(finishing.reset_framing, session))
        self.done = button("Done", lambda: session.look(tool="pan"), primary=True)
        super().__init__(
            self.aspect, self._name, self.straighten, self.level, None,
            self._size, self.reset, self.done,
        )  # fmt: skip
        self._session = session
        session.changed.connect(self._refresh)

    def resizeEvent(self, event: QResizeEvent) -> None:
        for part in self._name, self._size:
            part.setVisible(self.width() >= _ROOMY_PX)

    def _refresh(self) -> None:
        view, stack, analysed = self._session.view, self._session.stack, self._session.analysed
        self.setVisible(view.tool == "crop" and analysed is not None)
        if stack is None or analysed is None:
            return
        self.aspect.show_value(view.aspect)
        self.straighten.show_value(stack.tone.straighten_degrees)
        self.level.setChecked(view.levelling)
        self.reset.setEnabled(stack.tone.reframed)
        kept = framed_area(analysed[1].shape, stack.tone.straighten_degrees, stack.tone.crop)
        self._size.setText(f"{kept.width} × {kept.height}")
