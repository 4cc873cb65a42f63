"""Finding small patches of one frame in another, to a fraction of a pixel."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Bytes, Floats, Matrix
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.core.runtime.simd import (
    LANES,
    leading_within,
    load,
    prefetch,
    ramp,
    splat,
    store,
    total,
)

# Columns of the result.
DX, DY, CORRELATION, RIVAL, FIXED_SLOPE, MOVING_SLOPE, CONTRAST = range(7)
INFO_XX, INFO_XY, INFO_YY = range(7, 10)
COLUMNS = 10
RIM = 2  # pixels around a patch that smoothing and slopes use up
_NEARER_WINS = 0.004  # correlation given up per pixel of distance, so that ties stay put
_PIXELS_PER_SAMPLE = 7.0  # smoothing makes about this many neighbours' noise one and the same
_QUANTISATION_VARIANCE = 0.01
_SHADOW_TONE = 32.0


@inline
def _tone(
    grey: Bytes, tones: Floats, left: int, top: int, width: int, rows: int, out: Floats
) -> None:
    flat = grey.reshape(-1)
    for j in range(rows):
        prefetch(flat, (top + j) * grey.shape[1] + left)
        prefetch(flat, (top + j) * grey.shape[1] + left + width)
    for j in range(rows):
        start, to = U64((top + j) * grey.shape[1] + left), U64(j * width)
        for i in range(U64(width)):
            out[to + i] = tones[flat[start + i]]


@inline
def _cut(
    grey: Bytes, tones: Floats, m: Matrix, left: float, top: float, side: int, block: Floats,
    out: Floats,
) -> None:  # fmt: skip
    """Sample a square bilinearly, taking `m` as affine across it and repeating the border.

    `block` is scratch. `out` is overrun by up to `LANES` values.
    """
    rows, columns = grey.shape
    middle = (side - 1) / 2
    u, v = left + middle, top + middle
    scale = 1 / (m[2, 0] * u + m[2, 1] * v + m[2, 2])
    x0 = (m[0, 0] * u + m[0, 1] * v + m[0, 2]) * scale
    y0 = (m[1, 0] * u + m[1, 1] * v + m[1, 2]) * scale
    xu, xv = (m[0, 0] - x0 * m[2, 0]) * scale, (m[0, 1] - x0 * m[2, 1]) * scale
    yu, yv = (m[1, 0] - y0 * m[2, 0]) * scale, (m[1, 1] - y0 * m[2, 1]) * scale
    reach_x, reach_y = (abs(xu) + abs(xv)) * middle + 0.01, (abs(yu) + abs(yv)) * middle + 0.01
    inside = reach_x <= x0 < columns - 1 - reach_x and reach_y <= y0 < rows - 1 - reach_y
    first_x = first_y = width = 0
    # Toned once, a block gives eight samples at a time wherever they lie in a row.
    if fits := inside and (2 * reach_x + 3) * (2 * reach_y + 3) + LANES < len(block):
        first_x, first_y = int(x0 - reach_x), int(y0 - reach_y)
        width, height = int(x0 + reach_x) + 2 - first_x, int(y0 + reach_y) + 2 - first_y
        _tone(grey, tones, first_x, first_y, width, height, block)
    for j in range(side):
        row_x, row_y = x0 + xv * (j - middle) - xu * middle, y0 + yv * (j - middle) - yu * middle
        for start in range(0, side, LANES):
            done = 0
            if fits:
                x, y = row_x + xu * start - first_x, row_y + yu * start - first_y
                across, down = ramp(0) * (xu - 1) + (x - int(x)), ramp(0) * yu + (y - int(y))
                at = int(y) * width + int(x)
                upper, lower = load(block, at), load(block, at + width)
                upper += (load(block, at + 1) - upper) * across
                lower += (load(block, at + width + 1) - lower) * across
                store(out, j * side + start, upper + (lower - upper) * down)
                done = min(leading_within(across, 0, 1), leading_within(down, 0, 1))
            for i in range(start + done, min(start + LANES, side)):
                x = min(max(row_x + xu * i, 0.0), columns - 1.001)
                y = min(max(row_y + yu * i, 0.0), rows - 1.001)
                out[j * side + i] = _between(grey, tones, x, y)


@inline
def _between(grey: Bytes, tones: Floats, x: float, y: float) -> F32:
    left, top, one = U64(x), U64(y), U64(1)
    across, down = F32(x - left), F32(y - top)
    upper, lower = tones[grey[top, left]], tones[grey[top + one, left]]
    upper += (tones[grey[top, left + one]] - upper) * across
    lower += (tones[grey[top + one, left + one]] - lower) * across
    return F32(upper + (lower - upper) * down)


@kernel
def _smooth_and_slope(planes: Floats, side: int) -> None:
    """Blur plane 0 by 1-2-1, and put its slopes in planes 1 and 2. `RIM` pixels become invalid."""
    tones, along_x, along_y = planes[0], planes[1], planes[2]
    one, row, count = U64(1), U64(side), U64(side * side - 2 * side)
    for i in range(U64(side * side - 2)):
        along_x[i + one] = (tones[i] + tones[i + one + one]) * F32(0.25) + tones[i + one] * F32(0.5)
    for i in range(count):
        blurred = (along_x[i] + along_x[i + row + row]) * F32(0.25) + along_x[i + row] * F32(0.5)
        tones[i + row] = blurred
    for i in range(count):
        along_x[i + row] = (tones[i + row + one] - tones[i + row - one]) * F32(0.5)
        along_y[i + row] = (tones[i + row + row] - tones[i]) * F32(0.5)


@inline
def _correlate_slopes(
    patch: Floats, window: Floats, size: int, side: int, sums: Array, scores: Array
) -> float:
    """Fill `scores` for each whole-pixel offset; returns the patch's sum of squared slopes.

    The patch is laid out with the window's row length and zeros beside it. `sums` becomes the
    summed-area table of the window's squared slopes.
    """
    own, count = F32(0), len(scores)
    for i in range(U64(patch.shape[1])):
        own += patch[1, i] * patch[1, i] + patch[2, i] * patch[2, i]
    for y in range(U64(len(sums) - 1)):
        along, start = 0.0, U64((y + U64(RIM)) * U64(side) + U64(RIM))
        for x in range(U64(len(sums) - 1)):
            along += window[1, start + x] ** 2 + window[2, start + x] ** 2
            sums[y + U64(1), x + U64(1)] = sums[y, x + U64(1)] + along
    for j in range(count):
        for k in range(0, count, 3):  # three offsets share each load of the patch
            first = second = third = splat(0)
            at = (j + RIM) * side + k + RIM
            for column in range(0, size, LANES):
                for i in range(column, size * side, side):
                    own_x, own_y = (
                        load(patch, patch.shape[1] + i),
                        load(patch, 2 * patch.shape[1] + i),
                    )
                    x, y = window.shape[1] + at + i, 2 * window.shape[1] + at + i
                    first += own_x * load(window, x) + own_y * load(window, y)
                    second += own_x * load(window, x + 1) + own_y * load(window, y + 1)
                    third += own_x * load(window, x + 2) + own_y * load(window, y + 2)
            scores[j, min(k + 2, count - 1)] = total(third)
            scores[j, min(k + 1, count - 1)] = total(second)
            scores[j, k] = total(first)
        for k in range(count):
            scores[j, k] /= np.sqrt(own * _box(sums, k, j, size) + 1e-9)
    return float(own)


@inline
def _box(sums: Array, x: int, y: int, size: int) -> float:
    return max(
        float(sums[y + size, x + size] - sums[y, x + size] - sums[y + size, x] + sums[y, x]), 0.0
    )


@inline
def _highest_and_rival(scores: Array) -> tuple[int, int, float]:
    """The best (column, row), and the height of any other peak with a valley between the two."""
    size, best_x, best_y, best = scores.shape[0], 0, 0, -2.0
    for y in range(size):
        for x in range(size):
            value = scores[y, x] - _NEARER_WINS * np.sqrt(
                (x - size // 2) ** 2 + (y - size // 2) ** 2
            )
            if value > best:
                best_x, best_y, best = x, y, value
    rival = 0.0
    for y in range(size):
        for x in range(size):
            if scores[y, x] > rival and max(abs(x - best_x), abs(y - best_y)) > 2:
                between = scores[(y + best_y) // 2, (x + best_x) // 2]
                if between < 0.3 * scores[y, x]:
                    rival = scores[y, x]
    return best_x, best_y, rival


@inline
def _settle(
    patch: Floats, window: Floats, inside: Floats, side: int, span: int, last: int,
    x: float, y: float, result: Array,
) -> None:  # fmt: skip
    """Lucas–Kanade steps from offset (x, y) of the window, blind to gain and bias."""
    tones, along_x, along_y, count = patch[0], patch[1], patch[2], inside.sum()
    mean = mean_x = mean_y = F32(0)
    for i in range(U64(span)):
        mean, mean_x, mean_y = mean + tones[i], mean_x + along_x[i], mean_y + along_y[i]
    own = own_xx = own_xy = own_yy = own_x = own_y = F32(0)
    for i in range(U64(span)):
        t = tones[i] - inside[i] * mean / count
        tx, ty = along_x[i] - inside[i] * mean_x / count, along_y[i] - inside[i] * mean_y / count
        tones[i], along_x[i], along_y[i] = t, tx, ty
        own, own_x, own_y = own + t * t, own_x + t * tx, own_y + t * ty
        own_xx, own_xy, own_yy = own_xx + tx * tx, own_xy + tx * ty, own_yy + ty * ty
    seen, seen_x, seen_y, one, row = window[0], window[1], window[2], U64(1), U64(side)
    damping = 0.01 * (own_xx + own_yy) + 1e-6
    for _ in range(5):
        left, top = min(int(x), last - 1), min(int(y), last - 1)
        at, across, down = U64((top + RIM) * side + left + RIM), F32(x - left), F32(y - top)
        a, b = (F32(1) - across) * (F32(1) - down), across * (F32(1) - down)
        c, d = (F32(1) - across) * down, across * down
        base = seen[at]
        summed = squares = cross = cross_x = cross_y = xx = xy = yy = F32(0)
        for i in range(U64(span)):
            p, q = at + i, at + i + row
            w = inside[i] * (
                a * seen[p] + b * seen[p + one] + c * seen[q] + d * seen[q + one] - base
            )
            wx = a * seen_x[p] + b * seen_x[p + one] + c * seen_x[q] + d * seen_x[q + one]
            wy = a * seen_y[p] + b * seen_y[p + one] + c * seen_y[q] + d * seen_y[q + one]
            summed, squares, cross = summed + w, squares + w * w, cross + w * tones[i]
            cross_x, cross_y = cross_x + w * along_x[i], cross_y + w * along_y[i]
            xx, yy = xx + along_x[i] * wx, yy + along_y[i] * wy
            xy += F32(0.5) * (along_x[i] * wy + along_y[i] * wx)
        gain = np.sqrt(own / max(squares - summed * summed / count, 1e-6))
        hxx, hyy = max(gain * xx, 0.0) + damping, max(gain * yy, 0.0) + damping
        limit = np.sqrt((hxx - damping) * (hyy - damping))
        hxy = min(max(gain * xy, -limit), limit)
        error_x, error_y = own_x - gain * cross_x, own_y - gain * cross_y
        determinant = hxx * hyy - hxy * hxy
        step_x = min(max((hyy * error_x - hxy * error_y) / determinant, -0.7), 0.7)
        step_y = min(max((hxx * error_y - hxy * error_x) / determinant, -0.7), 0.7)
        x, y = min(max(x + step_x, 0.0), last), min(max(y + step_y, 0.0), last)
        if abs(step_x) + abs(step_y) < 0.02:
            break
    # The inverse covariance is H·T⁻¹·H / noise, where H holds only slopes that both frames show.
    noise = (
        max(2 * (own - gain * cross), 0.0) / count + _QUANTISATION_VARIANCE
    ) * _PIXELS_PER_SAMPLE
    hxx, hyy, txx, tyy = hxx - damping, hyy - damping, own_xx + damping, own_yy + damping
    scale = 1 / ((txx * tyy - own_xy * own_xy) * noise)
    pxx, pxy = tyy * hxx - own_xy * hxy, tyy * hxy - own_xy * hyy
    pyx, pyy = txx * hxy - own_xy * hxx, txx * hyy - own_xy * hxy
    result[INFO_XX] = (hxx * pxx + hxy * pyx) * scale
    result[INFO_XY] = (hxx * pxy + hxy * pyy) * scale
    result[INFO_YY] = (hxy * pxy + hyy * pyy) * scale
    weakest = (hxx + hyy) / 2 - np.hypot((hxx - hyy) / 2, hxy)
    result[CONTRAST] = max(weakest, 0.0) / (mean + _SHADOW_TONE * count)
    result[DX], result[DY] = x - last // 2, y - last // 2


@kernel
def match_patches(
    fixed: Bytes, fixed_tones: Floats, moving: Bytes, moving_tones: Floats, to_moving: Matrix,
    corners: Array, guesses: Array, size: int, radius: int,
) -> Array:  # fmt: skip
    """Look within `radius` of each guess for the fixed patch whose top left is at `corners`.

    Offsets and guesses are in the fixed frame, relative to where `to_moving` puts the patch.
    """
    small, side = size + 2 * RIM, size + 2 * (radius + RIM)
    span = (size - 1) * side + size
    cut, window = np.zeros((3, small * small), F32), np.zeros((3, side * side + LANES), F32)
    patch, inside = np.zeros((3, span + LANES), F32), np.zeros(span, F32)
    scores, results = np.empty((2 * radius + 1, 2 * radius + 1)), np.zeros((len(corners), COLUMNS))
    block, sums = np.zeros(2 * side * side, F32), np.zeros((side - 2 * RIM + 1, side - 2 * RIM + 1))
    for i in range(span):
        inside[i] = i % side < size
    for index in range(len(corners)):
        left, top, result = corners[index, 0], corners[index, 1], results[index]
        _tone(fixed, fixed_tones, left - RIM, top - RIM, small, small, cut[0])
        _smooth_and_slope(cut, small)
        for plane in range(3):
            source, target = cut[plane], patch[plane]
            for j in range(size):
                start, out = U64((j + RIM) * small + RIM), U64(j * side)
                for i in range(U64(size)):
                    target[out + i] = source[start + i]
        guess_x, guess_y = guesses[index, 0] - radius - RIM, guesses[index, 1] - radius - RIM
        _cut(moving, moving_tones, to_moving, left + guess_x, top + guess_y, side, block, window[0])
        _smooth_and_slope(window, side)
        own = _correlate_slopes(patch, window, size, side, sums, scores)
        x, y, result[RIVAL] = _highest_and_rival(scores)
        other = _box(sums, x, y, size)
        result[FIXED_SLOPE], result[MOVING_SLOPE] = np.sqrt(own) / size, np.sqrt(other) / size
        # A peak on the rim of the search is only the foot of one further out.
        if 0 < x < 2 * radius and 0 < y < 2 * radius:
            result[CORRELATION] = scores[y, x]
            _settle(patch, window, inside, side, span, 2 * radius, float(x), float(y), result)
            result[DX] += guesses[index, 0]
            result[DY] += guesses[index, 1]
    return results
