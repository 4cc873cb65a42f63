"""How much two frames' bitmaps disagree at every shift around an answer."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.methods.mtb.bitmaps import Bitmaps, count_differences
from hdrstudio.core.arrays import Array, Matrix, Points, Shape
from hdrstudio.core.geometry import at_level, motion_of, translation, whole_pixel_shift
from hdrstudio.inspection.render.bitmap_kernels import moved_plane
from hdrstudio.inspection.render.bitmap_picture import BitmapPair

_MOST_RADIUS = 40  # cells
_FEWEST_VOTERS = 0.1  # of the most at any shift; fewer can agree by chance
_RIVAL_DEPTH = 0.4  # of the way from the lowest error to the typical one
_MOST_RIVALS = 12


def shift_of(matrix: Matrix, shape: Shape) -> Points:
    """How far a transform moves the middle of the frame."""
    motion = motion_of(matrix, shape)
    return np.array([motion.dx_px, motion.dy_px])


@dataclass(frozen=True, eq=False)
class ErrorSurface:
    shares: Array  # [dy, dx] of the voting pixels that differ; NaN where too few vote
    level: int
    middle_px: Points  # the shift of the middle cell
    middle: Matrix  # and its transform

    @property
    def cell_px(self) -> int:
        return 1 << self.level

    @property
    def reach_px(self) -> float:
        """From the middle to the edge."""
        return len(self.shares) / 2 * self.cell_px

    def matrix_near(self, shift_px: Points) -> Matrix:
        """The transform of the cell that holds a shift."""
        cells = np.rint((shift_px - self.middle_px) / self.cell_px)
        return translation(*(cells * self.cell_px)) @ self.middle

    def dips_px(self) -> Points:
        """The shifts of the local minima that are nearly as deep as the deepest, deepest first."""
        shares, side = np.nan_to_num(self.shares, nan=1.0), len(self.shares)
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(shares, 2), (5, 5))
        alone = (windows <= shares[..., None, None]).sum(axis=(2, 3)) == 1
        deep = shares <= shares.min() + _RIVAL_DEPTH * (np.median(shares) - shares.min())
        cells = np.argwhere(alone & deep)[shares[alone & deep].argsort()[:_MOST_RIVALS]]
        return self.middle_px + (cells[:, ::-1] - side // 2) * self.cell_px


def error_surface(bitmaps: BitmapPair, answer: Matrix, reach_px: float) -> ErrorSurface:
    """At the finest level that covers `reach_px` quickly. Any turn in `answer` is kept."""
    level = max(0, math.ceil(math.log2(reach_px / _MOST_RADIUS)))
    level = min(level, min(bitmaps.shape).bit_length() - 1)
    fixed, moving = bitmaps.bitmaps(level)
    around, shift = (0, 0), whole_pixel_shift(answer)
    if shift is None:
        how = bitmaps.shape[1] >> level, np.linalg.inv(at_level(answer, level))
        moving = Bitmaps(moved_plane(moving.threshold, *how), moved_plane(moving.exclusion, *how))
    else:
        around = round(shift[0] / 2**level), round(shift[1] / 2**level)
        answer = at_level(translation(*around), -level)
    radius = min(math.ceil(reach_px / 2**level), _MOST_RADIUS)
    errors, voters = count_differences(fixed, moving, around, radius)
    enough = voters > _FEWEST_VOTERS * voters.max()
    shares = np.where(enough, errors / np.maximum(voters, 1), np.nan)
    return ErrorSurface(shares, level, shift_of(answer, bitmaps.shape), answer)
