"""Two frames on one screen, at matched exposure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Literal, get_args

import numpy as np

from hdrstudio.core.alignment.field import NO_FIELDS, Fields, displaced
from hdrstudio.core.arrays import Array, Bytes, Matrix, Points
from hdrstudio.core.geometry import project
from hdrstudio.core.masks import MaskMark
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.inspection.palette import BACKGROUND, FIXED, MOVING
from hdrstudio.inspection.render.exposure_match import ToneMatch
from hdrstudio.inspection.render.frame_picture import FramePicture
from hdrstudio.inspection.render.mipmap import SCREEN_BAND_ROWS, Grid
from hdrstudio.inspection.render.mismatch import MismatchMeter
from hdrstudio.inspection.render.screen_colour import exposed
from hdrstudio.inspection.render.screen_kernels import ABSENT, packed, paint
from hdrstudio.inspection.render.viewport import Viewport

Mode = Literal["overlay", "difference", "wipe", "fixed", "moving"]
MODES: tuple[Mode, ...] = get_args(Mode)

_NOISE_LEVELS = 2.5  # of the frames' own grey; smaller differences are played down
_BRIGHT_DIFFERENCE = 45  # on the common scale
_ALONE = 0.4  # the brightness of what only one frame covers


class Comparison:
    def __init__(
        self,
        fixed: FramePicture,
        moving: FramePicture,
        to_fixed: Matrix,
        mask: Sequence[MaskMark] = (),
    ) -> None:
        """`to_fixed` only says where the frames overlap; `mask` limits the score."""
        self._pictures = fixed, moving
        self._match = ToneMatch(fixed, moving, to_fixed)
        self._meter = MismatchMeter((fixed.frame, moving.frame), self._match.greys, mask)

    def draw(
        self,
        mode: str,
        fixed_matrix: Matrix,
        moving_matrix: Matrix,
        viewport: Viewport,
        exposure_ev: float = 0,
        wipe: float = 0.5,
        fields: Fields = NO_FIELDS,
    ) -> Bytes:
        """One of `MODES`. The matrices and `fields` take their frames to the reference."""
        screen, matrices = np.empty((*viewport.shape, 3), np.uint8), (fixed_matrix, moving_matrix)
        if mode in ("overlay", "difference"):
            curve = tuple(self._match.grey_curve.tolist())
            palette = _palette(mode, curve, self._match.gain, exposure_ev)
            self._draw_greys(screen, palette, matrices, fields, Grid.of(viewport))
            return screen
        share = {"fixed": 1.0, "moving": 0.0, "wipe": min(max(wipe, 0.0), 1.0)}[mode]
        split = round(share * viewport.width)
        for side, columns in enumerate((range(split), range(split, viewport.width))):
            curves = self._match.colour_curves[side]
            self._pictures[side].draw_columns(
                screen, columns, matrices[side], viewport, curves, exposure_ev, fields[side]
            )
        return screen

    def mismatch(
        self, fixed_matrix: Matrix, moving_matrix: Matrix, fields: Fields = NO_FIELDS
    ) -> float:
        """From 0 (identical) to 100. Noise keeps real photographs above 0 even when aligned."""

        def to_moving(points: Points) -> Points:
            placed = project(fixed_matrix, points)
            if fields[0]:
                placed = fields[0].undone(placed)
            return project(np.linalg.inv(moving_matrix), displaced(placed, fields[1]))

        return self._meter.score(to_moving)

    def _draw_greys(
        self, screen: Bytes, palette: Array, matrices: Sequence[Matrix], fields: Fields, grid: Grid
    ) -> None:
        if not screen.size:
            return
        grids = [replace(grid, field=field) for field in fields]
        fixed, moving = (
            grey.mipmap.texture(matrix, own)
            for grey, matrix, own in zip(self._match.greys, matrices, grids, strict=True)
        )

        def fill(top: int, bottom: int) -> None:
            entries = fixed.greys(grids[0], top, bottom)
            entries *= ABSENT + 1
            entries += moving.greys(grids[1], top, bottom)
            paint(entries, palette, screen[top:bottom])

        over_bands(fill, len(screen), SCREEN_BAND_ROWS)


@lru_cache(maxsize=4)
def _palette(mode: str, curve: tuple[float, ...], gain: float, exposure_ev: float) -> Array:
    """A colour for each fixed and moving sample."""
    shown = exposed(np.array(curve), exposure_ev).astype(np.float32)
    colours = np.empty((ABSENT + 1, ABSENT + 1, 3), np.float32)
    both = colours[:ABSENT, :ABSENT]
    if mode == "overlay":
        both[..., 0], both[..., 1], both[..., 2] = shown[:, None], np.add.outer(shown, shown), shown
        both[..., 1] /= 2
    else:
        excess = np.arange(255.0, -256, -1)
        clear = excess**2 / np.hypot(excess, 2 * _NOISE_LEVELS * gain)
        strength = (1 - np.exp(-clear * 2.0**exposure_ev / _BRIGHT_DIFFERENCE))[:, None]
        hue = np.where(excess[:, None] > 0, FIXED, MOVING)
        ramp = strength * (hue + (255 - hue) * strength**6 / 2)
        both[:] = np.lib.stride_tricks.sliding_window_view(ramp, 256, axis=0)[::-1].swapaxes(1, 2)
    alone = BACKGROUND[0] + _ALONE * (np.append(shown, BACKGROUND[0]) - BACKGROUND[0])
    colours[ABSENT] = colours[:, ABSENT] = alone[:, None]
    return packed(colours)
