"""Tone mapping in two steps: analyse a radiance once, then shade any part of it at any scale."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from hdrstudio.core.arrays import DITHER_LEVELS, F32, Array, Floats, Pixels, Shape, full_scale
from hdrstudio.core.colour import Primaries, conversion_matrix
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.tonemap.curve import GREY, KNEE, LIMIT
from hdrstudio.tonemap.fusion import fuse
from hdrstudio.tonemap.grid import LAYER_STOPS, fit_grid
from hdrstudio.tonemap.local import map_locally
from hdrstudio.tonemap.metering import Metering, compress, meter
from hdrstudio.tonemap.render import DITHER_STEPS, dither_phases, shade_rows
from hdrstudio.tonemap.survey import brightness, luminance_weights, reduced, stops_of

_MARGIN_STOPS = 4  # the grid reaches this far beyond the shadows and the highlights
_DEFAULTS = ToneOptions()


@dataclass(frozen=True, eq=False)
class ToneMap:
    """How one radiance is rendered. Safe to use from several threads."""

    options: ToneOptions
    metering: Metering
    shape: Shape  # of the full image
    primaries: Primaries
    gains: Floats  # in stops, over (rows, columns, layers of brightness)
    lowest_stops: float  # the brightness of the first layer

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
        out = np.empty(pixels.shape, dtype)
        dither = DITHER_LEVELS if out.dtype == np.uint8 else 0

        def shade(top: int, bottom: int) -> None:
            band = np.ascontiguousarray(pixels[top:bottom], F32).view()
            band.flags.writeable = False  # one compiled version serves both kinds of array
            shade_rows(
                band, weights, self.gains, grid_x, grid_y[top:bottom],
                F32(layer_zero), F32(1 / LAYER_STOPS), F32(exposure), F32(KNEE), F32(LIMIT),
                to_target, dither_x, dither_y[top:bottom], F32(dither), F32(full_scale(out)),
                out[top:bottom],
            )  # fmt: skip

        over_bands(shade, len(pixels))
        return out


def analyse(
    radiance: Radiance,
    options: ToneOptions = _DEFAULTS,
    *,
    previous: ToneMap | None = None,
    adaptation: float = 0.05,
) -> ToneMap:
    """Work out the rendering from a reduced copy.

    In a sequence on one radiance scale, pass the `previous` frame's map: the metering then moves
    only a share `adaptation` of the way to this frame's own, and 0 holds it.
    """
    small = reduced(radiance.pixels)
    stops = stops_of(brightness(small, radiance.primaries))
    metering = meter(stops, radiance.unit_exposure)
    if previous is not None:
        metering = previous.metering.towards(metering, adaptation)
    below, above = (
        int(np.ceil((abs(level - metering.middle) + _MARGIN_STOPS) / LAYER_STOPS))
        for level in (metering.shadows, metering.highlights)
    )
    levels = metering.middle + LAYER_STOPS * np.arange(-below, above + 1)
    lowest, highest = float(levels[0]), float(levels[-1])
    gains = np.tile(compress(levels, metering, options.strength) - levels, (2, 2, 1))
    if options.mapper != "global":
        stops = stops.clip(lowest, highest)
        if options.mapper == "local":
            mapped = map_locally(stops, metering, options.strength)
        else:
            mapped = fuse(small, stops, metering, options.strength)
        gains = fit_grid((stops - lowest) / LAYER_STOPS, mapped - stops, gains[0, 0])
    gains = gains.astype(F32, "C")
    return ToneMap(options, metering, radiance.shape, radiance.primaries, gains, lowest)


def _positions(given: Array | None, count: int, full_size: int) -> Array:
    if given is None:
        return (np.arange(count) + 0.5) * (full_size / max(count, 1)) - 0.5
    if len(given) != count:
        raise ValueError(f"{len(given)} positions for {count} rows or columns")
    return np.asarray(given, float)
