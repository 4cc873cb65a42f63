"""The weighted mean of the frames, a band of rows at a time.

A value's weight is the inverse of its variance, which gives the least noise. Three things lower it:

- It fades to nothing as the value nears white.
- Beside a clipped value the variance is large: resampling, demosaicing and chroma subsampling have
  blended the two, which would draw a dark or coloured rim round every light. A camera also
  distorts the other channels once one clips, so they count only where darker frames show noise.
- Deghosting and painting bar a frame from an area.

The first two apply only as far as a darker frame can stand in, so that what clips in every frame
keeps the value of the darkest.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Flags, Floats
from hdrstudio.core.jit import inline, kernel
from hdrstudio.core.layers import Layer
from hdrstudio.core.progress import Progress, counter
from hdrstudio.core.threads import over_bands
from hdrstudio.merging.decoding import Decoding

STAND_IN_SHARE = 1e-5  # of its weight, at which a frame still fully replaces clipped pixels
FADE_FROM, RIM_FROM, CLIPPED_FROM = 0.80, 0.94, 0.98  # as shares of white
RIM_ERROR = 0.25  # of the light beside the rim
CROSSTALK_ERROR, CROSSTALK_FLOOR = 0.3, 0.003  # of the value, and of the light that clips
_BAND_ROWS = 48
_BRIGHTEST = 1e15  # for float frames; with any gain it stays finite


@dataclass(frozen=True, eq=False)
class Shares:
    """How much of its weight each frame keeps, on a grid of square cells."""

    cells: Floats  # (frames, rows, columns)
    cell_px: int


def combine(
    layers: Sequence[Layer],
    decoding: Decoding,
    order: Sequence[int],
    shares: Shares | None,
    scale: float,
    progress: Progress,
) -> Floats:
    """Light at the reference's exposure, times `scale`. `order` lists the frames darkest first."""
    rows, columns = layers[0].shape
    out = np.empty((rows, columns, 3), np.float32)
    shares = shares or Shares(np.empty((0, 0, 0), np.float32), 1)
    count = counter(progress, -(-rows // _BAND_ROWS), "Merging")

    def merge_band(top: int, bottom: int) -> None:
        above, below = max(top - 1, 0), min(bottom + 1, rows)
        pixels = np.empty((len(layers), below - above, columns, 3), layers[0].frame.pixels.dtype)
        covered = np.empty(pixels.shape[:3], bool)
        for index, layer in enumerate(layers):
            band = layer.rows(above, below)
            pixels[index] = band.pixels
            covered[index] = True if band.covered is None else band.covered
        _combine_rows(
            pixels, covered, np.array(order), decoding.tables, decoding.noise, decoding.gains,
            F32(decoding.white), F32(1 / decoding.full_scale), shares.cells, shares.cell_px,
            top, F32(scale), out[top:bottom],
        )  # fmt: skip
        count()

    over_bands(merge_band, rows, _BAND_ROWS)
    return out


@inline
def _ramp(value: F32, start: float, end: float) -> F32:
    return min(max((value - F32(start)) * F32(1 / (end - start)), F32(0)), F32(1))


@inline
def _find_rims(
    above: Array, row: Array, below: Array, per_white: F32, column: Floats, rims: Floats
) -> bool:
    """How nearly each value's 3×3 neighbourhood clips; False, with `rims` unset, if none does.

    `column` is padded by a pixel each side.
    """
    near_white = np.int32(0)
    for i in range(U64(len(row))):
        brightest = F32(max(row[i], max(above[i], below[i])))
        column[i + U64(3)] = brightest
        near_white = np.int32(near_white + (brightest * per_white > F32(RIM_FROM)))
    if not near_white:
        return False
    for i in range(U64(len(row))):
        near = max(column[i], max(column[i + U64(3)], column[i + U64(6)]))
        rims[i] = _ramp(near * per_white, RIM_FROM, CLIPPED_FROM)
    return True


@inline
def _look_up(row: Array, table: Floats, light: Floats, variance: Floats) -> None:
    for x in range(U64(len(row) // 3)):
        for channel in range(3):
            i = U64(3) * x + U64(channel)
            code = U64(row[i])
            light[i], variance[i] = table[channel, code, 0], table[channel, code, 1]


@inline
def _scale(
    row: Array, ceiling: F32, per_code: F32, noise: Floats, light: Floats, variance: Floats
) -> None:
    at_black, per_light = noise[0], noise[1]
    for i in range(U64(len(row))):
        value = F32(row[i])
        value = min(value, ceiling) * per_code if value > F32(-1) else F32(0)  # NaN too
        light[i], variance[i] = value, at_black + per_light * max(value, F32(0))


@inline
def _spread_shares(cells: Floats, cell_px: int, y: int, line: Floats, share: Floats) -> None:
    """One row of pixels, interpolated between the centres of the cells."""
    place = min(max((y + 0.5) / cell_px - 0.5, 0.0), cells.shape[0] - 1.0)
    upper, lower = cells[int(place)], cells[min(int(place) + 1, cells.shape[0] - 1)]
    t = F32(place - int(place))
    for i in range(U64(len(upper))):
        line[i + U64(1)] = upper[i] + t * (lower[i] - upper[i])
    line[0], line[len(upper) + 1] = line[1], line[len(upper)]
    step = F32(1 / cell_px)
    for x in range(U64(len(share))):
        at = (F32(x) + F32(0.5)) * step + F32(0.5)
        left = np.uint32(at)
        share[x] = line[left] + (at - F32(left)) * (line[left + U64(1)] - line[left])


@inline
def _add_rim_errors(
    rims: Floats, stood_in: Floats, light: Floats, white_light: F32, gain: F32, kept: Floats,
    glare: Floats, variance: Floats,
) -> None:  # fmt: skip
    """`glare` is the most light that any frame so far has proved each neighbourhood to hold."""
    for n in range(U64(len(rims))):
        glare[n] = max(glare[n], rims[n] * white_light * gain * kept[n])
    per_gain = F32(1) / gain
    for x in range(U64(len(rims) // 3)):
        at = U64(3) * x
        any_rim = max(rims[at], max(rims[at + U64(1)], rims[at + U64(2)]))
        for channel in range(3):
            i = at + U64(channel)
            crosstalk = F32(CROSSTALK_ERROR) * light[i] + F32(CROSSTALK_FLOOR) * white_light
            blended = F32(RIM_ERROR) * max(glare[i] * per_gain, white_light)
            error = stood_in[i] * (rims[i] * blended + any_rim * crosstalk)
            variance[i] += error * error


@inline
def _spread_to_channels(share: Floats, present: Flags, kept: Floats) -> None:
    for x in range(U64(len(share))):
        value = share[x] * F32(present[x])
        kept[U64(3) * x], kept[U64(3) * x + U64(1)], kept[U64(3) * x + U64(2)] = value, value, value


@kernel
def _combine_rows(
    pixels: Array, covered: Flags, order: Array, tables: Floats, noise: Floats, gains: Floats,
    white: F32, per_code: F32, cells: Floats, cell_px: int, top: int, scale: F32, out: Floats,
) -> None:  # fmt: skip
    """`pixels` holds every frame's rows of `out`, and one more on each side where there is one."""
    frames, rows, width = covered.shape
    flat = pixels.reshape(frames, rows, 3 * width)
    sums, weights = np.empty(3 * width, F32), np.empty(3 * width, F32)
    light, variance = np.empty(3 * width, F32), np.empty(3 * width, F32)
    rims, column = np.empty(3 * width, F32), np.zeros(3 * width + 6, F32)
    share, line = np.ones(width, F32), np.empty(cells.shape[2] + 2, F32)
    kept, weight = np.empty(3 * width, F32), np.empty(3 * width, F32)
    glare = np.empty(3 * width, F32)
    stood_in = np.empty(3 * width, F32)  # how far darker frames have covered each pixel
    per_white, ceiling = F32(1) / white, min(white, F32(_BRIGHTEST))
    for v in range(out.shape[0]):
        y = v + min(top, 1)
        for i in range(U64(3 * width)):
            sums[i] = weights[i] = stood_in[i] = glare[i] = 0
        for f in order:
            row, present, gain = flat[f, y], covered[f, y], gains[f]
            above, below = flat[f, max(y - 1, 0)], flat[f, min(y + 1, rows - 1)]
            has_rims = _find_rims(above, row, below, per_white, column, rims)
            if len(cells):
                _spread_shares(cells[f], cell_px, top + v, line, share)
            if tables.shape[2]:
                _look_up(row, tables[f], light, variance)
                white_light = tables[f, 1, -1, 0]
            else:
                _scale(row, ceiling, per_code, noise[f], light, variance)
                white_light = ceiling * per_code
            _spread_to_channels(share, present, kept)
            if has_rims:
                _add_rim_errors(rims, stood_in, light, white_light, gain, kept, glare, variance)
            per_variance = F32(1) / (gain * gain)
            for i in range(U64(3 * width)):
                fade = F32(1) - _ramp(F32(row[i]) * per_white, FADE_FROM, CLIPPED_FROM)
                trust = kept[i] * max(fade * fade, F32(1) - stood_in[i])
                weight[i] = trust * per_variance / variance[i]
            stands_in = F32(1 / STAND_IN_SHARE)
            for i in range(U64(3 * width)):
                sums[i] += weight[i] * gain * light[i]
                weights[i] += weight[i]
                stood_in[i] = max(stood_in[i], min(kept[i] * stands_in, F32(1)))
        target = out[v].reshape(-1)
        for i in range(U64(3 * width)):
            mean = sums[i] / weights[i] * scale
            target[i] = min(mean, F32(1e37)) if mean > 0 else F32(0)
