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
from hdrstudio.core.runtime.half_floats import to_halves
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.core.runtime.progress import Progress, counter
from hdrstudio.core.runtime.simd import LANES, least, load, most, store
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.merging.decoding import Decoding
from hdrstudio.merging.mismatch.bridge import COLOUR_LEVELS, bridge
from hdrstudio.merging.mismatch.gaps import islands
from hdrstudio.merging.shares import SPAN_PX, Shares, even_share, spread_shares, spread_to_channels
from hdrstudio.merging.span_values import (
    add_plain,
    extremes,
    linear_light,
    look_up,
    part_pairs,
    weighted_tables,
)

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
    halves: bool = False,
) -> Floats:
    """Light at the reference's exposure, times `scale`. `order` lists the frames darkest first.

    `absent` gets, for each pixel, the number of darkest frames that do not cover it.
    """
    rows, columns = layers[0].shape
    out = np.empty((rows, columns, 3), np.float16 if halves else F32)
    shares = shares or Shares(np.empty((0, 0, 0), np.float32), 1)
    witnesses = len(order) if shares.source is None else order.index(shares.source) + 1
    band_rows = _RAW_BAND_ROWS if layers[0].frame.raw else _BAND_ROWS
    count = counter(progress, -(-rows // band_rows), "Merging")
    weighted = weighted_tables(decoding.tables, decoding.gains)

    def merge_band(top: int, bottom: int) -> None:
        above, below = max(top - 1, 0), min(bottom + 1, rows)
        pixels = np.empty((len(layers), below - above, columns, 3), layers[0].frame.dtype)
        missing: dict[int, Flags] = {}
        for index, layer in enumerate(layers):
            for run in shares.needed_columns(index, above, below, columns):
                band = layer.rows(above, below, run)
                pixels[index, :, run.start : run.stop] = band.pixels
                if band.covered is not None:
                    missing.setdefault(index, np.zeros(pixels.shape[1:3], bool))
                    missing[index][:, run.start : run.stop] = ~band.covered
        varies = missing or decoding.gaps
        covered = np.ones((len(layers), below - above if varies else 1, columns), bool)
        for index, gone in missing.items():
            covered[index] = ~gone
        inner, merged = slice(top - above, bottom - above), list[int]()
        if absent is not None:
            darkest = (missing[i][inner] for i in takewhile(missing.__contains__, order))
            for gone in accumulate(darkest, np.logical_and):
                absent[top:bottom] += gone
        total = np.empty((bottom - top, columns, 3), F32) if halves else out[top:bottom]
        for island in islands(order, decoding.gaps):
            light = np.empty_like(total) if merged else total
            _combine_rows(
                pixels, covered, np.array(island), decoding.tables, weighted, decoding.noise,
                decoding.gains, F32(decoding.white), F32(1 / decoding.full_scale), shares.cells,
                shares.cell_px, witnesses - len(merged), top, F32(scale), light,
            )  # fmt: skip
            if merged:
                sound = decoding.light_at(merged[-1], COLOUR_LEVELS) * F32(scale)
                ceiling = F32(decoding.ceiling(island[0]) * scale)
                kept = (shares.presence(each, covered[:, inner], top) for each in (merged, island))
                bridge(total, light, ceiling, sound, *kept)
            merged += island
        if halves:
            to_halves(total, out=out[top:bottom])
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
    pixels: Array, covered: Flags, order: Array, tables: Floats, weighted: Floats, noise: Floats,
    gains: Floats, white: F32, per_code: F32, cells: Floats, cell_px: int, witnesses: int, top: int,
    scale: F32, out: Floats,
) -> None:  # fmt: skip
    """`pixels` holds every frame's rows of `out`, and one more on each side where there is one.

    `covered` may have one row for all. Only the first `witnesses` frames of `order` can lift
    the mean.
    """
    frames, rows, width = pixels.shape[:3]
    flat, size = pixels.reshape(frames, rows, 3 * width), 3 * SPAN_PX
    sums, weights = np.empty(size, F32), np.empty(size, F32)
    light, variance = np.zeros(size, F32), np.ones(size, F32)
    pairs = np.ones(2 * size, F32)
    rims, any_rims, column = np.zeros(size, F32), np.zeros(size, F32), np.empty(size + 6, F32)
    share, line = np.ones(SPAN_PX, F32), np.empty(SPAN_PX + 4, F32)
    kept, glare = np.zeros(size, F32), np.empty(size, F32)
    stood_in = np.empty(size, F32)  # how far darker frames have covered each pixel
    proven = np.empty(size, F32)  # the light in the brightest frame, or behind it where that clips
    per_white, ceiling = F32(1) / white, min(white, F32(_BRIGHTEST))
    out_rows = out.reshape(len(out), -1)
    coded, whole_numbers = tables.shape[2] > 0, pixels.itemsize <= 2
    for v, span in np.ndindex(out.shape[0], -(-width // SPAN_PX)):
        y, left, right = v + min(top, 1), span * SPAN_PX, min(span * SPAN_PX + SPAN_PX, width)
        for i in range(U64(size)):
            sums[i] = weights[i] = stood_in[i] = glare[i] = proven[i] = 0
        all_stood_in = False
        for rank, f in enumerate(order):
            row, gain = flat[f, y, 3 * left : 3 * right], gains[f]
            present = covered[f, min(y, covered.shape[1] - 1), left:right]
            even = even_share(cells, f, cell_px, top + v, left, present)
            if even == 0:  # its pixels may not even have been read
                continue
            white_light = tables[f, 1, -1, 0] if coded else ceiling * per_code
            unproven, is_witness = F32(UNPROVEN_LIGHT) * white_light, rank < witnesses
            if even == 1 and whole_numbers:  # most spans, in a fraction of the time
                lowest, highest = extremes(flat[f], y, 3 * left, 3 * right)
                blown = all_stood_in and lowest * per_white >= F32(CLIPPED_FROM)
                if (blown and not (coded and is_witness)) or highest * per_white <= F32(FADE_FROM):
                    if blown:
                        for i in range(U64(len(row))):
                            glare[i] = max(glare[i], white_light * gain)
                    elif coded:
                        look_up(row, weighted[f], pairs)
                        for i in range(U64(size)):
                            sums[i] += pairs[U64(2) * i]
                            weights[i] += pairs[U64(2) * i + U64(1)]
                    else:
                        add_plain(row, per_code, noise[f], gain, sums, weights)
                    for i in range(U64(0 if all_stood_in else len(row))):
                        stood_in[i] = 1
                    all_stood_in = True
                    for i in range(U64(len(row) * (is_witness and coded))):
                        shown = pairs[U64(2) * i] / pairs[U64(2) * i + U64(1)] - unproven * gain
                        proven[i] = max(min(shown * scale, F32(1e37)), F32(0))
                    for i in range(U64(len(row) * (is_witness and not coded))):
                        shown = (min(F32(row[i]), ceiling) * per_code - unproven) * (gain * scale)
                        proven[i] = max(min(shown, F32(1e37)), F32(blown) * proven[i])
                    continue
            all_stood_in |= even == 1
            has_rims = _find_rims(flat[f], y, 3 * left, 3 * right, per_white, column, rims)
            if len(cells) and even != 1:
                spread_shares(cells[f], cell_px, top + v, left, line, share)
            if tables.shape[2]:
                look_up(row, tables[f], pairs)
                part_pairs(pairs, light, variance)
            else:
                linear_light(row, ceiling, per_code, noise[f], light, variance)
            if even == 1:
                for i in range(U64(size)):
                    kept[i] = 1
            else:
                spread_to_channels(share, present, kept)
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
            if is_witness:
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
