"""The pyramid sheet: every bitmap at every level, with the steps of Ward's search."""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.image.pyramid import level_shape
from hdrstudio.alignment.verify.check import TOLERATED_PX
from hdrstudio.core.alignment.result import Fault, PairResult, Status
from hdrstudio.core.alignment.traces import MtbLevel, MtbTrace
from hdrstudio.core.arrays import Bytes, Shape
from hdrstudio.core.geometry import centre, corners, motion_of, project
from hdrstudio.inspection.figures.drawing import NORMAL, SMALL, Drawing, Key
from hdrstudio.inspection.figures.figure import Bounds, Hotspot, SheetCell
from hdrstudio.inspection.palette import (
    BACKGROUND,
    BAD,
    FIXED,
    GOOD,
    MOVING,
    MUTED,
    PANEL,
    RULE,
    TEXT,
    WHITE,
    mixed,
)
from hdrstudio.inspection.render.bitmap_picture import KINDS, BitmapPair
from hdrstudio.inspection.render.viewport import Viewport

_LABELS_WIDTH, _HEADING, _LINE, _GAP = 88, 20, 14, 7
_DIGITS_WIDTH = 24  # the narrowest of the nine cells that can hold its number
_SMALL_PIXELS = 20_000
_PAIRED_LABELS = {
    "threshold": "Light and dark, in its partner and this frame",
    "exclusion": "Pixels that vote, in its partner and this frame",
    "xor": "All differences (XOR), and those counted",
}


def level_gone_wrong(pair: PairResult, shape: Shape) -> int | None:
    """The first level after which the finer ones could no longer reach the check's position."""
    if not isinstance(pair.trace, MtbTrace) or pair.better is None:
        return None
    if pair.verdict.status is Status.OK:
        return None
    motion = motion_of(pair.better, shape)
    right = np.array([motion.dx_px, motion.dy_px])
    # Under a turn, any shift that suits some part of the frame is as right as a shift can be.
    leeway = np.abs(project(pair.better, corners(shape)) - corners(shape) - right).max(axis=0)
    for each in pair.trace.levels:
        size = 2**each.level
        if np.any(np.abs(np.array(each.shift) * size - right) > size - 1 + TOLERATED_PX + leeway):
            return each.level
    return None


class PyramidSheet:
    def __init__(self, pair: PairResult, bitmaps: BitmapPair) -> None:
        self._pair, self._bitmaps = pair, bitmaps
        steps = pair.trace.levels if isinstance(pair.trace, MtbTrace) else ()
        self._steps = {each.level: each for each in steps}
        self._wrong = level_gone_wrong(pair, bitmaps.shape)

    def draw(self, canvas: Drawing) -> None:
        title = f"The {'search' if self._steps else 'bitmaps'}, from coarse to fine"
        room = canvas.page(title, self._keys(), self._caption())
        levels = self._bitmaps.levels[::-1]
        nine_height = min(max(0.11 * room.height, 42), 63)
        below = nine_height + 3 * _LINE + 8 if self._steps else _LINE + 4
        cells, abreast = self._layout(room.inset(_LABELS_WIDTH, _HEADING, 0, below))
        room = room.inset(left=cells.left - _LABELS_WIDTH - room.left)
        labels = KINDS if abreast == 1 else _PAIRED_LABELS
        for (kind, label), row in zip(labels.items(), cells.rows(len(labels), 3), strict=True):
            colour = {"fixed": FIXED, "moving": MOVING}.get(kind.split()[0], TEXT)
            canvas.paragraph(
                Bounds(room.left, row.top, _LABELS_WIDTH - 6, row.height), label, colour
            )
        names = ["Threshold"]
        if self._steps:
            names = ["Step (x, y)", "Threshold", "Voting"]
            nine = Bounds(room.left, cells.bottom + 5, _LABELS_WIDTH - 6, nine_height)
            canvas.paragraph(nine, "Differences for nine steps")
        first_line = cells.bottom + below - (len(names) - 0.5) * _LINE
        for index, name in enumerate(names):
            canvas.text(room.left, first_line + index * _LINE, name, size=SMALL, colour=MUTED)
        for level, column in zip(levels, cells.columns(len(levels), _GAP), strict=True):
            whole = column.inset(-3, -_HEADING, -3, -below - 2)
            if level == self._wrong:
                canvas.fill(whole, mixed(BACKGROUND, BAD, 0.16))
                canvas.frame(whole, BAD, 1.5)
            self._draw_bitmaps(canvas, level, column, abreast)
            if self._steps:
                nine = Bounds(column.left, column.bottom + 5, column.width, nine_height)
                self._draw_nine(canvas, self._steps[level], nine)
            self._draw_numbers(canvas, level, column.middle[0], first_line)

    def _layout(self, room: Bounds) -> tuple[Bounds, int]:
        """The room that the bitmaps fill, and how many go side by side: two, if they are tall."""
        count, (rows, columns) = len(self._bitmaps.levels), self._bitmaps.shape
        each = (room.width + _GAP) / count - _GAP

        def height_of(abreast: int) -> float:
            return min(room.height * abreast / len(KINDS), each / abreast * rows / columns)

        abreast = 2 if height_of(2) > 1.2 * height_of(1) else 1
        width = max(abreast * height_of(abreast) * columns / rows, 96) + _GAP
        height = (max(height_of(abreast), 30 * abreast) + 3) * len(KINDS) / abreast
        width, height = min(count * width - _GAP, room.width), min(height, room.height)
        return Bounds(
            room.middle[0] - width / 2, room.middle[1] - height / 2, width, height
        ), abreast

    def _keys(self) -> list[Key]:
        keys: list[Key] = [("frame", GOOD, "Step taken")] if self._steps else []
        return keys if self._wrong is None else [*keys, ("frame", BAD, "Went wrong here")]

    def _caption(self) -> str:
        if not self._steps:
            return (
                "Each frame is split into light and dark, and the last bitmap is white where they "
                "disagree after alignment: thin or no outlines mean a good fit. This method does "
                "not search on these bitmaps, so they are a second opinion."
            )
        reading = (
            "Each level takes the step that leaves the fewest white pixels in its last bitmap, and "
            "hands its shift to the next."
        )
        fault = self._pair.verdict.fault
        if 2 * sum(each.skipped for each in self._steps.values()) > len(self._steps):
            return (
                f"{reading} Levels that are too small, or have almost no light or no dark pixels "
                "that vote, were skipped: try another percentile or method."
            )
        if self._wrong is not None and fault is Fault.OUT_OF_REACH:
            return f"{reading} The right shift is further than these levels can add up to."
        if self._wrong is not None:
            return f"{reading} After level {self._wrong} the right shift could not be reached."
        if fault is Fault.ROTATED:
            return f"{reading} No shift can undo a turn, so outlines remain at the fine levels."
        return f"{reading} Thin or no outlines at level 0 mean a good fit."

    def _draw_bitmaps(self, canvas: Drawing, level: int, column: Bounds, abreast: int) -> None:
        heading = f"Level {level}"
        longer = f"{heading} · {f'1/{2**level}' if level else 'full'} size"
        if canvas.width_of("Level 6 · 1/128 size", NORMAL) < column.width:
            heading = longer
        colour, size = BAD if level == self._wrong else TEXT, NORMAL if column.width > 60 else SMALL
        canvas.text(column.middle[0], column.top - 10, heading, size=size, colour=colour, align="m")
        rows = column.rows(len(KINDS) // abreast, 3)
        cells = [cell for row in rows for cell in row.columns(abreast, 1)]
        for kind, cell in zip(KINDS, cells, strict=True):
            box = cell.fitted(self._bitmaps.shape)
            canvas.picture(box, self._thumbnail(kind, level, *canvas.in_pixels(box)[2:]))
            canvas.frame(box, RULE)
            canvas.hotspots.append(Hotspot(cell, SheetCell(level, kind)))

    def _thumbnail(self, kind: str, level: int, width: int, height: int) -> Bytes:
        found = self._bitmaps.search_matrix(level)
        rows, columns = level_shape(self._bitmaps.shape, level)
        # Drawn too large and reduced, which keeps a picture this small sharp.
        zoom = (2 if width * height < _SMALL_PIXELS else 1) * max(width / columns, height / rows)
        size = max(int(columns * zoom), 1), max(int(rows * zoom), 1)
        viewport = Viewport(*size, zoom / 2**level, centre((rows << level, columns << level)))
        moved = (
            np.eye(3) if not kind.endswith("xor") else self._pair.matrix if found is None else found
        )
        return self._bitmaps.draw(kind, level, np.eye(3), moved, viewport)

    def _draw_nine(self, canvas: Drawing, step: MtbLevel, room: Bounds) -> None:
        width = min(room.width, 132)
        room = Bounds(room.middle[0] - width / 2, room.top, width, room.height)
        low, spread = step.errors.min(), max(int(np.ptp(step.errors)), 1)
        for dy, row in enumerate(room.rows(3, 1), -1):
            for dx, cell in enumerate(row.columns(3, 1), -1):
                error, taken = int(step.errors[dy + 1, dx + 1]), (dx, dy) == step.step
                canvas.fill(cell, mixed(PANEL, WHITE, 0.24 * (error - low) / spread))
                if taken and not step.skipped:
                    canvas.frame(cell, GOOD)
                if cell.width >= _DIGITS_WIDTH:
                    size, colour = min(SMALL, cell.width / 2.9), GOOD if taken else TEXT
                    words = _short(error, 4 if cell.width > 40 else 3)
                    colour = MUTED if step.skipped else colour
                    canvas.text(*cell.middle, words, size=size, colour=colour, align="m")

    def _draw_numbers(self, canvas: Drawing, level: int, x: float, y: float) -> None:
        if step := self._steps.get(level):
            dx, dy = (f"{each:+d}" if each else "0" for each in step.step)
            taken = "skipped" if step.skipped else f"{dx}, {dy}"
            canvas.text(x, y, taken, size=SMALL, align="m")
            y += _LINE
            canvas.text(x, y + _LINE, f"{step.voting_share:.0%}", size=SMALL, align="m")
        fixed, moving = self._bitmaps.thresholds(level)
        canvas.text(x - 3, y, str(fixed), size=SMALL, colour=FIXED, align="r")
        canvas.text(x + 3, y, str(moving), size=SMALL, colour=MOVING)


def _short(count: int, digits: int) -> str:
    rounded = float(f"{count:.{digits}g}")
    if count < 10_000:
        return str(count)
    return f"{rounded / 1e3:g}k" if rounded < 1e6 else f"{rounded / 1e6:g}M"
