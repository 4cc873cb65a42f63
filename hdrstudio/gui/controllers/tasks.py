"""The jobs that the user starts: exports, batches, sequences, refining and comparing."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFileDialog, QWidget

from hdrstudio.core.alignment.result import PairResult
from hdrstudio.core.arrays import Matrix
from hdrstudio.core.errors import HdrStudioError
from hdrstudio.core.runtime.progress import Progress
from hdrstudio.gui.controllers.documents import output_folder
from hdrstudio.gui.state import edits, writing
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.state.worker import Worker
from hdrstudio.gui.state.writing import ExportRequest
from hdrstudio.gui.views.dialogs.dialog import ask
from hdrstudio.gui.views.dialogs.export import ExportDialog
from hdrstudio.gui.views.dialogs.results import BatchDialog, MethodsDialog, MotionDialog
from hdrstudio.gui.views.viewer.banner import Banner
from hdrstudio.gui.views.wording import counted, listed
from hdrstudio.project.model import Stack

if TYPE_CHECKING:
    from hdrstudio.pipeline.batch.run import StackResult

_CURVES = "Response curve (*.json)"


class Tasks(QObject):
    _stack_processed = Signal(object)

    def __init__(self, window: QWidget, session: Session, banner: Banner) -> None:
        super().__init__(window)
        self._window, self._session, self._banner = window, session, banner
        self.writer, self.helper = Worker(self, "export"), Worker(self, "mend")
        self._stack_processed.connect(self._note_outcomes)

    def export(self) -> None:
        if snapshot := self._snapshot():
            stack = snapshot.stack

            def start(request: ExportRequest) -> None:
                files: list[Path] = []
                work = partial(writing.export, snapshot, request, files)
                self._write(work, done, partial(_written_so_far, request, files))

            def done(written: writing.Written) -> None:
                self._show_finished(stack, written.thumbnail)
                self._tell_written(written)

            suggested = output_folder(stack) / "HDR" / f"{stack.paths[0].stem}_hdr"
            summary = f"{stack.title}: {counted(len(stack.paths), 'frame')}."
            ExportDialog(self._window, "stack", summary, suggested, start).open()

    def process_all(self) -> None:
        stacks, device = self._session.project.stacks, self._session.device

        def start(request: ExportRequest) -> None:
            work = partial(writing.batch, stacks, request, device, self._stack_processed.emit)
            self._write(
                work,
                lambda results: BatchDialog(self._window, results, self._show).show(),
                lambda: f"Finished stacks stay in {request.folder}; Process All carries on there.",
            )

        summary = (
            f"{counted(len(stacks), 'stack')}, each with its own settings. Those that are "
            "finished in this folder already are skipped."
        )
        suggested = output_folder(stacks[0]) / "HDR" / "all"
        ExportDialog(self._window, "batch", summary, suggested, start).open()

    def make_sequence(self) -> None:
        stack, title = self._session.stack, "Folder of Repeating Brackets"
        near = "" if stack is None else str(stack.paths[0].parent)
        if not (chosen := QFileDialog.getExistingDirectory(self._window, title, near)):
            return

        def start(request: ExportRequest) -> None:
            work = partial(writing.sequence, Path(chosen), stack, request)
            self._write(
                work,
                lambda result: MotionDialog(self._window, result).show(),
                lambda: f"Finished frames stay in {request.folder}.",
            )

        summary = f"The brackets in {Path(chosen).name} become numbered frames" + (
            "." if stack is None else f", merged and toned like {stack.title}."
        )
        ExportDialog(
            self._window, "sequence", summary, Path(chosen, "Sequence", "all"), start
        ).open()

    def save_diagnostics(self) -> None:
        if snapshot := self._snapshot():
            near = str(output_folder(snapshot.stack))
            if folder := QFileDialog.getExistingDirectory(self._window, "Save Diagnostics", near):
                self._write(
                    partial(writing.diagnostics, snapshot, Path(folder)), self._tell_written
                )

    def load_curve(self) -> None:
        chosen = QFileDialog.getOpenFileName(self._window, "Load Response Curve", "", _CURVES)[0]

        def check(_: Progress) -> None:
            from hdrstudio.merging.response.curve_file import load_response

            load_response(chosen)

        def use(_: None) -> None:
            if stack := self._session.stack:
                self._session.edit(stack.with_merge(response=chosen), "Load Response Curve")

        if chosen:
            self.helper.start(check, use, self._session.failed.emit, "Reading the curve")

    def save_curve(self) -> None:
        toned, stack = self._session.toned, self._session.stack
        if toned is None or stack is None:
            return
        near = str(output_folder(stack) / "response.json")
        chosen = QFileDialog.getSaveFileName(self._window, "Save Response Curve", near, _CURVES)[0]

        def save(force: bool, _: Progress) -> writing.Written:
            from hdrstudio.merging.response.curve_file import save_response
            from hdrstudio.pipeline.export import check_targets

            check_targets([Path(chosen)], stack.paths, force=True)  # the file dialog has asked
            save_response(toned[0].merged.response, chosen)
            return writing.Written([Path(chosen)], [])

        if chosen:
            self._write(save, self._tell_written)

    def refine(self) -> None:
        session, snapshot = self._session, self._snapshot()
        frame, start = session.frame, session.matrix_of(session.frame)

        def work(progress: Progress) -> Matrix:
            from hdrstudio.pipeline.align import refine_placement

            assert snapshot is not None
            bracket, plan = snapshot.loaded.bracket, snapshot.stack.plan
            return refine_placement(bracket, plan, snapshot.aligned(progress), frame, start)

        def keep(matrix: Matrix) -> None:
            if snapshot and session.stack == snapshot.stack and session.frame == frame:
                edits.place(session, matrix, "Refine")

        if snapshot is not None:
            self.helper.start(work, keep, session.failed.emit, "Refining")

    def compare_methods(self) -> None:
        session, snapshot = self._session, self._snapshot()
        if snapshot is None:
            return
        bracket, fixed, moving = snapshot.loaded.bracket, session.partner, session.frame

        def work(progress: Progress) -> list[PairResult]:
            from hdrstudio.pipeline.align import compare_methods

            return compare_methods(bracket, snapshot.stack.plan, fixed, moving, progress=progress)

        def show(ranked: list[PairResult]) -> None:
            if session.loaded is snapshot.loaded:
                session.look(frame=moving)
                names = bracket.frames[moving].name, bracket.frames[fixed].name
                MethodsDialog(self._window, names, bracket.shape, ranked, use).open()

        def use(result: PairResult) -> None:
            edits.change_options(session, result.options, "Change Method")

        self.helper.start(work, show, session.failed.emit, "Comparing methods")

    def _snapshot(self) -> writing.Snapshot | None:
        session = self._session
        if session.stack is None or session.loaded is None:
            return None
        current = session.current("align"), session.current("merge")
        return writing.Snapshot(session.stack, session.loaded, session.device, *current)

    def _write(
        self,
        work: Callable[[bool, Progress], Any],
        done: Callable[[Any], object],
        so_far: Callable[[], str] = str,
        force: bool = False,
    ) -> None:
        """Files that are in the way are replaced only once the user has said so.

        `so_far` words what is on disk if the work fails or is cancelled.
        """

        def stopped() -> None:
            self._banner.tell("note", f"Cancelled. {so_far()}".strip())

        def failed(error: HdrStudioError) -> None:
            from hdrstudio.export.targets import OutputExists

            if not isinstance(error, OutputExists):
                self._banner.tell("failed", f"{error} {so_far()}".strip())
                return
            first, others = error.existing[0], len(error.existing) - 1
            what = f"{first.name} and {counted(others, 'other file')}" if others else first.name
            replace = partial(self._write, work, done, so_far, True)
            ask(self._window, f"Replace {what} in {first.parent}?", {"Replace": replace})

        self._banner.withdraw()
        self.writer.start(partial(work, force), done, failed, "Exporting", stopped=stopped)

    def _tell_written(self, written: writing.Written) -> None:
        folder = written.files[0].parent
        remarks = listed([*written.warnings, *written.notices], most=5)
        text = f"Wrote {counted(len(written.files), 'file')} to {folder}. {remarks}"
        reveal = partial(QDesktopServices.openUrl, QUrl.fromLocalFile(str(folder)))
        self._banner.tell(
            "doubtful" if written.warnings else "note" if written.notices else "ok",
            text.strip(),
            {"Show": reveal},
        )

    def _show_finished(self, stack: Stack, thumbnail: bytes) -> None:
        if thumbnail:
            self._session.finished[stack.paths] = thumbnail
            self._session.changed.emit()

    def _note_outcomes(self, result: StackResult) -> None:
        """Not for a stack that was edited while the batch ran, or that the window has aligned."""
        session, stack = self._session, result.stack
        self._show_finished(stack, stack.thumbnail)
        on_show = stack == session.stack and session.alignment is not None
        if stack.outcomes and stack in session.project.stacks and not on_show:
            session.outcomes[stack.paths] = stack.outcomes
            session.changed.emit()

    def _show(self, stack: Stack) -> None:
        paths = [each.paths for each in self._session.project.stacks]
        if stack.paths in paths:
            self._session.select_stack(paths.index(stack.paths))
            self._session.look(mode="inspect", figure="check")


def _written_so_far(request: ExportRequest, files: list[Path]) -> str:
    if not files:
        return "Nothing was written."
    merged = [path.name for path in request.merged_paths if path in files]
    missing = [path.name for path in request.merged_paths if path not in files]
    frames = len(files) - len(merged)
    whole = [counted(frames, "aligned TIFF"), *merged] if frames else merged
    rest = f", but not {' or '.join(missing)}" if missing else ""
    return f"Wrote {' and '.join(whole)} to {request.folder}{rest}."
