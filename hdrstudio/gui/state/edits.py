"""The edits that more than one control offers. Each is one step of undo."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path

from hdrstudio.core.arrays import Matrix
from hdrstudio.core.exposure_text import parse_exposure, with_typed_exposure
from hdrstudio.core.masks import Area, MaskMark, SourceMark
from hdrstudio.core.options.align import AlignOptions
from hdrstudio.gui.state.session import Session
from hdrstudio.project.model import Stack


def change_options(
    session: Session, options: AlignOptions, label: str, gesture: Hashable | None = None
) -> None:
    """The selected frame's own settings if it has any, and otherwise the stack's."""
    if stack := session.stack:
        if stack.plan.of_frame(session.frame).options is not None:
            session.edit(stack.with_frame(session.frame, options=options), label, gesture)
        else:
            session.edit(stack.with_plan(options=options), label, gesture)


def place(session: Session, matrix: Matrix, label: str, gesture: Hashable | None = None) -> None:
    stack, reference = session.stack, session.reference
    if stack is not None and reference not in (None, session.frame):
        session.edit(stack.placed_by_hand(session.frame, matrix, reference or 0), label, gesture)


def reset_placement(session: Session) -> None:
    if stack := session.stack:
        session.edit(stack.with_frame(session.frame, manual=None), "Reset Position")


def make_reference(session: Session) -> None:
    if stack := session.stack:
        moved = stack.with_reference(session.frame, session.matrix_of(session.frame))
        session.edit(moved, "Choose Reference")


def can_leave_out(session: Session) -> bool:
    """Two frames must remain."""
    if (stack := session.stack) is None:
        return False
    in_use = sum(not stack.plan.of_frame(index).left_out for index in range(len(stack.paths)))
    return in_use > 2 or stack.plan.of_frame(session.frame).left_out


def toggle_left_out(session: Session) -> None:
    stack, frame = session.stack, session.frame
    if stack is None or not can_leave_out(session):
        return
    leaving = not stack.plan.of_frame(frame).left_out
    if leaving and stack.plan.reference == frame:
        others = (at for at in range(len(stack.paths)) if not stack.plan.of_frame(at).left_out)
        heir = min((at for at in others if at != frame), key=lambda at: abs(at - frame))
        stack = stack.with_reference(heir, session.matrix_of(heir))
    session.edit(stack.with_frame(frame, left_out=leaving), "Leave Out" if leaving else "Use Frame")


def paint(session: Session, area: Area) -> None:
    """Into the merge's sources in the HDR view, and into the alignment mask in any other."""
    if (stack := session.stack) is None:
        return
    # Painted areas lie on the reference, so that must not change by itself any more.
    stack, view = stack.with_plan(reference=session.reference), session.view
    if view.mode == "hdr":
        sources = *stack.merge.sources, SourceMark(area, view.source)
        session.edit(stack.with_merge(sources=sources), "Paint Source")
    else:
        mask = *stack.plan.mask, MaskMark(area, view.meaning)
        session.edit(stack.with_plan(mask=mask), "Paint Mask")


def clear_painting(session: Session) -> None:
    if stack := session.stack:
        hdr = session.view.mode == "hdr"
        session.edit(stack.with_merge(sources=()) if hdr else stack.with_plan(mask=()), "Clear")


def type_exposure(session: Session, index: int, text: str) -> None:
    """No text goes back to the file's own exposure. Raises InputError for text that is none."""
    stack, loaded = session.stack, session.loaded
    if stack is None or loaded is None:
        return
    typed = parse_exposure(text) if text.strip() else None
    recorded = [frame.exposure for frame in loaded.bracket.frames]
    merge = with_typed_exposure(stack.merge, index, typed, recorded, session.reference or 0)
    session.edit(replace(stack, merge=merge), "Edit Exposure")


def split_stack(session: Session, order: list[int]) -> None:
    """The selected frame, and those after it in `order`, start a new stack."""
    stack, at = session.stack, session.stack_index
    if stack is not None and (cut := order.index(session.frame)):
        parts = (
            _regrouped(stack, tuple(stack.paths[index] for index in sorted(part)))
            for part in (order[:cut], order[cut:])
        )
        session.edit_project(session.project.spliced(at, at + 1, *parts), "Split Stack", at + 1)


def set_aside(session: Session, path: Path) -> None:
    """A photograph that cannot be read becomes a stack of its own, so that the rest can be used."""
    stack, at = session.stack, session.stack_index
    if stack is not None and path in stack.paths:
        rest = _regrouped(stack, tuple(each for each in stack.paths if each != path))
        project = session.project.spliced(at, at + 1, rest, Stack((path,)))
        session.edit_project(project, "Set Photograph Aside", at)


def join_with_next(session: Session) -> None:
    at = session.stack_index
    first, second = session.project.stacks[at : at + 2]
    joined = replace(first, paths=tuple(dict.fromkeys(first.paths + second.paths)), outcomes=())
    session.edit_project(session.project.spliced(at, at + 2, joined), "Join Stacks", at)


def remove_stack(session: Session) -> None:
    at = session.stack_index
    session.edit_project(session.project.spliced(at, at + 1), "Close Stack", at)


def _regrouped(stack: Stack, paths: tuple[Path, ...]) -> Stack:
    """The settings carry over; what refers to particular frames does not."""
    merge = replace(stack.merge, shutters_s={}, only_ratios=False, sources=())
    return Stack(paths, merge=merge, tone=stack.tone).with_plan(options=stack.plan.options)
