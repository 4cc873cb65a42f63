"""What each of the window's actions does, and when it is available."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QInputDialog, QMessageBox

from hdrstudio.core.tone_options import LIMITS
from hdrstudio.demo import demo_paths
from hdrstudio.gui.actions import KeysDialog
from hdrstudio.gui.browser.browser import frame_order
from hdrstudio.gui.panels.tone import change_tone
from hdrstudio.gui.state import edits
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.state.view import Tool
from hdrstudio.gui.viewer.viewer import MODES
from hdrstudio.project.model import Project, Stack

if TYPE_CHECKING:
    from hdrstudio.gui.window import MainWindow

_EXPOSURE_STEP_EV, _MOST_VIEWING_EV = 0.5, 6.0


def handlers(window: MainWindow) -> dict[str, Callable[[], object]]:
    session, documents, tasks = window.session, window.documents, window.tasks
    canvas, look = window.viewer.canvas, session.look
    return {
        "open": documents.choose_files,
        "open_folder": documents.choose_folder,
        "demo": lambda: documents.open([str(path) for path in demo_paths()]),
        "new": documents.new,
        "save": documents.save,
        "save_as": partial(documents.save, rename=True),
        "locate": documents.locate,
        "export": tasks.export,
        "batch": tasks.process_all,
        "sequence": tasks.make_sequence,
        "diagnostics": tasks.save_diagnostics,
        "quit": window.close,
        "undo": session.undo,
        "redo": session.redo,
        **{tool: partial(_take_tool, window, tool) for tool in ("pan", "move", "brush")},
        "cancel": window.cancel,
        "align": partial(session.resume, realign=True),
        "merge": partial(_merge, session),
        "opencl": window.toggle_device,
        "load_curve": tasks.load_curve,
        "save_curve": tasks.save_curve,
        "split": lambda: edits.split_stack(session, frame_order(session)),
        "join": partial(edits.join_with_next, session),
        "regroup": partial(_regroup, window),
        "remove": partial(edits.remove_stack, session),
        "previous": partial(_step_frame, session, -1),
        "next": partial(_step_frame, session, 1),
        "reference": partial(edits.make_reference, session),
        "leave_out": partial(edits.toggle_left_out, session),
        "exposure": window.browser.edit_exposure,
        "refine": tasks.refine,
        "reset": partial(edits.reset_placement, session),
        "compare": tasks.compare_methods,
        **{f"view_{mode}": partial(look, mode=mode) for mode in MODES},
        "fit": canvas.fit,
        "actual": partial(canvas.zoom_to, 1.0),
        "zoom_in": partial(canvas.zoom_by, 2**0.5),
        "zoom_out": partial(canvas.zoom_by, 2**-0.5),
        "loupe": lambda: look(loupe=not session.view.loupe),
        "before": lambda: look(before=not session.view.before),
        "finer": partial(_step_level, session, -1),
        "coarser": partial(_step_level, session, 1),
        "brighter": partial(_step_exposure, session, _EXPOSURE_STEP_EV),
        "darker": partial(_step_exposure, session, -_EXPOSURE_STEP_EV),
        "keys": lambda: KeysDialog(window).show(),
        "about": partial(_about, window),
    }


def availability(window: MainWindow) -> dict[str, bool]:
    """Actions that are not named are always available."""
    session, stack, idle = window.session, window.session.stack, not window.tasks.writer.busy
    loaded, frame, stacks = session.loaded is not None, session.frame, session.project.stacks
    pair = session.alignment is not None and session.alignment.frames[frame].pair is not None
    viewing = (
        "fit actual zoom_in zoom_out loupe before finer coarser brighter darker pan move brush"
    )
    return {
        **dict.fromkeys([*viewing.split(), "merge", "exposure", "load_curve"], loaded),
        **dict.fromkeys([f"view_{mode}" for mode in MODES], stack is not None),
        **dict.fromkeys(
            ["save", "save_as", "locate", "align", "regroup", "remove", "previous", "next"],
            bool(stacks),
        ),
        "export": loaded and idle,
        "diagnostics": loaded and idle,
        "batch": bool(stacks) and idle,
        "sequence": idle,
        "save_curve": session.toned is not None and idle,
        "undo": session.history.undo_label is not None,
        "redo": session.history.redo_label is not None,
        "split": stack is not None and frame_order(session).index(frame) > 0,
        "join": session.stack_index + 1 < len(stacks),
        "reference": session.alignment is not None and frame != session.reference,
        "leave_out": edits.can_leave_out(session),
        "refine": pair,
        "compare": pair,
        "reset": stack is not None and stack.plan.of_frame(frame).manual is not None,
    }


def ticks(session: Session) -> dict[str, bool]:
    view, stack = session.view, session.stack
    return {
        **{f"view_{mode}": view.mode == mode for mode in MODES},
        **{tool: view.tool == tool for tool in ("pan", "move", "brush")},
        "opencl": session.device == "opencl",
        "leave_out": stack is not None and stack.plan.of_frame(session.frame).left_out,
        "loupe": view.loupe,
        "before": view.before,
    }


def pick_frame(session: Session, place: int) -> None:
    if place < len(order := frame_order(session)):
        session.look(frame=order[place])


def _merge(session: Session) -> None:
    session.look(mode="hdr")
    session.resume()


def _step_frame(session: Session, by: int) -> None:
    pick_frame(session, max(frame_order(session).index(session.frame) + by, 0))


def _take_tool(window: MainWindow, tool: Tool) -> None:
    """Also goes to a view in which the tool makes sense."""
    view = window.session.view
    unsuited = {"pan": (), "move": ("frame", "inspect", "hdr"), "brush": ("inspect",)}[tool]
    mode = "difference" if view.mode in unsuited else view.mode
    window.session.look(tool=tool, mode=mode, loupe=view.loupe and tool != "brush", peeking=False)
    window.viewer.canvas.setFocus()


def _step_level(session: Session, by: int) -> None:
    if session.compared is not None:
        last = session.compared.bitmaps.levels[-1]
        session.look(mode="bitmaps", level=min(max(min(session.view.level, last) + by, 0), last))


def _step_exposure(session: Session, by_ev: float) -> None:
    session.look(peeking=False)  # Shift was held for this key
    if session.view.mode == "hdr" and session.stack is not None:
        low, high = LIMITS["exposure_ev"]
        change_tone(
            session, "exposure_ev", min(max(session.stack.tone.exposure_ev + by_ev, low), high)
        )
    else:
        wanted = session.view.exposure_ev + by_ev
        session.look(exposure_ev=min(max(wanted, -_MOST_VIEWING_EV), _MOST_VIEWING_EV))


def _regroup(window: MainWindow) -> None:
    def regroup(every: int) -> None:
        stacks = window.session.project.stacks
        paths = iter(dict.fromkeys(path for stack in stacks for path in stack.paths))
        unchanged = {stack.paths: stack for stack in stacks}
        groups = iter(lambda: tuple(islice(paths, every)), ())
        project = Project(tuple(unchanged.get(group, Stack(group)) for group in groups))
        window.session.edit_project(project, "Regroup", 0)

    dialog = QInputDialog(window)
    dialog.setWindowTitle("Regroup")
    dialog.setLabelText("Frames in each bracket:")
    dialog.setIntRange(2, 100)
    dialog.setIntValue(3)
    dialog.intValueSelected.connect(regroup)
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()


def _about(window: MainWindow) -> None:
    from importlib.metadata import version

    text = (
        f"HDR Studio {version('hdrstudio')}\n\nAligns, inspects and merges hand-held exposure "
        "brackets. Free software under the MIT licence, built with Qt."
    )
    QMessageBox.about(window, "About HDR Studio", text)
