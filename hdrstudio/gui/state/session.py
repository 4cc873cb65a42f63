"""The open project, the view of it, and the results that follow from both.

Widgets only read from here and ask for edits. After each change the session works out the first
result that is out of date, has a worker make it, and repeats until all is current.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from PySide6.QtCore import QObject, Signal

from hdrstudio.core.alignment.field import DisplacementField
from hdrstudio.core.alignment.result import Alignment, Status
from hdrstudio.core.arrays import Matrix
from hdrstudio.core.errors import HdrStudioError
from hdrstudio.core.options.align import Device
from hdrstudio.core.options.tone import ToneOptions, analysed_part
from hdrstudio.core.runtime.progress import Progress
from hdrstudio.gui.state import steps
from hdrstudio.gui.state.steps import Compared, Hdr, Inspected, Loaded
from hdrstudio.gui.state.view import HDR_TOOLS, Stage, View
from hdrstudio.gui.state.worker import Worker
from hdrstudio.project.history import History
from hdrstudio.project.model import Outcome, Project, Stack, outcomes_of

if TYPE_CHECKING:
    from hdrstudio.tonemap.analysis import Analysis
    from hdrstudio.tonemap.mapping import ToneMap

_PAUSE_S = 0.15


@dataclass(frozen=True)
class _Step:
    name: str
    inputs: object  # the result is current while these compare equal
    message: str
    work: Callable[[Progress], Any]


class Session(QObject):
    changed = Signal()
    failed = Signal(object)  # an HdrStudioError
    retried = Signal()  # what had failed or was cancelled is tried again, or left behind

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.history, self.stack_index, self.view = History(Project()), 0, View()
        self.device: Device = "cpu"
        self.outcomes: dict[tuple[Path, ...], tuple[Outcome, ...]] = {}
        self.finished: dict[
            tuple[Path, ...], bytes
        ] = {}  # each stack's last export, as a thumbnail
        self.worker = Worker(self, "view")
        self._paths: tuple[Path, ...] = ()
        self._results: dict[str, tuple[object, Any]] = {}
        self._shaded: tuple[object, ToneMap] | None = None
        self._running: tuple[str, object] | None = None
        self._halted: tuple[str, object] | None = None  # cancelled or failed: not tried again

    @property
    def project(self) -> Project:
        return self.history.project

    @property
    def stack(self) -> Stack | None:
        return self.project.stacks[self.stack_index] if self.project.stacks else None

    # The newest results for this stack. They stay on show while fresher ones are being made.

    @property
    def loaded(self) -> Loaded | None:
        return self._result("load")

    @property
    def alignment(self) -> Alignment | None:
        return self._result("align")

    @property
    def compared(self) -> Compared | None:
        return self._result("compare")

    @property
    def inspected(self) -> Inspected | None:
        return self._result("inspect")

    @property
    def analysed(self) -> tuple[Hdr, Analysis] | None:
        return self._result("tone")

    @property
    def toned(self) -> tuple[Hdr, ToneMap] | None:
        """With the stack's settings as they are now, except exposure and framing."""
        if self.analysed is None or self.stack is None:
            return None
        hdr, analysis = self.analysed
        options = ToneOptions().styled_like(replace(self.stack.tone, exposure_ev=0))
        if self._shaded is None or self._shaded[0] != (analysis, options):
            self._shaded = (analysis, options), analysis.tone_map(options)
        return hdr, self._shaded[1]

    @property
    def halted(self) -> bool:
        return self._halted is not None

    def current(self, name: str) -> Any:
        """The result of a step, only if it and all before it are up to date."""
        for step in self._steps(merging=name in ("merge", "tone")):
            if not self._is_done(step):
                break
            if step.name == name:
                return self._result(name)
        return None

    @property
    def reference(self) -> int | None:
        if self.stack is not None and self.stack.plan.reference is not None:
            return self.stack.plan.reference
        return None if self.alignment is None else self.alignment.reference

    @property
    def frame(self) -> int:
        if self.view.frame is not None or self.loaded is None:
            return self.view.frame or 0
        return self.loaded.bracket.darkest_first[len(self.loaded.bracket) // 2]

    @property
    def partner(self) -> int:
        """The frame that the selected one is compared with."""
        if self.view.partner not in (None, self.frame):
            return int(self.view.partner or 0)
        if self.alignment is not None and (pair := self.alignment.frames[self.frame].pair):
            return pair.fixed
        order = (0, 1) if self.loaded is None else self.loaded.bracket.darkest_first
        return order[abs(order.index(self.frame) - 1)]

    def matrix_of(self, index: int) -> Matrix:
        """Where a frame lies right now: a manual move shows before it has been checked."""
        rows = self.view.preview if index == self.frame else None
        if rows is None and self.stack is not None:
            rows = self.stack.plan.of_frame(index).manual
        if rows is not None:
            return np.array(rows)
        return np.eye(3) if self.alignment is None else self.alignment.frames[index].matrix

    def field_of(self, index: int, *, local: bool = True) -> DisplacementField | None:
        if self.alignment is None:
            return None
        return self.alignment.field_for(index, self.matrix_of(index), local=local)

    @property
    def has_fields(self) -> bool:
        return self.alignment is not None and any(
            frame.local_field for frame in self.alignment.frames
        )

    @property
    def stage(self) -> Stage:
        """How much of the alignment the view shows."""
        if self.view.before:
            return "before"
        return "transform" if self.has_fields and not self.view.local else "after"

    def show_stage(self, stage: Stage) -> None:
        self.look(before=stage == "before", local=stage != "transform")

    def look(self, **changes: Any) -> None:
        if changes.get("frame", self.view.frame) != self.view.frame:
            changes = {"preview": None, "partner": None, **changes}
        view = replace(self.view, **changes)
        if view.mode != "hdr" and view.tool in HDR_TOOLS:
            view = replace(view, tool="pan")
        if view != self.view:
            self.view = view
            self._update()

    def select_stack(self, index: int) -> None:
        self.stack_index = index
        self._update()

    def edit(self, stack: Stack, label: str, gesture: Hashable | None = None) -> None:
        project = self.project.spliced(self.stack_index, self.stack_index + 1, stack)
        self.edit_project(project, label, self.stack_index, gesture)

    def edit_project(
        self,
        project: Project,
        label: str,
        select: int,
        gesture: Hashable | None = None,
        loaded: Loaded | None = None,
    ) -> None:
        """`loaded` hands over the selected stack's photographs if they were read already."""
        self.history.record(project, label, gesture)
        self.stack_index, self.view = select, replace(self.view, preview=None)
        self._update(loaded, gesturing=gesture is not None)

    def start_over(self, project: Project) -> None:
        self.history, self.stack_index, self._paths = History(project), 0, ()
        self.outcomes = {stack.paths: stack.outcomes for stack in project.stacks}
        self.finished = {stack.paths: stack.thumbnail for stack in project.stacks}
        self._results.clear()
        self._update()

    def undo(self) -> None:
        self._travel(self.history.undo)

    def redo(self) -> None:
        self._travel(self.history.redo)

    def use_device(self, device: Device) -> None:
        self.device = device
        self._update()

    def cancel(self) -> None:
        self._halted, self._running = self._running or self._halted, None
        self.worker.cancel()
        self.changed.emit()

    def resume(self, *, realign: bool = False) -> None:
        if realign and self.loaded is not None:
            self.loaded.memory.clear()
            self._results["align"] = None, self.alignment
        self._forget_halt()
        self._update()

    def _travel(self, step: Callable[[], None]) -> None:
        """Undo or redo, and show the stack that it changes."""
        before = self.project.stacks
        step()
        pairs = enumerate(zip_longest(before, self.project.stacks))
        self.stack_index = next((at for at, (a, b) in pairs if a != b), self.stack_index)
        self.view = replace(self.view, preview=None)
        self._update()

    def _result(self, name: str) -> Any:
        return self._results.get(name, (None, None))[1]

    def _is_done(self, step: _Step) -> bool:
        return step.name in self._results and self._results[step.name][0] == step.inputs

    def _update(self, loaded: Loaded | None = None, *, gesturing: bool = False) -> None:
        self.stack_index = max(0, min(self.stack_index, len(self.project.stacks) - 1))
        paths = () if self.stack is None else self.stack.paths
        if paths != self._paths:
            # One stack is in memory at a time.
            self._paths = paths
            self._forget_halt()
            self._results = {} if loaded is None else {"load": (paths, loaded)}
            self.view = replace(self.view, frame=None, partner=None, preview=None, source=0)
        needed = self._steps(merging=self.view.mode == "hdr")
        step = next((step for step in needed if not self._is_done(step)), None)
        wanted = None if step is None else (step.name, step.inputs)
        # While a slider moves, a tone map that is nearly current is better than none.
        keep_going = gesturing and self._running is not None and self._running[0] == "tone"
        if step is None or wanted == self._halted:
            self._running = None
            self.worker.cancel()
        elif wanted != self._running and not (keep_going and step.name == "tone"):
            self._running, done = wanted, partial(self._keep, step)
            # Aligning after every key of a nudge would only slow its drawing down.
            after_s = _PAUSE_S if gesturing and step.name == "align" else 0.0
            self.worker.start(step.work, done, self._fail, step.message, after_s=after_s)
        if wanted != self._halted:
            self._forget_halt()
        self.changed.emit()

    def _forget_halt(self) -> None:
        if self._halted is not None:
            self._halted = None
            self.retried.emit()

    def _steps(self, *, merging: bool) -> Iterator[_Step]:
        """Each step is described only once those before it are done."""
        stack, device = self.stack, self.device
        if stack is None or len(stack.paths) < 2:
            return
        yield _Step("load", stack.paths, "Reading photographs", partial(steps.load, stack))
        loaded, plan = self._result("load"), stack.plan
        inputs = stack.paths, plan, device, stack.merge.response
        yield _Step("align", inputs, "Aligning", partial(steps.align, loaded, stack, device))
        alignment = self._result("align")
        if merging:
            merge = partial(steps.merge, loaded, stack, alignment)
            yield _Step("merge", (alignment, stack.merge), "Merging", merge)
            hdr, tone = self._result("merge"), analysed_part(stack.tone)
            yield _Step("tone", (hdr, tone), "Tone mapping", lambda _: steps.tone(hdr, tone))
            return
        pair = self.partner, self.frame
        compare = partial(steps.compare, loaded, plan, alignment, *pair, self.compared)
        yield _Step("compare", (alignment, pair), "Comparing", lambda _: compare())
        if self.view.mode == "inspect":
            inspect = partial(steps.inspect, loaded, plan, self._result("compare"))
            yield _Step("inspect", self._result("compare"), "Inspecting", lambda _: inspect())

    def _keep(self, step: _Step, result: Any) -> None:
        self._results[step.name], self._running = (step.inputs, result), None
        if isinstance(result, Alignment):
            self.outcomes[self._paths] = outcomes_of(result)
            if self.view.frame is None:
                self.view = replace(self.view, frame=self._worth_a_look(result))
        self._update()

    def _fail(self, error: HdrStudioError) -> None:
        self._halted, self._running = self._running, None
        self.failed.emit(error)
        self.changed.emit()

    def _worth_a_look(self, alignment: Alignment) -> int:
        """The frame in most trouble or, if none is, the better exposed one beside the reference."""
        ranks = [list(Status).index(frame.verdict.status) for frame in alignment.frames]
        if any(ranks):
            return int(np.argmax(ranks))
        beside = (frame.pair for frame in alignment.frames if frame.pair)
        linked = (pair.moving for pair in beside if pair.fixed == alignment.reference)
        frames = self._result("load").bracket.frames
        return min(
            linked, key=lambda at: abs(frames[at].brightness - 0.5), default=alignment.reference
        )
