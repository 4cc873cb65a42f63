"""A finished rendering, which shades any part of its radiance at any scale."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import DTypeLike

from hdrstudio.core.arrays import (
    DITHER_LEVELS,
    F32,
    Array,
    Floats,
    Matrix,
    Pixels,
    Shape,
    full_scale,
)
from hdrstudio.core.colour import Primaries, conversion_matrix
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.tonemap.curve import GREY
from hdrstudio.tonemap.grid import LAYER_STOPS
from hdrstudio.tonemap.metering import Metering
from hdrstudio.tonemap.render import DITHER_STEPS, dither_phases, shade_rows
from hdrstudio.tonemap.survey import luminance_weights


@dataclass(frozen=True, eq=False)
class ToneMap:
    """How one radiance is rendered. Safe to use from several threads."""

    options: ToneOptions
    metering: Metering
    shape: Shape  # of the full image
    primaries: Primaries
    gains: Floats  # in stops, over (rows, columns, layers of brightness)
    lowest_stops: float  # the brightness of the first layer
    balance: Matrix = field(default_factory=lambda: np.eye(3))  # the change of white balance

    def apply(
        self,
        pixels: Floats,
        xs_px: Array | None = None,
        ys_px: Array | None = None,
        *,
        exposure_ev: float | None = None,
        primaries: Primaries | None = None,
        dtype: DTypeLike = np.uint8,
    ) -> Pixels:
        """Linear `pixels` to uint8 or uint16 with the sRGB curve, on all cores.

        `xs_px` and `ys_px` say where each column and row lies in the full image; without them
        the pixels span all of it, at any scale. `exposure_ev` replaces that of the options, and
        `primaries` are those of the result, by default the radiance's own.
        """
        ys = _positions(ys_px, pixels.shape[0], self.shape[0])
        xs = _positions(xs_px, pixels.shape[1], self.shape[1])
        grid_y, grid_x = (
            (((at + 0.5) / size).clip(0, 1) * (nodes - 1)).astype(F32)
            for at, size, nodes in zip((ys, xs), self.shape, self.gains.shape, strict=False)
        )
        dither_x, dither_y = map(dither_phases, (xs, ys), DITHER_STEPS)
        exposure = self.options.exposure_ev if exposure_ev is None else exposure_ev
        to_target = conversion_matrix(self.primaries, primaries or self.primaries).astype(F32, "C")
        weights, layer_zero = luminance_weights(self.primaries), self.lowest_stops + np.log2(GREY)
        target_weights = luminance_weights(primaries or self.primaries)
        balance = self.balance.astype(F32, "C")
        out = np.empty(pixels.shape, dtype)
        dither = DITHER_LEVELS if out.dtype == np.uint8 else 0

        def shade(top: int, bottom: int) -> None:
            band = np.ascontiguousarray(pixels[top:bottom], F32).view()
            band.flags.writeable = False  # one compiled version serves both kinds of array
            shade_rows(
                band, weights, self.gains, grid_x, grid_y[top:bottom],
                F32(layer_zero), F32(1 / LAYER_STOPS), F32(exposure),
                balance, F32(self.options.saturation), to_target, target_weights,
                dither_x, dither_y[top:bottom], F32(dither), F32(full_scale(out)), out[top:bottom],
            )  # fmt: skip

        over_bands(shade, len(pixels))
        return out


def _positions(given: Array | None, count: int, full_size: int) -> Array:
    if given is None:
        return (np.arange(count) + 0.5) * (full_size / max(count, 1)) - 0.5
    if len(given) != count:
        raise ValueError(f"{len(given)} positions for {count} rows or columns")
    return np.asarray(given, float)
