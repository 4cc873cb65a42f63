"""Where to put patches: spread over the frame, each on the best detail of its neighbourhood."""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.image.pyramid import level_shape, level_within
from hdrstudio.alignment.image.tone_matching import ToneMatchedPair
from hdrstudio.alignment.patches.match_kernels import RIM
from hdrstudio.core.arrays import F32, Array, Bytes, Flags, Floats, Matrix, Points
from hdrstudio.core.geometry import at_level, level_to_full, project
from hdrstudio.core.runtime.jit import kernel

_DETAIL_PX = 640
_BLOCK = 4
_OUTSTANDING = 30  # times the median
_FAINTEST = 0.02  # squared grey levels per pixel; flatter than this, a patch holds nothing


def choose_anchors(
    pair: ToneMatchedPair, matrix: Matrix, level: int, size: int, most: int
) -> Points:
    """Full-size centres for about `most` patches that are `size` pixels wide at `level`."""
    source = max(level, level_within(pair.shape, _DETAIL_PX))
    fixed, moving = pair.level(source)
    half = (size / 2 + RIM) / 2 ** (source - level) + 1
    detail = _detail(fixed.grey, fixed.tones)
    to_moving = np.linalg.inv(at_level(matrix, source))
    rows, columns = fixed.grey.shape
    _clear_unusable(detail, fixed.voting, moving.voting, to_moving, rows, columns, half)
    usable = np.count_nonzero(detail >= 0)
    closest = max(size / 2 / 2 ** (source - level) / _BLOCK, 1.0)
    spots = _best_per_cell(detail, max(np.sqrt(usable / most), closest), _FAINTEST)
    if not len(spots):
        return spots
    # Where all real detail lies in a small area, as in an eclipse, cover that area closely.
    typical = float(np.median(detail[detail >= 0]))
    boldest = _best_per_cell(detail, max(closest / 2, 1.0), max(_OUTSTANDING * typical, _FAINTEST))
    if len(boldest) < most / 2:
        spots = np.unique(np.vstack([spots, boldest]), axis=0)
    return project(level_to_full(source), spots * _BLOCK + (_BLOCK - 1) / 2)


def patch_size_at(pair: ToneMatchedPair, level: int) -> int:
    """Large enough to beat noise, and small enough for several to fit across the image."""
    return int(np.clip(min(level_shape(pair.shape, level)) // 32 * 4, 12, 32))


@kernel
def _detail(grey: Bytes, tones: Floats) -> Floats:
    """Per block, how well its surroundings fix a position: corners score above edges."""
    rows, columns = grey.shape[0] // _BLOCK, grey.shape[1] // _BLOCK
    tensor = np.zeros((rows + 2, columns + 2, 3), F32)
    # Slopes between 2×2 means: four times fewer of them, and less noise.
    means = np.empty((2 * rows, 2 * columns), F32)
    for y in range(2 * rows):
        upper, lower = grey[2 * y], grey[2 * y + 1]
        for x in range(2 * columns):
            total = tones[upper[2 * x]] + tones[upper[2 * x + 1]]
            means[y, x] = (total + tones[lower[2 * x]] + tones[lower[2 * x + 1]]) * F32(0.25)
    for y in range(1, 2 * rows - 1):
        for x in range(1, 2 * columns - 1):
            dx, dy = means[y, x + 1] - means[y, x - 1], means[y + 1, x] - means[y - 1, x]
            tensor[y // 2 + 1, x // 2 + 1, 0] += dx * dx
            tensor[y // 2 + 1, x // 2 + 1, 1] += dx * dy
            tensor[y // 2 + 1, x // 2 + 1, 2] += dy * dy
    detail = np.empty((rows, columns), F32)
    for y in range(rows):
        for x in range(columns):
            xx = xy = yy = F32(0)
            for j in range(3):
                for i in range(3):
                    weight = F32((1 + j % 2) * (1 + i % 2) / 256)
                    xx += weight * tensor[y + j, x + i, 0]
                    xy += weight * tensor[y + j, x + i, 1]
                    yy += weight * tensor[y + j, x + i, 2]
            detail[y, x] = np.sqrt(max(xx * yy - xy * xy, F32(0))) + F32(0.1) * (xx + yy)
    return detail


@kernel
def _clear_unusable(
    detail: Floats, fixed_voting: Flags, moving_voting: Flags, m: Matrix,
    rows: int, columns: int, half: float,
) -> None:  # fmt: skip
    """Set to −1 each block whose patch would leave either frame or touch a masked area."""
    for row in range(detail.shape[0]):
        for column in range(detail.shape[1]):
            u, v = _BLOCK * (column + 0.5), _BLOCK * (row + 0.5)
            scale = 1 / (m[2, 0] * u + m[2, 1] * v + m[2, 2])
            x = (m[0, 0] * u + m[0, 1] * v + m[0, 2]) * scale
            y = (m[1, 0] * u + m[1, 1] * v + m[1, 2]) * scale
            usable = half <= min(u, v, x, y, columns - u, rows - v, columns - x, rows - y)
            if usable and (fixed_voting.size or moving_voting.size):
                for probe in range(49):
                    dx, dy = (half - 1) * (probe % 7 - 3) / 3, (half - 1) * (probe // 7 - 3) / 3
                    usable &= fixed_voting.size == 0 or fixed_voting[int(v + dy), int(u + dx)]
                    usable &= moving_voting.size == 0 or moving_voting[int(y + dy), int(x + dx)]
            if not usable:
                detail[row, column] = -1


@kernel
def _best_per_cell(detail: Floats, cell: float, floor: float) -> Array:
    across = int(detail.shape[1] / cell) + 1
    best = np.full(across * (int(detail.shape[0] / cell) + 1), floor)
    spots = np.empty((len(best), 2))
    for y in range(detail.shape[0]):
        for x in range(detail.shape[1]):
            index = int(y / cell) * across + int(x / cell)
            if detail[y, x] > best[index]:
                best[index], spots[index, 0], spots[index, 1] = detail[y, x], x, y
    count = 0
    for index in range(len(best)):
        if best[index] > floor:
            spots[count, 0], spots[count, 1] = spots[index, 0], spots[index, 1]
            count += 1
    return spots[:count]
