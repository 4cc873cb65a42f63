"""Patches over the picture, with an arrow for the motion that remains at each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.image.pyramid import level_within
from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.local.planes import warped_plane
from hdrstudio.core.alignment.result import FramePlacement
from hdrstudio.core.alignment.traces import PatchField
from hdrstudio.core.arrays import Array, Bytes, Matrix, Points
from hdrstudio.core.geometry import project
from hdrstudio.inspection.figures.axes import ticks
from hdrstudio.inspection.figures.drawing import SMALL, Drawing, Key
from hdrstudio.inspection.figures.figure import Bounds
from hdrstudio.inspection.palette import BAD, GOOD, MOVING, MUTED, PANEL, RULE, TEXT

_BACKDROP_PX = 1400
_KEY_WIDTH = 150
_MOST_PER_PX = 8.0  # logical pixels of arrow per pixel of motion; more would dramatise noise
_SHORTEST_ARROW = 3.0
_MOSTLY_LOST = 0.3
_CROWDED = 300  # patches


@dataclass(frozen=True)
class Wording:
    title: str
    agreeing: str
    disagreeing: str
    caption: str


def backdrop_of(image: SearchImage, placement: FramePlacement | None = None) -> Bytes:
    """The frame in dim grey with its tones evened out, and darker still where it is masked.

    With a `placement` it lies where the reference does.
    """
    level = level_within(image.shape, _BACKDROP_PX)
    grey, voting = image.grey(level), image.voting(level)
    counts = np.bincount(grey.ravel(), minlength=256)
    ranks = (counts.cumsum() - counts / 2) / counts.sum()
    shown = (14 + 70 * ranks + 40 * np.linspace(0, 1, 256)).astype(np.uint8)[grey]
    shown = np.where(voting, shown, shown // 4) if voting.size else shown
    if placement is None:
        return shown
    moved = warped_plane(shown.astype(np.float32), level, placement.matrix, placement.field)
    return np.nan_to_num(moved).clip(0, 255).astype(np.uint8)


class PatchFigure:
    def __init__(
        self,
        field: PatchField,
        backdrop: Bytes,
        shape: tuple[int, int],
        wording: Wording,
        left_over: Matrix | None = None,
    ) -> None:
        """`left_over` is the error of the whole frame, for patches too far off to be found."""
        self._field, self._backdrop, self._shape, self._wording = field, backdrop, shape, wording
        self._motions, self._inferred = field.residuals_px, np.zeros(len(field.centres), bool)
        if left_over is not None:
            expected = project(left_over, field.centres) - field.centres
            # So far from its place, what a patch found nearby is usually a chance likeness.
            miss = np.hypot(*(expected - field.residuals_px).T)
            beyond = ~field.agrees & (~field.matched | (miss > np.hypot(*expected.T) / 2 + 2))
            if beyond.sum() > _MOSTLY_LOST * len(beyond):
                self._inferred = beyond
                self._motions = np.where(beyond[:, None], expected, field.residuals_px)

    def draw(self, canvas: Drawing) -> None:
        field, wording = self._field, self._wording
        astray = field.matched & ~field.agrees & ~self._inferred
        lost = ~field.matched & ~self._inferred
        keys: list[Key] = [
            ("dot", GOOD, f"{wording.agreeing} ({field.agrees.sum()})"),
            ("arrow", BAD, f"{wording.disagreeing} ({astray.sum()})"),
            ("cross", MUTED, f"Not found ({lost.sum()})"),
        ]
        if self._inferred.any():
            keys = [key for key in keys if not key[2].endswith("(0)")]
            keys.append(("arrow", MOVING, f"Far off, by a wider search ({self._inferred.sum()})"))
        room = canvas.page(wording.title, keys, wording.caption)
        box = room.inset(right=_KEY_WIDTH + 14).fitted(self._shape)
        canvas.picture(box, self._backdrop)
        canvas.frame(box, RULE)
        zoom, crowded = box.width / self._shape[1], len(field.centres) > _CROWDED
        starts = (field.centres + 0.5) * zoom + (box.left, box.top)
        spacing = np.sqrt(box.width * box.height / max(len(starts), 50))
        lengths = np.hypot(*self._motions.T)
        moving = lengths[astray | self._inferred]
        typical = float(np.percentile(moving, 92)) if len(moving) else 0.0
        per_px = min(max(0.85 * spacing, 18) / max(typical, 1e-6), _MOST_PER_PX)
        shown = np.minimum(per_px, 2.5 * max(spacing, 18) / np.maximum(lengths, 1e-6))
        ends = _kept_inside(starts, self._motions * shown[:, None], box)
        weight, radius = (1.1, 2.8) if crowded else (1.5, 4.2)
        canvas.symbols("cross", starts[lost], MUTED, radius, weight=1)
        # A patch on a straight edge agrees wherever it slides along it, so it gets no arrow.
        for chosen, colour in (self._inferred, MOVING), (astray, BAD):
            long = chosen & (lengths * per_px > _SHORTEST_ARROW)
            canvas.arrows(starts[long], ends[long], colour, weight)
        canvas.symbols("dot", starts[astray], BAD, radius)
        canvas.symbols("dot", starts[field.agrees], GOOD, 1.2 * radius)
        height = min(max(box.height, 340), room.height, 460)
        key = Bounds(box.right + 14, box.middle[1] - height / 2, _KEY_WIDTH, height)
        self._draw_scale(canvas, key, per_px, moving)
        _draw_examples(canvas, key.inset(top=52))

    def _draw_scale(self, canvas: Drawing, box: Bounds, per_px: float, lengths_px: Array) -> None:
        length_px, y = ticks((0, 60 / per_px), 2.5)[1], box.top + 8
        end = box.left + length_px * per_px
        canvas.arrows(np.array([[box.left, y]]), np.array([[end, y]]), TEXT)
        canvas.text(end + 7, y, f"is {length_px:g} px", size=SMALL)
        if len(lengths_px):
            median = float(np.median(lengths_px))
            words = f"Typical arrow: {median:.{1 if median < 10 else 0}f} px"
            canvas.text(box.left, y + 18, words, size=SMALL, colour=MUTED)


def _kept_inside(starts: Points, motions: Points, box: Bounds) -> Points:
    """The ends of arrows, shortened where they would leave the picture."""
    walls = np.where(motions > 0, (box.right, box.bottom), (box.left, box.top))
    room = np.abs(walls - starts) / np.maximum(np.abs(motions), 1e-9)
    return starts + motions * room.min(axis=1, keepdims=True).clip(max=1)


def _draw_examples(canvas: Drawing, room: Bounds) -> None:
    """What the common faults look like."""
    places = np.array([(x, y) for y in (-1, 0, 1) for x in (-1.5, -0.5, 0.5, 1.5)])
    x, y = places.T
    examples = {
        "All one way: a wrong shift": np.tile([0.55, -0.3], (len(places), 1)),
        "A swirl: the camera turned": np.stack([-y, x], axis=1) * 0.45,
        "Growing with nearness: parallax": np.stack([0.4 * (y + 1), 0 * y], axis=1),
        "One cluster: something moved": np.outer((x > 0) & (y >= 0), [-0.5, -0.45]),
    }
    for (words, motions), row in zip(examples.items(), room.rows(4, 8), strict=True):
        box = Bounds(row.left, row.middle[1] - 27, 70, 54)
        canvas.fill(box, PANEL)
        still, starts = ~motions.any(axis=1), (places - motions / 2) * 15.5 + box.middle
        canvas.symbols("dot", starts[still], GOOD, 2.6)
        canvas.arrows(starts[~still], (starts + 15.5 * motions)[~still], BAD, 1.1)
        canvas.paragraph(row.inset(left=box.width + 8), words)
