"""Areas that the user painted, kept as shapes: small to save, and sharp at any size."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from PIL import Image, ImageDraw

from hdrstudio.core.arrays import Bytes, Flags, Matrix, Shape
from hdrstudio.core.geometry import project

Point = tuple[float, float]


@dataclass(frozen=True)
class Stroke:
    points: tuple[Point, ...]
    radius_px: float


@dataclass(frozen=True)
class Box:
    corner: Point
    opposite: Point


Area = Stroke | Box


@dataclass(frozen=True)
class MaskMark:
    """Part of a stack's alignment mask, in the reference frame. Later marks cover earlier ones."""

    area: Area
    meaning: Literal["ignore", "use", "erase"]


@dataclass(frozen=True)
class SourceMark:
    """An area of the reference frame that the merge takes from one frame; None erases."""

    area: Area
    frame: int | None


def shifted(area: Area, dx_px: float) -> Area:
    if isinstance(area, Box):
        return Box(*((x + dx_px, y) for x, y in (area.corner, area.opposite)))
    return Stroke(tuple((x + dx_px, y) for x, y in area.points), area.radius_px)


def paint(areas: Iterable[tuple[Area, int]], shape: Shape, to_canvas: Matrix) -> Bytes:
    """A canvas of zeros with each area drawn in its value. `to_canvas` scales and shifts."""
    canvas = Image.new("L", shape[::-1])
    draw = ImageDraw.Draw(canvas)
    for area, value in areas:
        if isinstance(area, Box):
            ends = np.rint(project(to_canvas, np.array([area.corner, area.opposite], float)))
            draw.rectangle([*ends.min(axis=0), *ends.max(axis=0)], fill=value)
            continue
        points = np.rint(project(to_canvas, np.array(area.points, float)))
        radius = area.radius_px * float(to_canvas[0, 0])
        draw.line(points.ravel().tolist(), fill=value, width=max(1, round(2 * radius)))
        for x, y in points:
            draw.ellipse([x - radius, y - radius, x + radius, y + radius], fill=value)
    return np.array(canvas)


def voting_area(marks: Sequence[MaskMark], shape: Shape, to_canvas: Matrix) -> Flags:
    """True where pixels may vote: the "use" areas if there are any, else all but the ignored."""
    values = {"erase": 0, "ignore": 1, "use": 2}
    painted = paint(((mark.area, values[mark.meaning]) for mark in marks), shape, to_canvas)
    chosen = painted == values["use"]
    return chosen if chosen.any() else painted == values["erase"]
