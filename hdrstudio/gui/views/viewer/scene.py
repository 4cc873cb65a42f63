"""What the canvas shows in each view."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hdrstudio.core.alignment.field import DisplacementField, displaced
from hdrstudio.core.arrays import Bytes, full_scale
from hdrstudio.core.geometry import Rect, project
from hdrstudio.gui.state.session import Session
from hdrstudio.inspection.render.viewport import Viewport


@dataclass(frozen=True)
class Scene:
    draw: Callable[[Viewport], Bytes]
    key: object  # equal keys draw the same picture
    caption: str
    photographic: bool = False  # so that it may be sharpened once the view is at rest


def scene_of(session: Session, *, blink_to_partner: bool = False) -> Scene | None:
    """Until a view's own pictures are ready, the frame alone stands in."""
    view, loaded, compared = session.view, session.loaded, session.compared
    if loaded is None or session.stack is None:
        return None
    names = [frame.name for frame in loaded.bracket.frames]
    if view.peeking and session.reference is not None:
        return reference_scene(session)
    if view.mode == "hdr" and session.toned is not None:
        hdr, tone_map = session.toned
        how = session.stack.tone.exposure_ev, view.meter, view.ghosts
        key: object = tone_map, how
        caption = "Click something that should be grey or white" * (view.tool == "picker")
        if view.splitting:
            caption = f"Left: {names[hdr.merged.reference]} as shot · right: the finished picture"
        return Scene(
            lambda port: hdr.picture.draw(tone_map, port, *how), key, caption, photographic=True
        )
    if view.mode in ("frame", "hdr") or compared is None:
        return _frame(session, session.frame, names[session.frame])
    fixed, moving = (
        np.eye(3) if view.before else session.matrix_of(index)
        for index in (compared.fixed, compared.moving)
    )
    fields = _field(session, compared.fixed), _field(session, compared.moving)
    own, other = names[compared.moving], names[compared.fixed]
    if view.mode == "bitmaps":
        bitmaps = compared.bitmaps
        level = min(view.level, bitmaps.levels[-1])
        by_hand = view.preview or session.stack.plan.of_frame(compared.moving).manual
        local = any(fields) and not by_hand
        if (
            not (view.before or by_hand or local)
            and (searched := bitmaps.search_matrix(level)) is not None
        ):
            moving = fixed @ searched
        caption = (
            "Thresholds {} and {}".format(*bitmaps.thresholds(level))
            + f" · percentile {bitmaps.percentile} · tolerance {bitmaps.tolerance}"
        )
        key = compared, view.bitmap, level, fixed.tobytes(), moving.tobytes(), local
        return Scene(
            lambda port: bitmaps.draw(view.bitmap, level, fixed, moving, port, local), key, caption
        )
    mode, caption = {
        "overlay": (
            "overlay",
            f"Grey where they agree · blue where {own} is lighter, orange where {other} is",
        ),
        "wipe": ("wipe", f"Left: {other} · right: {own}"),
        "blink": ("fixed", other) if blink_to_partner else ("moving", own),
    }.get(view.mode, ("difference", f"Black where {own} and {other} agree"))
    comparison, shown = compared.comparison, (view.exposure_ev, view.wipe, fields)
    return Scene(
        lambda port: comparison.draw(mode, fixed, moving, port, *shown),
        (compared, mode, shown, fixed.tobytes(), moving.tobytes()),
        caption,
        photographic=mode == "wipe",
    )


def reference_scene(session: Session) -> Scene | None:
    if session.loaded is None or (index := session.reference) is None:
        return None
    return _frame(session, index, f"{session.loaded.bracket.frames[index].name} (reference)")


def _frame(session: Session, index: int, caption: str) -> Scene | None:
    if session.loaded is None:
        return None
    picture = session.loaded.pictures[index]
    exposure_ev = 0 if session.view.mode == "hdr" else session.view.exposure_ev
    matrix = np.eye(3) if session.view.before else session.matrix_of(index)
    field = _field(session, index)
    key = picture, matrix.tobytes(), exposure_ev, field
    return Scene(
        lambda port: picture.draw(matrix, port, exposure_ev, field), key, caption, photographic=True
    )


def _field(session: Session, index: int) -> DisplacementField | None:
    return None if session.view.before else session.field_of(index, local=session.stage == "after")


def why_empty(session: Session) -> str:
    """What stands in place of a picture or a figure that is not there."""
    if session.stack is not None and len(session.stack.paths) < 2:
        return "One photograph is not a bracket. Join it with its neighbour in the Stack menu."
    if session.halted:
        cause = "The photographs were not read" if session.loaded is None else "Stopped"
        return f"{cause}. Align tries again."
    return f"{session.worker.message}…" if session.worker.busy else ""


def reading_at(session: Session, x: float, y: float) -> str:
    """The place and the value under the cursor: radiance in the HDR view, else the frame's own."""
    if session.loaded is None:
        return ""
    place = f"x {round(x)}  y {round(y)}"
    if session.view.mode == "hdr" and session.toned is not None:
        light = session.toned[0].picture.radiance_at(x, y)
        if light is None:
            return ""
        stops = np.log2(max(float(np.dot(light, (0.2126, 0.7152, 0.0722))), 1e-9) / 0.18)
        return "{}   R {:.4g}  G {:.4g}  B {:.4g}   {:+.1f} stops".format(place, *light, stops)
    frame = session.loaded.bracket.frames[session.frame]
    matrix = np.eye(3) if session.view.before else session.matrix_of(session.frame)
    point = displaced(np.array([[x, y]]), _field(session, session.frame))
    column, row = np.rint(project(np.linalg.inv(matrix), point)[0]).astype(int)
    if not (0 <= row < frame.shape[0] and 0 <= column < frame.shape[1]):
        return ""
    digits = ".4g" if full_scale(frame) == 1 else "d"
    pixel = frame.region(Rect(int(column), int(row), 1, 1))[0, 0]
    red, green, blue = (format(value, digits) for value in pixel.tolist())
    return f"{place}   R {red}  G {green}  B {blue}"


def mismatch_of(session: Session) -> float | None:
    if (compared := session.compared) is None:
        return None
    if session.view.before:
        return compared.comparison.mismatch(np.eye(3), np.eye(3))
    matrices = session.matrix_of(compared.fixed), session.matrix_of(compared.moving)
    fields = _field(session, compared.fixed), _field(session, compared.moving)
    return compared.comparison.mismatch(*matrices, fields)
