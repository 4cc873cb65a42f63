"""What each search saw. The inspector draws these records and never searches again itself.

Pairs of values are (fixed frame, moving frame). Shifts take the moving frame to the fixed one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import Array, Bytes, Flags, Matrix, Points


@dataclass(frozen=True, eq=False)
class MtbLevel:
    """One level of Ward's search, in that level's pixels."""

    level: int
    thresholds: tuple[int, int]
    start: tuple[int, int]  # (dx, dy) handed down by the coarser level
    step: tuple[int, int]  # each −1, 0 or 1
    errors: Array  # (3, 3) differing pixels at start + (column − 1, row − 1)
    voting_share: float  # of the level's pixels, at the chosen shift
    skipped: bool  # too small or too empty to trust, so the step is (0, 0)

    @property
    def shift(self) -> tuple[int, int]:
        return self.start[0] + self.step[0], self.start[1] + self.step[1]

    @property
    def error(self) -> int:
        return int(self.errors[self.step[1] + 1, self.step[0] + 1])


@dataclass(frozen=True, eq=False)
class MtbTrace:
    percentile: int
    tolerance: int
    levels: tuple[MtbLevel, ...]  # coarsest first


@dataclass(frozen=True, eq=False)
class AxisTrace:
    """Guthier's search along one axis."""

    black: tuple[Array, Array]  # dark pixels per column (x axis) or per row (y axis)
    white: tuple[Array, Array]
    shifts_px: Array
    correlation: Array  # one value per shift
    shift_px: int


@dataclass(frozen=True, eq=False)
class HistogramTrace:
    percentile: int
    tolerance: int
    thresholds: tuple[int, int]
    x: AxisTrace
    y: AxisTrace


@dataclass(frozen=True, eq=False)
class MltpTrace:
    fixed_to_moving: Array  # the intensity mapping functions, 256 values each
    moving_to_fixed: Array
    level: int  # the pyramid level of the coded images
    codes: tuple[Bytes, Bytes]  # 0 to 80, both in the fixed frame's position
    overlap: Flags
    first_roll_degrees: float
    steps: tuple[tuple[int, Matrix], ...]  # (level, full-size matrix after it), coarsest first


@dataclass(frozen=True, eq=False)
class PatchField:
    """Small patches of the fixed frame, each found again in the moving frame."""

    centres: Points  # in the fixed frame, at full size
    size_px: float
    residuals_px: Points  # where the moving frame's patch lies after alignment, less `centres`
    matched: Flags  # False where the patch was not found; its residual is then zero
    agrees: Flags  # matched, and close to where the alignment puts it

    @property
    def median_residual_px(self) -> float | None:
        found = self.residuals_px[self.matched]
        return float(np.median(np.hypot(*found.T))) if len(found) else None


@dataclass(frozen=True, eq=False)
class AutoTrace:
    model: str  # "none", "shift", "similarity", "homography", or a panorama's "rotation"
    patches: PatchField  # `agrees` marks those that the fit used
    steps: tuple[tuple[int, Matrix], ...]  # (level, full-size matrix after it), coarsest first


Trace = MtbTrace | HistogramTrace | MltpTrace | AutoTrace
