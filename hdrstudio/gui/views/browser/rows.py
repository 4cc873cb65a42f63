"""What each row of the browser says."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hdrstudio.core.alignment.result import Status
from hdrstudio.core.exposure_text import shutter_text, stops_text
from hdrstudio.core.frames import Exposure, relative_exposures
from hdrstudio.core.geometry import motion_of
from hdrstudio.gui.state.session import Session
from hdrstudio.gui.views.wording import counted, motion_text
from hdrstudio.project.model import Stack


@dataclass(frozen=True)
class Row:
    photographs: tuple[Path, ...]  # the best exposed is its thumbnail
    title: str
    lines: tuple[str, ...]
    sign: str = ""  # an icon's name
    tag: str = ""  # beside the title
    explanation: str = ""
    dimmed: bool = False
    finished: bytes = b""  # a JPEG that is shown instead

    @property
    def spoken(self) -> str:
        return ", ".join(filter(None, (self.title, self.tag, *self.lines)))


def stack_row(session: Session, stack: Stack) -> Row:
    outcomes = session.outcomes.get(stack.paths, ())
    statuses = [each.status for each in outcomes]
    troubled = len(statuses) - statuses.count(Status.OK)
    line = counted(len(stack.paths), "frame") + (f" · {troubled} to check" if troubled else "")
    sign = max(statuses, key=list(Status).index, default="")
    folder, finished = str(stack.paths[0].parent), session.finished.get(stack.paths, b"")
    return Row(stack.paths, stack.title, (line,), sign, "", folder, len(stack.paths) < 2, finished)


def frame_row(session: Session, stack: Stack, index: int, recorded: Exposure | None) -> Row:
    """`recorded` is the file's own exposure, if it has been read yet."""
    path, plan = stack.paths[index], stack.plan.of_frame(index)
    loaded = session.loaded if stack is session.stack else None
    recorded = recorded if loaded is None else loaded.bracket.frames[index].exposure
    shot = "" if recorded is None else _settings_text(recorded, stack.merge.shutters_s.get(index))
    if stack.merge.only_ratios and index in stack.merge.shutters_s:
        shot = "Typed in stops*"
    row = Row((path,), path.name, (shot, ""), explanation=str(path))
    if plan.left_out:
        return replace(row, lines=(shot, "Left out"), sign="left-out", dimmed=True)
    outcomes = session.outcomes.get(stack.paths)
    if loaded is not None:
        row = replace(row, tag=_stops_text(session, stack, index))
    if not outcomes:
        return row
    outcome, place = outcomes[index], outcomes[index].status.title()
    if loaded is not None and index == session.reference:
        return replace(row, lines=(shot, "Reference"), sign="reference")
    if outcome.status is Status.FAILED:
        place = "Failed · not merged"
    elif loaded is not None:
        matrix = np.array(plan.manual or outcome.matrix)
        place = motion_text(motion_of(matrix, loaded.bracket.shape))
        place += " · by hand" if plan.manual else ""
    explanation = f"{path}\n{outcome.status.title()}: {outcome.reason}"
    return replace(row, lines=(shot, place), sign=outcome.status, explanation=explanation)


def _settings_text(recorded: Exposure, typed_s: float | None) -> str:
    shutter_s = typed_s or recorded.shutter_s
    parts = (
        shutter_s and shutter_text(shutter_s) + ("*" if typed_s else ""),
        recorded.f_number and f"f/{round(recorded.f_number, 1):g}",
        recorded.iso and f"ISO {recorded.iso:.0f}",
    )
    return " · ".join(str(part) for part in parts if part) or "No exposure data"


def _stops_text(session: Session, stack: Stack, index: int) -> str:
    """Relative to the reference: as the merge used them, or else as recorded and typed."""
    loaded, reference, hdr = session.loaded, session.reference, session.current("merge")
    if loaded is None or reference is None:
        return ""
    if hdr is not None:
        exposures, mark = hdr.merged.exposures.relative, "≈" * hdr.merged.exposures.estimated[index]
    else:
        shots = [
            replace(
                frame.exposure, shutter_s=stack.merge.shutters_s.get(at, frame.exposure.shutter_s)
            )
            for at, frame in enumerate(loaded.bracket.frames)
        ]
        exposures, mark = relative_exposures(shots), ""
    if exposures is None or not (exposures[index] and exposures[reference]):
        return ""
    return mark + stops_text(math.log2(exposures[index] / exposures[reference]))
