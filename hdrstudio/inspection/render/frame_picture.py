"""One frame on the screen."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hdrstudio.core.alignment.field import DisplacementField, kernel_arguments
from hdrstudio.core.arrays import Array, Bytes, Matrix
from hdrstudio.core.frames import Frame
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.inspection.palette import BACKGROUND
from hdrstudio.inspection.render.mipmap import SCREEN_BAND_ROWS, Grid, Mipmap
from hdrstudio.inspection.render.screen_colour import exposed, in_srgb
from hdrstudio.inspection.render.screen_kernels import sample_colour
from hdrstudio.inspection.render.viewport import Viewport

__all__ = ["BACKGROUND", "FramePicture"]

_UNCHANGED = np.tile(np.arange(256.0), (3, 1))


class FramePicture:
    """Slow to make, quick to draw, and safe to draw from several threads."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.mipmap = Mipmap(in_srgb(frame), frame.shape, 3)

    def draw(
        self,
        matrix: Matrix,
        viewport: Viewport,
        exposure_ev: float = 0,
        field: DisplacementField | None = None,
    ) -> Bytes:
        """`matrix` and `field` take the frame to the reference."""
        screen = np.empty((*viewport.shape, 3), np.uint8)
        self.draw_columns(
            screen, range(viewport.width), matrix, viewport, _UNCHANGED, exposure_ev, field
        )
        return screen

    def draw_columns(
        self,
        screen: Bytes,
        columns: range,
        matrix: Matrix,
        viewport: Viewport,
        curves: Array,
        exposure_ev: float,
        field: DisplacementField | None = None,
    ) -> None:
        """Fill some columns of the screen, through (3, 256) `curves` from sRGB to sRGB."""
        if not columns or not viewport.height:
            return
        grid = Grid.of(viewport)
        grid = replace(grid, xs=grid.xs[columns.start : columns.stop], field=field)
        texture = self.mipmap.texture(matrix, grid)
        tables = np.rint(exposed(curves, exposure_ev)).astype(np.uint8, "C")

        def fill(top: int, bottom: int) -> None:
            sample_colour(
                texture.image, texture.from_reference, *kernel_arguments(field),
                grid.xs, grid.ys[top:bottom], tables, BACKGROUND[0], screen[top:bottom],
                columns.start,
            )  # fmt: skip

        over_bands(fill, viewport.height, SCREEN_BAND_ROWS)
