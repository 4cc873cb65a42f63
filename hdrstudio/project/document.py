"""A project as JSON values, and back. docs/project-file.md describes the format."""

from __future__ import annotations

import os
from base64 import b64decode, b64encode
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from hdrstudio.core.alignment.result import Status
from hdrstudio.core.files.file_names import named_in
from hdrstudio.core.masks import Area, Box, MaskMark, SourceMark, Stroke
from hdrstudio.core.options.align import AlignOptions
from hdrstudio.core.options.merge import RESPONSE_METHODS, MergeOptions
from hdrstudio.core.options.plan import AlignPlan, FramePlan, MatrixRows
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.project.model import Outcome, Stack

Value = TypeVar("Value")
Fields = dict[str, Any]

_FARTHEST_PX = 1e6
# These merge settings, and all tone settings but these, are saved only when they are set, so that
# the records of older batches still match.
_TYPED = "f_number", "iso", "only_ratios"
_ALWAYS_SAVED = "mapper", "exposure_ev", "strength"


def stack_fields(stack: Stack, folder: Path) -> Fields:
    merge, response = stack.merge, stack.merge.response
    return {
        "frames": [_frame_fields(stack, index, folder) for index in range(len(stack.paths))],
        "reference": stack.plan.reference,
        "alignment": asdict(stack.plan.options),
        "mask": [{"meaning": mark.meaning, **_area_fields(mark.area)} for mark in stack.plan.mask],
        "merge": {
            "response": response if response in RESPONSE_METHODS else _curve(response, folder),
            "deghost": merge.deghost,
            "ghost_strength": merge.ghost_strength,
            "absolute": merge.absolute,
            **{name: value for name in _TYPED if (value := getattr(merge, name))},
            "sources": [{"frame": mark.frame, **_area_fields(mark.area)} for mark in merge.sources],
        },
        "tone": {name: getattr(stack.tone, name) for name in _ALWAYS_SAVED} | stack.tone.changes(),
        **({"thumbnail": b64encode(stack.thumbnail).decode()} if stack.thumbnail else {}),
    }


def stack_from(fields: Fields, folder: Path) -> Stack:
    """Raises KeyError, TypeError, ValueError or InputError if the fields make no sense."""
    frames, merge = _typed(fields["frames"], list), _typed(fields.get("merge", {}), dict)
    paths = tuple(_absolute(frame["file"], folder) for frame in frames)
    if not paths or len(set(paths)) < len(paths):
        raise ValueError("a stack has no photographs, or one of them twice")

    def index(value: Any) -> int | None:
        if value is not None and _typed(value, int) not in range(len(frames)):
            raise ValueError(f"there is no frame {value}")
        return value

    plans = dict(enumerate(map(_frame_plan, frames)))
    plan = AlignPlan(
        AlignOptions(**fields.get("alignment", {})),
        index(fields.get("reference")),
        {at: each for at, each in plans.items() if each != FramePlan()},
        tuple(MaskMark(_area(mark), _meaning(mark["meaning"])) for mark in fields.get("mask", [])),
    )
    response = _typed(merge.get("response", "auto"), str)
    options = MergeOptions(
        response if response in RESPONSE_METHODS else str(_absolute(response, folder)),
        _typed(merge.get("deghost", MergeOptions.deghost), bool),
        _number(merge.get("ghost_strength", MergeOptions.ghost_strength)),
        _typed(merge.get("absolute", False), bool),
        {at: _number(each["shutter_s"]) for at, each in enumerate(frames) if "shutter_s" in each},
        tuple(SourceMark(_area(mark), index(mark["frame"])) for mark in merge.get("sources", [])),
        None if merge.get("f_number") is None else _number(merge["f_number"]),
        None if merge.get("iso") is None else _number(merge["iso"]),
        _typed(merge.get("only_ratios", False), bool),
    )
    outcomes = tuple(
        outcome_from(frame) for frame in frames if all("matrix" in each for each in frames)
    )
    thumbnail = b64decode(_typed(fields.get("thumbnail", ""), str))
    return Stack(paths, plan, options, tone_from(fields.get("tone", {})), outcomes, thumbnail)


def tone_from(fields: Any) -> ToneOptions:
    if unknown := [name for name in _typed(fields, dict) if name not in asdict(ToneOptions())]:
        raise TypeError(f"there is no tone setting {unknown[0][:40]!r}")
    return ToneOptions(**fields)


def outcome_from(fields: Fields) -> Outcome:
    return Outcome(
        _matrix(fields["matrix"]), Status(fields["status"]), _typed(fields["reason"], str)
    )


def from_version_1(stack: Fields) -> Fields:
    """It knew no local alignment, and removed ghosts only when told to; its results stay so."""

    def without_local(holder: Fields) -> Fields:
        return holder | {"alignment": {"local": "off", **holder.get("alignment", {})}}

    frames = [without_local(f) if "alignment" in f else f for f in _typed(stack["frames"], list)]
    merge = {"deghost": False, **stack.get("merge", {})}
    return without_local(stack) | {"frames": frames, "merge": merge}


def _frame_fields(stack: Stack, index: int, folder: Path) -> Fields:
    plan = stack.plan.of_frame(index)
    fields = {
        "file": _relative(stack.paths[index], folder),
        "left_out": plan.left_out or None,
        "alignment": plan.options and asdict(plan.options),
        "manual": plan.manual,
        "shutter_s": stack.merge.shutters_s.get(index),
        **(asdict(stack.outcomes[index]) if stack.outcomes else {}),
    }
    return {name: value for name, value in fields.items() if value is not None}


def _frame_plan(fields: Fields) -> FramePlan:
    return FramePlan(
        _typed(fields.get("left_out", False), bool),
        AlignOptions(**fields["alignment"]) if "alignment" in fields else None,
        _matrix(fields["manual"]) if "manual" in fields else None,
    )


def _area_fields(area: Area) -> Fields:
    if isinstance(area, Box):
        return {"box": [area.corner, area.opposite]}
    return {"stroke": area.points, "radius_px": area.radius_px}


def _area(fields: Fields) -> Area:
    points = tuple((_number(x), _number(y)) for x, y in fields.get("box") or fields["stroke"])
    if "box" in fields:
        return Box(*points)
    if not points or _number(fields["radius_px"]) <= 0:
        raise ValueError("a painted stroke is empty")
    return Stroke(points, fields["radius_px"])


def _meaning(value: Any) -> Any:
    if value not in ("ignore", "use", "erase"):
        raise ValueError(f"a mask cannot mean {value!r}")
    return value


def _matrix(value: Any) -> MatrixRows:
    rows = tuple(tuple(map(_number, row)) for row in value)
    if np.shape(rows) != (3, 3) or not rows[2][2] or abs(np.linalg.det(rows)) < 1e-6:
        raise ValueError("a transform is not an invertible 3×3 matrix")
    return rows


def _number(value: Any) -> float:
    if type(value) not in (int, float) or not abs(value) <= _FARTHEST_PX:
        raise ValueError(f"{value!r} is not a usable number")
    return float(value)


def _typed(value: Any, kind: type[Value]) -> Value:
    if type(value) is not kind:
        raise TypeError(f"{str(value)[:40]!r} is not of the kind expected ({kind.__name__})")
    return value


def _curve(path: str, folder: Path) -> str:
    """A file that happens to be called "linear" must not read back as the method."""
    relative = _relative(Path(path), folder)
    return f"./{relative}" if relative in RESPONSE_METHODS else relative


def _relative(path: Path, folder: Path) -> str:
    real = path.absolute().parent.resolve() / path.name
    try:
        return Path(os.path.relpath(real, folder)).as_posix()
    except ValueError:  # on another Windows drive
        return real.as_posix()


def _absolute(text: Any, folder: Path) -> Path:
    if not _typed(text, str) or "\0" in text:
        raise ValueError("a file name is empty or invalid")
    return Path(os.path.normpath(named_in(folder, text)))
