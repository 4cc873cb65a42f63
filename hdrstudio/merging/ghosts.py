"""Where things moved."""

from __future__ import annotations

from dataclasses import dataclass

from hdrstudio.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class GhostMap:
    """For an overlay. Cell (0, 0) starts at the top left pixel of the merged picture."""

    amount: Floats  # (rows, columns) of cells: 0 where all frames merge, 1 where some are barred
    cell_px: int  # the side of a cell, in pixels of the merged picture
