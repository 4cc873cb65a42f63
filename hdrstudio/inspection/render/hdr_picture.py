"""The merged radiance on the screen, through the same tone map as the export."""

from __future__ import annotations

import math
from typing import Literal, get_args

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Bytes, Floats
from hdrstudio.core.colour import SRGB
from hdrstudio.core.geometry import translation
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.jit import kernel
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.inspection.palette import BACKGROUND, GHOST
from hdrstudio.inspection.render.mipmap import (
    AVERAGE,
    Grid,
    Texture,
    halvings,
    level_for,
    read_only,
)
from hdrstudio.inspection.render.screen_kernels import ABSENT
from hdrstudio.inspection.render.viewport import Viewport
from hdrstudio.pipeline.merge import Merged
from hdrstudio.tonemap.mapping import ToneMap, analyse
from hdrstudio.tonemap.meters import false_colour, with_clipping_warning

Meter = Literal["none", "false colour", "clipping"]
METERS: tuple[Meter, ...] = get_args(Meter)

_GHOST_OPACITY = 0.5
_BAND_ROWS = 64


class HdrPicture:
    def __init__(self, merged: Merged) -> None:
        self._area, self._primaries = merged.area, merged.radiance.primaries
        self._levels = [read_only(each) for each in halvings(merged.radiance.pixels, AVERAGE)]
        self._alpha, self._ghosts = merged.radiance.alpha, None
        if merged.ghosts is not None:
            opacity = np.rint(merged.ghosts.amount.clip(0, 1) * 255 * _GHOST_OPACITY)
            to_cells = np.diag([1 / merged.ghosts.cell_px] * 2 + [1.0])
            from_picture = translation(-0.5, -0.5) @ to_cells @ translation(0.5, 0.5)
            self._ghosts = Texture.of(opacity.astype(np.uint8)[..., None], from_picture)

    def draw(
        self,
        tone_map: ToneMap,
        viewport: Viewport,
        exposure_ev: float,
        meter: str = "none",
        ghosts: bool = False,
    ) -> Bytes:
        """`meter` is one of `METERS`; `ghosts` tints where deghosting barred some frames."""
        whole, area = Grid.of(viewport), self._area
        xs, ys = whole.xs - F32(area.left), whole.ys - F32(area.top)
        left, right = np.searchsorted(xs, (-0.5, area.width - 0.5))
        first, end = np.searchsorted(ys, (-0.5, area.height - 0.5))
        screen = np.full((*viewport.shape, 3), BACKGROUND[0], np.uint8)
        if left == right:
            return screen
        grid, target = Grid(xs[left:right], ys[first:end], whole.zoom), screen[first:end]
        level = min(level_for(grid.zoom), len(self._levels) - 1)
        level_xs, level_ys = ((at + 0.5) / 2**level - 0.5 for at in (grid.xs, grid.ys))

        def fill(top: int, bottom: int) -> None:
            light = np.empty((bottom - top, len(level_xs), 3), F32)
            _sample_light(self._levels[level], level_xs, level_ys[top:bottom], light)
            if meter == "false colour":
                shown = false_colour(light, self._primaries, exposure_ev=exposure_ev)
            else:
                shown = tone_map.apply(
                    light, grid.xs, grid.ys[top:bottom], exposure_ev=exposure_ev, primaries=SRGB
                )
            if meter == "clipping":
                shown = with_clipping_warning(shown)
            if ghosts and self._ghosts is not None:
                _tint(shown, self._ghosts.greys(grid, top, bottom), GHOST)
            if self._alpha is not None:
                rows, columns = (np.rint(at).astype(int) for at in (grid.ys[top:bottom], grid.xs))
                share = self._alpha.take(rows, 0, mode="clip").take(columns, 1, mode="clip") / 255
                shown = np.rint(BACKGROUND[0] + share[..., None] * (shown - F32(BACKGROUND[0])))
            target[top:bottom, left:right] = shown

        over_bands(fill, len(target), _BAND_ROWS)
        return screen

    def radiance_at(
        self, x: float, y: float, radius_px: float = 0
    ) -> tuple[float, float, float] | None:
        """The mean light round a point of the reference frame, if the merge covers it."""
        column, row = math.floor(x + 0.5) - self._area.left, math.floor(y + 0.5) - self._area.top
        if not (0 <= column < self._area.width and 0 <= row < self._area.height):
            return None
        reach = round(radius_px)
        near = tuple(slice(max(at - reach, 0), at + reach + 1) for at in (row, column))
        red, green, blue = self._levels[0][near].mean(axis=(0, 1)).tolist()
        return red, green, blue

    def thumbnail(self, tone_map: ToneMap, width: int, height: int) -> Bytes:
        """The middle of the picture, filling this size."""
        area = self._area
        middle = area.left + (area.width - 1) / 2, area.top + (area.height - 1) / 2
        viewport = Viewport(width, height, max(width / area.width, height / area.height), middle)
        return self.draw(tone_map, viewport, tone_map.options.exposure_ev)


def warm_hdr() -> None:
    """Compile what `HdrPicture.draw` needs."""
    light, at = np.ones((4, 4, 3), F32), np.arange(4, dtype=F32)
    _sample_light(read_only(halvings(light, AVERAGE)[0]), at, at, light)
    shown = analyse(Radiance(light), ToneOptions("global")).apply(light)
    _tint(shown, Texture.of(shown[..., :1], np.eye(3)).greys(Grid(at, at, 1), 0, 4), GHOST)


@kernel
def _sample_light(image: Floats, xs: Floats, ys: Floats, out: Floats) -> None:
    """Bilinear, at rising `xs`: between two rows first, which vectorises, and then along."""
    rows, columns, _ = image.shape
    first, end = int(max(xs[0], 0)), min(int(max(xs[-1], 0)) + 2, columns)
    line = np.zeros(3 * (end - first + 1), F32)
    at, across = np.empty(len(xs), np.uint32), np.empty(len(xs), F32)
    for u in range(len(xs)):
        x = min(max(xs[u], F32(0)), F32(columns - 1))
        at[u], across[u] = 3 * (int(x) - first), x - np.floor(x)
    for v in range(len(ys)):
        y = min(max(ys[v], F32(0)), F32(rows - 1))
        upper = image[int(y)].reshape(-1)[3 * first : 3 * end]
        lower = image[min(int(y) + 1, rows - 1)].reshape(-1)[3 * first : 3 * end]
        down, target = y - np.floor(y), out[v].reshape(-1)
        for i in range(U64(len(upper))):
            line[i] = upper[i] * (F32(1) - down) + lower[i] * down
        for u in range(U64(len(xs))):
            start, share = U64(at[u]), across[u]
            for channel in range(U64(3)):
                here, beside = line[start + channel], line[start + channel + U64(3)]
                target[U64(3) * u + channel] = here * (F32(1) - share) + beside * share


@kernel
def _tint(shown: Bytes, opacities: Array, colour: tuple[int, int, int]) -> None:
    for v in range(shown.shape[0]):
        for u in range(shown.shape[1]):
            opacity = np.int64(opacities[v, u])
            if 0 < opacity < ABSENT:
                for channel in range(3):
                    below = np.int64(shown[v, u, channel])
                    shown[v, u, channel] = below + ((colour[channel] - below) * opacity >> 8)
