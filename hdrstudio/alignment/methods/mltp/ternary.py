"""Kernels for Wu's mutual local ternary patterns: the codes, their pyramid and their histograms."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, Array, Bytes, Flags, Floats
from hdrstudio.core.runtime.jit import inline, kernel

CODES = 81


@inline
def _digit(own: F32, mapped: F32, own_step: F32, mapped_step: F32) -> int:
    rises, falls = (
        (own > own_step) & (mapped > mapped_step),
        (own < -own_step) & (mapped < -mapped_step),
    )
    return 2 * int(rises) + int(falls)


@kernel
def ternary_codes(
    grey: Floats, mapped: Floats, valid: Flags, own_step: F32, mapped_step: F32
) -> Bytes:
    """Equations 9 to 11; `mapped` is the image as the other exposure would show it.

    The digits are for the neighbours to the right, below, to the left and above, lowest first.
    """
    codes = np.zeros(grey.shape, np.uint8)
    for y in range(1, grey.shape[0] - 1):
        for x in range(1, grey.shape[1] - 1):
            z, f = grey[y, x], mapped[y, x]
            code = _digit(grey[y, x + 1] - z, mapped[y, x + 1] - f, own_step, mapped_step)
            code += 3 * _digit(grey[y + 1, x] - z, mapped[y + 1, x] - f, own_step, mapped_step)
            code += 9 * _digit(grey[y, x - 1] - z, mapped[y, x - 1] - f, own_step, mapped_step)
            code += 27 * _digit(grey[y - 1, x] - z, mapped[y - 1, x] - f, own_step, mapped_step)
            inside = valid[y, x - 1] & valid[y, x + 1] & valid[y - 1, x] & valid[y + 1, x]
            codes[y, x] = code * inside
    return codes


@kernel
def gaussian(image: Floats) -> Floats:
    """The 1-4-6-4-1 kernel of equation 19 in both directions, with zeros beyond the border."""
    rows, columns = image.shape
    out, line = np.empty((rows, columns), F32), np.empty(columns + 4, F32)
    for y in range(rows):
        line[:] = 0
        for j in range(max(y - 2, 0), min(y + 3, rows)):
            weight, row = F32((6, 4, 1)[abs(j - y)] / 256), image[j]
            for x in range(columns):
                line[x + 2] += weight * row[x]
        for x in range(columns):
            near = F32(4) * (line[x + 1] + line[x + 3]) + F32(6) * line[x + 2]
            out[y, x] = near + line[x] + line[x + 4]
    return out


@kernel
def keren_equations(fixed: Floats, moving: Floats) -> tuple[Array, Array]:
    """Φ and K of equations 14 and 15 for (Tx, Ty, θ), with θ about the image's centre."""
    rows, columns = fixed.shape
    phi, k = np.zeros((3, 3)), np.zeros(3)
    for y in range(1, rows - 1):
        xx = xy = yy = xr = yr = rr = xe = ye = re = F32(0)
        down = F32(y - (rows - 1) / 2)
        for x in range(1, columns - 1):
            dx = (fixed[y, x + 1] - fixed[y, x - 1]) * F32(0.5)
            dy = (fixed[y + 1, x] - fixed[y - 1, x]) * F32(0.5)
            r, error = F32(x - (columns - 1) / 2) * dy - down * dx, moving[y, x] - fixed[y, x]
            xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
            xr, yr, rr = xr + dx * r, yr + dy * r, rr + r * r
            xe, ye, re = xe + dx * error, ye + dy * error, re + r * error
        for index, value in enumerate((xx, xy, xr, xy, yy, yr, xr, yr, rr)):
            phi[index // 3, index % 3] += value
        for index, value in enumerate((xe, ye, re)):
            k[index] += value
    return phi, k


@kernel
def column_histograms(codes: Bytes) -> Floats:
    """Equation 21, without the code 0 that says nothing."""
    counts = np.zeros((codes.shape[1], CODES), F32)
    for y in range(codes.shape[0]):
        for x in range(codes.shape[1]):
            counts[x, codes[y, x]] += codes[y, x] > 0
    return counts


@kernel
def histogram_distances(fixed: Floats, moving: Floats, reach: int) -> Array:
    """Equation 22's sum for each shift from −`reach` to `reach`, as a share of the counts met."""
    distances, a, b = np.ones(2 * reach + 1), fixed.reshape(-1), moving.reshape(-1)
    for shift in range(-reach, reach + 1):
        first, end = max(shift, 0) * CODES, len(a) + min(shift, 0) * CODES
        ours, theirs = a[first:end], b[first - shift * CODES : end - shift * CODES]
        difference = total = F32(0)
        for i in range(len(ours)):
            difference += abs(ours[i] - theirs[i])
            total += ours[i] + theirs[i]
        distances[shift + reach] = (difference + 10) / (total + 10)
    return distances
