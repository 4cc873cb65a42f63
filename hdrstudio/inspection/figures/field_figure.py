"""Local alignment: how far each part of the frame was moved, and what is still out of place."""

from __future__ import annotations

import numpy as np
from PIL import Image

from hdrstudio.core.alignment.field import DisplacementField
from hdrstudio.core.alignment.result import Remaining
from hdrstudio.core.arrays import Array, Bytes, Shape
from hdrstudio.inspection.figures.axes import ticks
from hdrstudio.inspection.figures.drawing import SMALL, Drawing, Key
from hdrstudio.inspection.figures.figure import Bounds
from hdrstudio.inspection.palette import BAD, MUTED, RULE, TEXT, WHITE

# From no movement to the largest: lighter all the way, so that it reads without colour too.
_RAMP = np.array([(40, 40, 70), (45, 100, 175), (40, 175, 170), (235, 225, 90)], float)
_KEY_WIDTH, _ARROW_SPACING, _SHORTEST_ARROW = 110, 30, 3.0
_HATCH_PX = 7
_CAPTION = (
    "After the transform, each part of the frame was fetched from where its arrow points; colour "
    "shows how far. In hatched areas nothing proved a movement, so the field there is small or "
    "only joins its surroundings."
)


class FieldFigure:
    def __init__(
        self, field: DisplacementField, remaining: Remaining | None, backdrop: Bytes, shape: Shape
    ) -> None:
        self._field, self._remaining, self._shape = field, remaining, shape
        lengths_px = _resized(np.hypot(*field.vectors), backdrop)
        self._most_px = max(float(np.percentile(lengths_px, 99.5)), 1.0)
        colours = _colours(lengths_px / self._most_px)
        self._picture = colours * (0.45 + backdrop[..., None] / np.float32(130))

    def draw(self, canvas: Drawing) -> None:
        landmarks = self._remaining and self._remaining.landmarks
        astray = (
            landmarks.centres[landmarks.matched & ~landmarks.agrees]
            if landmarks
            else np.zeros((0, 2))
        )
        keys: list[Key] = [
            ("arrow", WHITE, f"Measured ({self._field.trusted.mean():.0%} of the picture)"),
            ("ring", BAD, f"Still out of place ({len(astray)})"),
        ]
        room = canvas.page("Local alignment", keys, _CAPTION)
        box = room.inset(right=_KEY_WIDTH + 14).fitted(self._shape)
        canvas.picture(box, self._hatched(*canvas.in_pixels(box)[2:], canvas.scale))
        canvas.frame(box, RULE)
        zoom, per_px = box.width / self._shape[1], 0.8 * _ARROW_SPACING / self._most_px
        xs, ys = (
            np.arange(_ARROW_SPACING, size - 0.7 * _ARROW_SPACING, _ARROW_SPACING)
            for size in (box.width, box.height)
        )
        places = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
        motions = (self._field.at(places / zoom) * per_px).clip(-_ARROW_SPACING, _ARROW_SPACING)
        long, starts = (
            np.hypot(*motions.T) > _SHORTEST_ARROW,
            places + np.array([box.left, box.top]),
        )
        canvas.arrows((starts - motions / 2)[long], (starts + motions / 2)[long], WHITE, 1.1)
        canvas.symbols("ring", (astray + 0.5) * zoom + (box.left, box.top), BAD, 6, weight=2)
        self._draw_scale(canvas, Bounds(box.right + 14, box.middle[1] - 90, 14, 180))

    def _hatched(self, width: int, height: int, scale: float) -> Bytes:
        picture = Image.fromarray(self._picture.clip(0, 255).astype(np.uint8))
        pixels = np.array(picture.resize((width, height), Image.Resampling.HAMMING))
        trusted = _resized(self._field.trusted, pixels)
        stripes = np.add.outer(np.arange(height), np.arange(width)) / scale % _HATCH_PX < 1.5
        pixels[stripes & (trusted < 0.35)] //= 2
        return pixels

    def _draw_scale(self, canvas: Drawing, bar: Bounds) -> None:
        canvas.picture(bar, _colours(np.linspace(1, 0, 128)[:, None]).astype(np.uint8))
        canvas.frame(bar, RULE)
        canvas.text(bar.left, bar.top - 16, "Moved by", size=SMALL, colour=MUTED)
        for length_px in ticks((0, self._most_px), 4):
            y = bar.bottom - bar.height * length_px / self._most_px
            canvas.text(bar.right + 7, y, f"{length_px:g} px", size=SMALL, colour=TEXT)


def _colours(shares: Array) -> Array:
    stops = np.linspace(0, 1, len(_RAMP))
    return np.stack([np.interp(shares, stops, channel) for channel in _RAMP.T], axis=-1)


def _resized(values: Array, like: Array) -> Array:
    return np.asarray(
        Image.fromarray(values.astype(np.float32)).resize(
            like.shape[1::-1], Image.Resampling.BILINEAR
        )
    )
