"""A whole level of a frame, seen through a transform, for the searches that work densely."""

from __future__ import annotations

import numpy as np

from hdrstudio.alignment.image.tone_matching import ToneMatchedLevel
from hdrstudio.core.arrays import F32, Bytes, Flags, Floats, Matrix
from hdrstudio.core.runtime.jit import kernel


def warp_level(image: ToneMatchedLevel, matrix: Matrix) -> tuple[Floats, Flags]:
    """The image's tones after `matrix` has moved it, and where they exist and may vote."""
    return _bilinear(image.grey, image.tones, image.voting, np.linalg.inv(matrix))


@kernel
def _bilinear(grey: Bytes, tones: Floats, voting: Flags, m: Matrix) -> tuple[Floats, Flags]:
    rows, columns = grey.shape
    values, present = np.zeros((rows, columns), F32), np.zeros((rows, columns), np.bool_)
    for v in range(rows):
        for u in range(columns):
            scale = 1 / (m[2, 0] * u + m[2, 1] * v + m[2, 2])
            x = (m[0, 0] * u + m[0, 1] * v + m[0, 2]) * scale
            y = (m[1, 0] * u + m[1, 1] * v + m[1, 2]) * scale
            if not (0 <= x <= columns - 1 and 0 <= y <= rows - 1):
                continue
            left, top = int(x), int(y)
            right, below = min(left + 1, columns - 1), min(top + 1, rows - 1)
            across, down = x - left, y - top
            upper = tones[grey[top, left]] * (1 - across) + tones[grey[top, right]] * across
            lower = tones[grey[below, left]] * (1 - across) + tones[grey[below, right]] * across
            values[v, u] = upper * (1 - down) + lower * down
            present[v, u] = voting.size == 0 or (voting[top, left] and voting[below, right])
    return values, present
