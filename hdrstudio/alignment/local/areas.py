"""Connected areas of nodes that move alike."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, Flags, Floats
from hdrstudio.core.runtime.jit import kernel

_APART_SHARE = 0.03  # of their displacement, by which neighbours may differ in addition


@kernel
def areas_with_evidence(
    members: Flags, vectors: Floats, apart_px: F32, evidence: Floats, needed: F32
) -> Flags:
    """The `members` of each area whose `evidence` adds up to more than `needed`."""
    rows, columns = members.shape
    waiting, accepted = members.copy(), np.zeros((rows, columns), np.bool_)
    area = np.empty((rows * columns, 2), np.int32)
    for seed_row, seed_column in np.ndindex(rows, columns):
        if not waiting[seed_row, seed_column]:
            continue
        area[0, 0], area[0, 1], waiting[seed_row, seed_column] = seed_row, seed_column, False
        size, visited, weight = 1, 0, F32(0)
        while visited < size:
            j, i, visited = area[visited, 0], area[visited, 1], visited + 1
            x, y, weight = vectors[0, j, i], vectors[1, j, i], weight + evidence[j, i]
            limit = (apart_px + F32(_APART_SHARE) * (abs(x) + abs(y))) ** 2
            for v in range(max(j - 1, 0), min(j + 2, rows)):
                for u in range(max(i - 1, 0), min(i + 2, columns)):
                    if (
                        waiting[v, u]
                        and (vectors[0, v, u] - x) ** 2 + (vectors[1, v, u] - y) ** 2 < limit
                    ):
                        area[size, 0], area[size, 1], waiting[v, u] = v, u, False
                        size += 1
        for k in range(size if weight > needed else 0):
            accepted[area[k, 0], area[k, 1]] = True
    return accepted
