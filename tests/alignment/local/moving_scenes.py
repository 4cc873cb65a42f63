"""Brackets that one transform cannot align, with the true displacement."""

import numpy as np

from hdrstudio.core.frames import Bracket, Frame
from hdrstudio.core.geometry import Rect
from hdrstudio.warping.layer import WarpedLayer
from tests.scenes import MARGIN, scene, shoot

SHAPE = (360, 480)
LIGHT = scene(SHAPE)
YS, XS = np.indices(LIGHT.shape[:2]) - MARGIN  # in the reference frame
INNER = np.s_[24:-24, 24:-24]


def fetched(light, dx, dy):
    """`light` from (x + dx, y + dy), bilinearly."""
    x, y = (
        (XS + MARGIN + dx).clip(0, XS.shape[1] - 1.001),
        (YS + MARGIN + dy).clip(0, len(YS) - 1.001),
    )
    left, top, across, down = x.astype(int), y.astype(int), (x % 1)[..., None], (y % 1)[..., None]
    upper, lower = (
        light[r, left] * (1 - across) + light[r, left + 1] * across for r in (top, top + 1)
    )
    return (upper * (1 - down) + lower * down).astype(np.float32)


def within(left, top, right, bottom):
    return ((left <= XS) & (right > XS) & (top <= YS) & (bottom > YS))[..., None]


def before_a_wall(dx, wall=LIGHT):
    """A near board at (180, 110) to (300, 250), seen `dx` further to the right."""
    board = np.roll(scene(SHAPE, seed=5).clip(0.03, 0.6), dx, axis=1)
    return np.where(within(180 + dx, 110, 300 + dx, 250), board, wall)


def bracket_of(lights, exposures=(0.25, 1.0, 4.0), matrices=(None,) * 5):
    shots = zip(lights, exposures, matrices, strict=False)
    return Bracket(tuple(Frame(shoot(*shot, seed=i), f"frame{i}") for i, shot in enumerate(shots)))


def aligned(bracket, alignment, index):
    placed, whole = alignment.frames[index], Rect.covering(bracket.shape)
    layer = WarpedLayer(bracket.frames[index], placed.matrix, whole, placed.field)
    return layer.rows(0, whole.height).pixels


def error_levels(bracket, alignment, index, truth, exposure):
    """Per pixel, how far an aligned frame is from a photograph taken from the reference's place."""
    ideal = shoot(truth, exposure, seed=99).astype(float)
    return np.abs(aligned(bracket, alignment, index) - ideal).mean(axis=2)
