"""What each of the window's actions does, and when it is available."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import get_args

from PySide6.QtWidgets import QInputDialog, QMessageBox, QWidget

from hdrstudio.core.options.tone import LIMITS
from hdrstudio.demo import demo_paths
from hdrstudio.gui.controllers.action_table import KeysDialog
from hdrstudio.gui.controllers.documents import Documents
from hdrstudio.gui.controllers.presets import Presets
from hdrstudio.gui.controllers.tasks import Tasks
from hdrstudio.gui.state import edits
from hdrstudio.gui.state.finishing import apply_to_all, change_tone
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.state.view import HDR_TOOLS, Tool
from hdrstudio.gui.views.browser.browser import Browser, frame_order
from hdrstudio.gui.views.viewer.viewer import MODES, Viewer
from hdrstudio.project.model import Project, Stack

_EXPOSURE_STEP_EV, _MOST_VIEWING_EV = 0.5, 6.0


@dataclass(frozen=True)
class WindowParts:
    """What the actions work on."""

    window: QWidget
    session: Session
    documents: Documents
    tasks: Tasks
    presets: Presets
    browser: Browser
    viewer: Viewer
    cancel: Callable[[], None]
    toggle_device: Callable[[], None]


def handlers(parts: WindowParts) -> dict[str, Callable[[], object]]:
    session, documents, tasks = parts.session, parts.documents, parts.tasks
    canvas, look = parts.viewer.canvas, session.look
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
        "quit": parts.window.close,
        "undo": session.undo,
        "redo": session.redo,
        **{tool: partial(_take_tool, parts, tool) for tool in get_args(Tool)},
        "cancel": parts.cancel,
        "align": partial(session.resume, realign=True),
        "merge": partial(_merge, session),
        "opencl": parts.toggle_device,
        "load_curve": tasks.load_curve,
        "save_curve": tasks.save_curve,
        "split": lambda: edits.split_stack(session, frame_order(session)),
        "join": partial(edits.join_with_next, session),
        "regroup": partial(_regroup, parts),
        "remove": partial(edits.remove_stack, session),
        "apply_to_all": partial(apply_to_all, session),
        "save_preset": parts.presets.save,
        "delete_preset": parts.presets.delete,
        "previous": partial(_step_frame, session, -1),
        "next": partial(_step_frame, session, 1),
        "reference": partial(edits.make_reference, session),
        "leave_out": partial(edits.toggle_left_out, session),
        "exposure": parts.browser.edit_exposure,
        "refine": tasks.refine,
        "reset": partial(edits.reset_placement, session),
        "compare": tasks.compare_methods,
        **{f"view_{mode}": partial(look, mode=mode) for mode in MODES},
        "fit": canvas.fit,
        "actual": partial(canvas.zoom_to, 1.0),
        "zoom_in": partial(canvas.zoom_by, 2**0.5),
        "zoom_out": partial(canvas.zoom_by, 2**-0.5),
        "loupe": lambda: look(loupe=not session.view.loupe),
        "before": partial(_step_stage, session),
        "finer": partial(_step_level, session, -1),
        "coarser": partial(_step_level, session, 1),
        "brighter": partial(_step_exposure, session, _EXPOSURE_STEP_EV),
        "darker": partial(_step_exposure, session, -_EXPOSURE_STEP_EV),
        "keys": lambda: KeysDialog(parts.window).show(),
        "about": partial(_about, parts),
    }


def availability(parts: WindowParts) -> dict[str, bool]:
    """Actions that are not named are always available."""
    session, stack, idle = parts.session, parts.session.stack, not parts.tasks.writer.busy
    loaded, frame, stacks = session.loaded is not None, session.frame, session.project.stacks
    pair = session.alignment is not None and session.alignment.frames[frame].pair is not None
    viewing = (
        "fit actual zoom_in zoom_out loupe before finer coarser brighter darker pan move brush"
    )
    return {
        **dict.fromkeys(
            [*viewing.split(), *HDR_TOOLS, "merge", "exposure", "load_curve", "save_preset"], loaded
        ),
        **dict.fromkeys([f"view_{mode}" for mode in MODES], stack is not None),
        **dict.fromkeys(
            ["save", "save_as", "locate", "align", "regroup", "remove", "previous", "next"],
            bool(stacks),
        ),
        "export": loaded and idle,
        "diagnostics": loaded and idle,
        "batch": bool(stacks) and idle,
        "sequence": idle,
        "apply_to_all": len(stacks) > 1,
        "delete_preset": parts.presets.any_saved,
        "save_curve": session.analysed is not None and idle,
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
        **{tool: view.tool == tool for tool in get_args(Tool)},
        "opencl": session.device == "opencl",
        "leave_out": stack is not None and stack.plan.of_frame(session.frame).left_out,
        "loupe": view.loupe,
        "before": view.split if view.mode == "hdr" else view.before,
    }


def pick_frame(session: Session, place: int) -> None:
    if place < len(order := frame_order(session)):
        session.look(frame=order[place])


def _merge(session: Session) -> None:
    session.look(mode="hdr")
    session.resume()


def _step_frame(session: Session, by: int) -> None:
    pick_frame(session, max(frame_order(session).index(session.frame) + by, 0))


def _take_tool(parts: WindowParts, tool: Tool) -> None:
    """Also goes to a view in which the tool makes sense."""
    view = parts.session.view
    if tool in HDR_TOOLS:  # these are taken up for a moment, and the same key puts them down
        tool = "pan" if view.tool == tool else tool
        parts.session.look(tool=tool, mode="hdr", loupe=False, peeking=False, levelling=False)
        if "crop" in (tool, view.tool):
            parts.viewer.canvas.fit()
    else:
        unsuited = {"pan": (), "move": ("frame", "inspect", "hdr"), "brush": ("inspect",)}[tool]
        mode, loupe = (
            "difference" if view.mode in unsuited else view.mode,
            view.loupe and tool != "brush",
        )
        parts.session.look(tool=tool, mode=mode, loupe=loupe, peeking=False)
    parts.viewer.canvas.setFocus()


def _step_stage(session: Session) -> None:
    if session.view.mode == "hdr":
        session.look(split=not session.view.split, tool="pan")
    elif session.stage == "before":
        session.show_stage("transform" if session.has_fields else "after")
    else:
        session.show_stage("before" if session.stage == "after" else "after")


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


def _regroup(parts: WindowParts) -> None:
    def regroup(every: int) -> None:
        stacks = parts.session.project.stacks
        paths = iter(dict.fromkeys(path for stack in stacks for path in stack.paths))
        unchanged = {stack.paths: stack for stack in stacks}
        groups = iter(lambda: tuple(islice(paths, every)), ())
        project = Project(tuple(unchanged.get(group, Stack(group)) for group in groups))
        parts.session.edit_project(project, "Regroup", 0)

    dialog = QInputDialog(parts.window)
    dialog.setWindowTitle("Regroup")
    dialog.setLabelText("Frames in each bracket:")
    dialog.setIntRange(2, 100)
    dialog.setIntValue(3)
    dialog.intValueSelected.connect(regroup)
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()


def _about(parts: WindowParts) -> None:
    from importlib.metadata import version

    text = (
        f"HDR Studio {version('hdrstudio')}\n\nAligns, inspects and merges hand-held exposure "
        "brackets. Free software under the MIT licence, built with Qt."
    )
    QMessageBox.about(parts.window, "About HDR Studio", text)
