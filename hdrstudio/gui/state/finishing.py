"""Edits of the finished picture: its tone, white balance and framing."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from hdrstudio.core.errors import InputError
from hdrstudio.core.options.tone import LIMITS, UNCROPPED, ToneOptions
from hdrstudio.gui.state.cropping import fitted
from hdrstudio.gui.state.session import Session
from hdrstudio.project.model import Project

_BLOWN_SHARE = 0.9  # of the light at which the darkest frame clips
_DARKEST_STOPS = 4  # under the shadows, where there is only noise


def finish(session: Session, label: str, gesture: Hashable | None = None, **changes: Any) -> None:
    """Changes with the same `gesture` are undone as one."""
    if stack := session.stack:
        changed = replace(stack, tone=replace(stack.tone, **changes))
        session.edit(changed, label, gesture and (gesture, session.stack_index))


def change_tone(session: Session, field: str, value: Any) -> None:
    finish(session, f"Change {field.partition('_')[0].title()}", field, **{field: value})


def use_look(session: Session, name: str, look: ToneOptions) -> None:
    if stack := session.stack:
        session.edit(replace(stack, tone=stack.tone.with_look(look)), f"Use {name}")


def apply_to_all(session: Session) -> None:
    """Each stack keeps its own crop."""
    if stack := session.stack:
        stacks = (
            replace(each, tone=each.tone.styled_like(stack.tone)) for each in session.project.stacks
        )
        session.edit_project(Project(tuple(stacks)), "Apply to All Stacks", session.stack_index)


def pick_grey(session: Session, x: float, y: float, radius_px: float) -> None:
    """Balance white on the area round a point of the reference frame."""
    if session.analysed is None:
        return
    (hdr, analysis), remedy = session.analysed, "Pick something grey or white that is well lit."
    if (colour := hdr.picture.radiance_at(x, y, radius_px)) is None:
        return
    if max(colour) > _BLOWN_SHARE * (hdr.merged.radiance.ceiling or np.inf):
        session.failed.emit(InputError("That spot is blown out in every frame", remedy=remedy))
    elif max(colour) < 0.18 * 2 ** (analysis.metering.shadows - _DARKEST_STOPS):
        session.failed.emit(InputError("That spot is too dark to have a colour", remedy=remedy))
    else:
        temperature_k, tint = analysis.white_balance.making_grey(np.array(colour))
        session.retried.emit()
        session.look(tool="pan")
        finish(
            session, "Pick White Balance", temperature_k=round(temperature_k), tint=round(tint, 1)
        )


def crop_ratio(session: Session) -> float | None:
    """The chosen proportions, in shares of the picture's width and height."""
    aspect = session.view.aspect
    if not aspect or session.analysed is None:
        return None if aspect is None else 1.0
    rows, columns = session.analysed[1].shape
    return aspect * rows / columns


def choose_aspect(session: Session, aspect: float | None) -> None:
    session.look(aspect=aspect)
    if session.stack is not None and (ratio := crop_ratio(session)):
        finish(session, "Crop", crop=fitted(session.stack.tone.crop, ratio))


def level(session: Session, line_degrees: float) -> None:
    """Turn a line that is shown at this angle to the nearest horizontal or vertical."""
    if stack := session.stack:
        degrees = stack.tone.straighten_degrees - ((line_degrees + 45) % 90 - 45)
        degrees = float(np.clip(degrees, *LIMITS["straighten_degrees"]))
        finish(session, "Straighten", straighten_degrees=round(degrees, 2))


def reset_framing(session: Session) -> None:
    session.look(aspect=None)
    finish(session, "Reset Crop", crop=UNCROPPED, straighten_degrees=0.0)
