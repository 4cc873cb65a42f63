"""Dialogs that show how a job went."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QTreeWidgetItem, QWidget

from hdrstudio.core.alignment.result import PairResult, Status
from hdrstudio.core.arrays import Shape
from hdrstudio.core.geometry import motion_of
from hdrstudio.gui.views import theme
from hdrstudio.gui.views.dialogs.dialog import Dialog, table
from hdrstudio.gui.views.line_plot import LinePlot, Series, spanning
from hdrstudio.gui.views.widgets import button, label, tip
from hdrstudio.gui.views.wording import METHOD_NAMES, counted, motion_text
from hdrstudio.project.model import Stack

if TYPE_CHECKING:
    from hdrstudio.pipeline.batch.run import StackResult
    from hdrstudio.pipeline.sequence.result import SequenceResult

_MOST_NOTES = 4


class MethodsDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        names: tuple[str, str],
        shape: Shape,
        ranked: Sequence[PairResult],
        use: Callable[[PairResult], None],
    ) -> None:
        super().__init__(parent, "Compare Methods")
        self.ranking = table("Methods, best first", ["Method", "Verdict", "Remaining", "Found"])
        for result in ranked:
            verdict, remaining_px = result.verdict, result.check.median_residual_px
            measured = remaining_px is not None and verdict.status is not Status.FAILED
            cells = [
                METHOD_NAMES[result.options.method],
                f"{verdict.status.title()}: {verdict.fault}" if verdict.fault else "Aligned",
                f"{remaining_px:.2f} px" if measured else "–",
                motion_text(motion_of(result.matrix, shape)),
            ]
            item = QTreeWidgetItem(self.ranking, cells)
            item.setIcon(1, theme.icon(verdict.status))
            item.setToolTip(1, tip(verdict.reason))
        self.ranking.setCurrentIndex(self.ranking.model().index(0, 0))

        def choose() -> None:
            use(ranked[self.ranking.currentIndex().row()])
            self.accept()

        self.use = button("Use this method", choose, primary=True)
        self.ranking.itemDoubleClicked.connect(lambda *_: choose())
        heading = label("{} against {}, best first.".format(*names), wrap=True)
        self.arrange(heading, self.ranking, main=self.use)
        self.resize(640, 0)


class BatchDialog(Dialog):
    """Stays open beside the window, so that one stack after another can be mended."""

    def __init__(
        self, parent: QWidget, results: Sequence[StackResult], show: Callable[[Stack], None]
    ) -> None:
        super().__init__(parent, "Processed")
        troubled, states = [each for each in results if each.troubled], [r.state for r in results]
        parts = [f"{counted(states.count('done'), 'stack')} done"]
        parts += [f"{n} done earlier" for n in [states.count("already done")] if n]
        parts += [
            f"{counted(n, 'single photograph')} skipped" for n in [states.count("single")] if n
        ]
        look = (
            f"{len(troubled)} to check: click one to open it" if troubled else "none needs a look"
        )
        self.troubled = table("Stacks that need a look", ["Stack", "What happened"])
        for result in troubled:
            # The folder would leave no room for the cause; the tooltip has it.
            message = result.message.removeprefix(f"{result.stack.paths[0].parent}{os.sep}")
            item = QTreeWidgetItem(self.troubled, [result.stack.title, message])
            item.setIcon(0, theme.icon("failed" if result.state == "error" else "doubtful"))
            item.setToolTip(1, tip(result.message))
        for signal in self.troubled.clicked, self.troubled.activated:
            signal.connect(lambda index: show(troubled[index.row()].stack))
        self.summary = label(f"{', '.join(parts)}; {look}.", wrap=True)
        self.arrange(self.summary, self.troubled)
        self.troubled.setVisible(bool(troubled))
        self.resize(720, 320 if troubled else 0)


class MotionDialog(Dialog):
    def __init__(self, parent: QWidget, result: SequenceResult) -> None:
        super().__init__(parent, "Sequence")
        samples = result.motion
        measured = np.array([each.measured for each in samples]).reshape(-1, 2)
        filtered = np.array([each.filtered for each in samples]).reshape(-1, 2)
        rejected = np.array([each.rejected for each in samples], bool)
        frames = np.array([each.frame for each in samples])
        within = np.arange(len(frames)) - np.searchsorted(frames, frames)
        time = frames + within / (within.max(initial=0) + 1)
        self.plots: list[LinePlot] = []
        parts: list[QWidget] = []
        for axis, name in enumerate(("Across", "Down")):
            # Scaled to the motion that was believed; wild measurements are pinned to the edge.
            reach = 1.5 * np.abs(filtered[:, axis]).max(initial=0) + 2
            seen = measured[:, axis].clip(-0.93 * reach, 0.93 * reach)
            series = [
                Series(time[~rejected], seen[~rejected], QColor("#bdbdbd"), "dots"),
                Series(time, filtered[:, axis], theme.ACCENT),
                Series(time[rejected], seen[rejected], theme.TROUBLE, "crosses"),
            ]
            self.plots.append(LinePlot(f"Motion {name.lower()}", "", 150))
            x = spanning(0.8, time.max(initial=1) + 0.2, 10)
            self.plots[-1].show_series(series, x, spanning(-reach, reach, 6, "+"))
            parts += [label(f"{name}, in pixels, over the frames", "heading"), self.plots[-1]]
        notes = [*result.errors, *result.notices]
        summary = (
            f"{counted(len(result.frames), 'frame')} written. The camera's motion from one "
            "exposure to the next: dots are measured, the line is filtered, and crosses are "
            f"rejected measurements ({rejected.sum() or 'none'})."
        )
        shown = [label(note, "muted", wrap=True) for note in notes[:_MOST_NOTES]]
        if len(notes) > _MOST_NOTES:
            shown.append(label(f"And {len(notes) - _MOST_NOTES} more.", "muted"))
            shown[-1].setToolTip(tip("\n".join(notes[_MOST_NOTES:40])))
        self.arrange(label(summary, wrap=True), *parts, *shown)
        self.resize(760, 520)
