"""The weighted mean of the frames, a band of rows at a time.

A value's weight is the inverse of its variance, which gives the least noise. Three things lower it:

- It fades to nothing as the value nears white.
- Beside a clipped value the variance is large: resampling, demosaicing and chroma subsampling have
  blended the two, which would draw a dark or coloured rim round every light. A camera also
  distorts the other channels once one clips, so they count only where darker frames show noise.
- Deghosting and painting bar a frame from an area.

The first two apply only as far as a darker frame can stand in, so that what clips in every frame
keeps the value of the darkest.

A clipped value still proves that there was at least that much light. Where the darker frames show
less, because a lamp flickered or a leaf moved, the mean is lifted: it would else be a black hole.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, takewhile

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Flags, Floats
from hdrstudio.core.layers import Layer
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.core.runtime.progress import Progress, counter
from hdrstudio.core.runtime.simd import LANES, least, load, most, store
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.merging.decoding import Decoding
from hdrstudio.merging.mismatch.bridge import COLOUR_LEVELS, bridge
from hdrstudio.merging.mismatch.gaps import islands
from hdrstudio.merging.shares import SPAN_PX, Shares, even_share, spread_shares, spread_to_channels

STAND_IN_SHARE = 1e-5  # of its weight, at which a frame still fully replaces clipped pixels
FADE_FROM, RIM_FROM, CLIPPED_FROM = 0.80, 0.94, 0.98  # as shares of white
RIM_ERROR = 0.25  # of the light beside the rim
RINGING_ERROR = 0.08  # of the light that clips; all that is left where the rim is truly dark
RIM_SIGMAS = 3.0  # a darker frame that differs by less than this much of its noise proves nothing
CROSSTALK_ERROR, CROSSTALK_FLOOR = 0.3, 0.003  # of the value, and of the light that clips
PROVEN_SHARE = 0.7  # of the light that a frame shows; the curve is least sure at white
UNPROVEN_LIGHT = 0.02  # of white; less may be noise
_BAND_ROWS, _RAW_BAND_ROWS = 48, 88  # a RAW band also demosaics the rows round it
_BRIGHTEST = 1e15  # for float frames; with any gain it stays finite


def combine(
    layers: Sequence[Layer],
    decoding: Decoding,
    order: Sequence[int],
    shares: Shares | None,
    scale: float,
    progress: Progress,
    absent: Array | None = None,
) -> Floats:
    """Light at the reference's exposure, times `scale`. `order` lists the frames darkest first.

    `absent` gets, for each pixel, the number of darkest frames that do not cover it.
    """
    rows, columns = layers[0].shape
    out = np.empty((rows, columns, 3), np.float32)
    shares = shares or Shares(np.empty((0, 0, 0), np.float32), 1)
    witnesses = len(order) if shares.source is None else order.index(shares.source) + 1
    band_rows = _RAW_BAND_ROWS if layers[0].frame.raw else _BAND_ROWS
    count = counter(progress, -(-rows // band_rows), "Merging")

    def merge_band(top: int, bottom: int) -> None:
        above, below = max(top - 1, 0), min(bottom + 1, rows)
        pixels = np.empty((len(layers), below - above, columns, 3), layers[0].frame.dtype)
        covered = np.zeros(pixels.shape[:3], bool)
        missing: dict[int, Flags] = {}
        for index, layer in enumerate(layers):
            for run in shares.needed_columns(index, above, below, columns):
                band, place = layer.rows(above, below, run), np.s_[index, :, run.start : run.stop]
                pixels[place] = band.pixels
                covered[place] = True if band.covered is None else band.covered
                if band.covered is not None:
                    missing.setdefault(index, np.zeros(covered.shape[1:], bool))
                    missing[index][:, run.start : run.stop] = ~band.covered
        inner, merged = slice(top - above, bottom - above), list[int]()
        if absent is not None:
            darkest = (missing[i][inner] for i in takewhile(missing.__contains__, order))
            for gone in accumulate(darkest, np.logical_and):
                absent[top:bottom] += gone
        for island in islands(order, decoding.gaps):
            light = np.empty_like(out[top:bottom]) if merged else out[top:bottom]
            _combine_rows(
                pixels, covered, np.array(island), decoding.tables, decoding.noise, decoding.gains,
                F32(decoding.white), F32(1 / decoding.full_scale), shares.cells, shares.cell_px,
                witnesses - len(merged), top, F32(scale), light,
            )  # fmt: skip
            if merged:
                sound = decoding.light_at(merged[-1], COLOUR_LEVELS) * F32(scale)
                ceiling = F32(decoding.ceiling(island[0]) * scale)
                kept = (shares.presence(each, covered[:, inner], top) for each in (merged, island))
                bridge(out[top:bottom], light, ceiling, sound, *kept)
            merged += island
        count()

    over_bands(merge_band, rows, band_rows)
    return out


@inline
def _ramp(value: F32, start: float, end: float) -> F32:
    return min(max((value - F32(start)) * F32(1 / (end - start)), F32(0)), F32(1))


@inline
def _find_rims(
    rows: Array, y: int, start: int, stop: int, per_white: F32, column: Floats, rims: Floats
) -> bool:
    """How nearly the 3×3 neighbourhood of each value in a span of row `y` clips.

    False, with `rims` unset, if none does.
    """
    above, below = max(y - 1, 0), min(y + 1, len(rows) - 1)
    first, last = max(start - 3, 0), min(stop + 3, rows.shape[1])
    for channel in range(3):  # beyond the picture's sides
        column[channel] = column[stop - start + 3 + channel] = 0
    near_white, padding = np.int32(0), U64(first - start + 3)
    for i in range(U64(last - first)):
        at = U64(first) + i
        brightest = F32(max(rows[y, at], max(rows[above, at], rows[below, at])))
        column[i + padding] = brightest
        near_white = np.int32(near_white + (brightest * per_white > F32(RIM_FROM)))
    if not near_white:
        return False
    for i in range(U64(stop - start)):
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
def _extremes(rows: Array, y: int, start: int, stop: int) -> tuple[F32, F32]:
    """The lowest value in a span of whole numbers, and the highest in or beside it."""
    above, below = max(y - 1, 0), min(y + 1, len(rows) - 1)
    first, end = max(start - 3, 0), min(stop + 3, rows.shape[1])
    upper, own, lower = rows[above, first:end], rows[y, first:end], rows[below, first:end]
    lowest = highest = own[0]
    for i in range(U64(len(own))):
        lowest = min(lowest, own[i])
        highest = max(highest, max(own[i], max(upper[i], lower[i])))
    return F32(lowest), F32(highest)


@inline
def _add_plain(
    row: Array, per_code: F32, noise: Floats, gain: F32, sums: Floats, weights: Floats
) -> None:
    """Linear whole numbers, far from white and at their full weight."""
    at_black, per_value = noise[0] * gain * gain, noise[1] * per_code * gain * gain
    for i in range(U64(len(row))):
        weight = F32(1) / (at_black + per_value * F32(row[i]))
        sums[i] += weight * (gain * per_code) * F32(row[i])
        weights[i] += weight


@inline
def _add_rim_errors(
    rims: Floats, stood_in: Floats, light: Floats, white_light: F32, gain: F32, kept: Floats,
    sums: Floats, weights: Floats, glare: Floats, variance: Floats, any_rims: Floats,
) -> None:  # fmt: skip
    """`glare` is the most light that any frame so far has proved each neighbourhood to hold.
    `sums` and `weights` are those of the darker frames.

    Leaves the highest of each pixel's `rims` in all three of its `any_rims`.
    """
    for x in range(SPAN_PX):
        any_rim = max(rims[U64(3 * x)], max(rims[U64(3 * x + 1)], rims[U64(3 * x + 2)]))
        any_rims[U64(3 * x)] = any_rims[U64(3 * x + 1)] = any_rims[U64(3 * x + 2)] = any_rim
    per_gain, floor = F32(1) / gain, F32(CROSSTALK_FLOOR) * white_light
    ringing = F32(RINGING_ERROR) * white_light
    for i in range(0, 3 * SPAN_PX, LANES):
        rim = load(rims, i)
        brightest = most(rim * (white_light * gain) * load(kept, i), load(glare, i))
        crosstalk = CROSSTALK_ERROR * load(light, i) + floor
        # Of the glare, only as much can have been blended in as the darker frames bear out.
        noise = per_gain / most(load(weights, i), F32(1e-12) * per_gain)
        mismatch = least(most(load(sums, i) * noise - load(light, i), -F32(1e12)), F32(1e12))
        borne_out = most(mismatch * mismatch - F32(RIM_SIGMAS**2) * noise * per_gain, F32(0))
        blended = RIM_ERROR * most(brightest * per_gain, white_light)
        blended = least(blended * blended, ringing * ringing + F32(RIM_SIGMAS**2) * borne_out)
        crosstalk = load(any_rims, i) * crosstalk
        error = rim * rim * blended + crosstalk * crosstalk
        standing = load(stood_in, i)
        store(glare, i, brightest)
        store(variance, i, load(variance, i) + standing * standing * error)


@inline
def _lift(proven: Floats, mean: Floats) -> None:
    """Judged by the strongest channel, because cameras whiten what clips."""
    for x in range(U64(len(mean) // 3)):
        r, g, b = U64(3) * x, U64(3) * x + U64(1), U64(3) * x + U64(2)
        bound = max(max(proven[r], F32(1e-30)), max(proven[g], proven[b]))
        lack = max(F32(PROVEN_SHARE) - max(mean[r], max(mean[g], mean[b])) / bound, F32(0))
        mean[r] += lack * proven[r]
        mean[g] += lack * proven[g]
        mean[b] += lack * proven[b]


@kernel
def _combine_rows(
    pixels: Array, covered: Flags, order: Array, tables: Floats, noise: Floats, gains: Floats,
    white: F32, per_code: F32, cells: Floats, cell_px: int, witnesses: int, top: int, scale: F32,
    out: Floats,
) -> None:  # fmt: skip
    """`pixels` holds every frame's rows of `out`, and one more on each side where there is one.

    Only the first `witnesses` frames of `order` can lift the mean.
    """
    frames, rows, width = covered.shape
    flat, size = pixels.reshape(frames, rows, 3 * width), 3 * SPAN_PX
    sums, weights = np.empty(size, F32), np.empty(size, F32)
    light, variance = np.zeros(size, F32), np.ones(size, F32)
    rims, any_rims, column = np.zeros(size, F32), np.zeros(size, F32), np.empty(size + 6, F32)
    share, line = np.ones(SPAN_PX, F32), np.empty(SPAN_PX + 4, F32)
    kept, glare = np.zeros(size, F32), np.empty(size, F32)
    stood_in = np.empty(size, F32)  # how far darker frames have covered each pixel
    proven = np.empty(size, F32)  # the light in the brightest frame, or behind it where that clips
    per_white, ceiling = F32(1) / white, min(white, F32(_BRIGHTEST))
    out_rows = out.reshape(len(out), -1)
    is_plain = not tables.shape[2] and pixels.itemsize == 2
    for v, span in np.ndindex(out.shape[0], -(-width // SPAN_PX)):
        y, left, right = v + min(top, 1), span * SPAN_PX, min(span * SPAN_PX + SPAN_PX, width)
        for i in range(U64(size)):
            sums[i] = weights[i] = stood_in[i] = glare[i] = proven[i] = 0
        all_stood_in = False
        for rank, f in enumerate(order):
            row, gain = flat[f, y, 3 * left : 3 * right], gains[f]
            even = even_share(cells, f, cell_px, top + v, left, covered[f, y, left:right])
            if even == 0:  # its pixels may not even have been read
                continue
            if even == 1 and is_plain:  # most spans of RAW frames, in a fraction of the time
                lowest, highest = _extremes(flat[f], y, 3 * left, 3 * right)
                blown = all_stood_in and lowest * per_white >= F32(CLIPPED_FROM)
                if blown or highest * per_white <= F32(FADE_FROM):
                    if blown:
                        for i in range(U64(len(row))):
                            glare[i] = max(glare[i], ceiling * per_code * gain)
                    else:
                        _add_plain(row, per_code, noise[f], gain, sums, weights)
                    for i in range(U64(0 if all_stood_in else len(row))):
                        stood_in[i] = 1
                    all_stood_in, unproven = True, F32(UNPROVEN_LIGHT) * ceiling
                    for i in range(U64(len(row) if rank < witnesses else 0)):
                        shown = (min(F32(row[i]), ceiling) - unproven) * (per_code * gain * scale)
                        proven[i] = max(min(shown, F32(1e37)), F32(blown) * proven[i])
                    continue
            all_stood_in |= even == 1
            has_rims = _find_rims(flat[f], y, 3 * left, 3 * right, per_white, column, rims)
            if len(cells) and even != 1:
                spread_shares(cells[f], cell_px, top + v, left, line, share)
            if tables.shape[2]:
                _look_up(row, tables[f], light, variance)
                white_light = tables[f, 1, -1, 0]
            else:
                _scale(row, ceiling, per_code, noise[f], light, variance)
                white_light = ceiling * per_code
            if even == 1:
                for i in range(U64(size)):
                    kept[i] = 1
            else:
                spread_to_channels(share, covered[f, y, left:right], kept)
            if has_rims:
                _add_rim_errors(
                    rims, stood_in, light, white_light, gain, kept, sums, weights,
                    glare, variance, any_rims,
                )  # fmt: skip
            per_variance = F32(1) / (gain * gain)
            for i in range(U64(len(row))):
                fade = F32(1) - _ramp(F32(row[i]) * per_white, FADE_FROM, CLIPPED_FROM)
                trust = kept[i] * max(fade * fade, F32(1) - stood_in[i])
                weight = trust * per_variance / variance[i]
                sums[i] += weight * gain * light[i]
                weights[i] += weight
                stood_in[i] = max(stood_in[i], min(kept[i] * F32(1 / STAND_IN_SHARE), F32(1)))
            if rank < witnesses:
                unproven = F32(UNPROVEN_LIGHT) * white_light
                for i in range(U64(len(row))):
                    behind = F32(has_rims) * any_rims[i] * proven[i]
                    shown = max(min((light[i] - unproven) * gain * scale, F32(1e37)), behind)
                    proven[i] += kept[i] * (shown - proven[i])
        target, too_dark = out_rows[v, 3 * left : 3 * right], np.int32(0)
        for i in range(U64(len(target))):
            mean = sums[i] / weights[i] * scale
            target[i] = mean = min(mean, F32(1e37)) if mean > 0 else F32(0)
            too_dark = np.int32(too_dark + (mean < F32(PROVEN_SHARE) * proven[i]))
        if too_dark:
            _lift(proven, target)
