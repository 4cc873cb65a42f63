import numpy as np
import pytest

from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import translation
from hdrstudio.core.masks import Box, MaskMark
from hdrstudio.inspection.render.comparison import Comparison
from hdrstudio.inspection.render.frame_picture import FramePicture
from tests.inspection.views import SHAPE, SHIFT, STILL, shifted_pair, whole
from tests.scenes import scene, shoot, with_subject

INNER = np.s_[30:-30, 30:-30]


def compared(frames, to_fixed=SHIFT, **options):
    return Comparison(*map(FramePicture, frames), to_fixed, **options)


def inner(comparison, mode, matrix):
    return comparison.draw(mode, STILL, matrix, whole(SHAPE))[INNER].astype(int)


@pytest.fixture(scope="module")
def comparison():
    return compared(shifted_pair().frames)


@pytest.mark.parametrize("to_fixed", [SHIFT, translation(-10, 15), translation(5000, 0)])
def test_only_aligned_frames_overlay_to_grey_whatever_they_were_matched_at(to_fixed):
    comparison = compared(shifted_pair().frames, to_fixed)
    aligned, apart = (np.ptp(inner(comparison, "overlay", each), axis=2) for each in (SHIFT, STILL))
    assert aligned.mean() < 7 and apart.mean() > 30


def test_the_overlay_is_orange_where_only_the_fixed_frame_is_light():
    pixels = np.zeros((40, 60, 3), np.uint8)
    pixels[:, 20:40] = 255
    comparison = compared([Frame(pixels, "a"), Frame(pixels, "b")], STILL)
    row = comparison.draw("overlay", STILL, translation(5, 0), whole((40, 60)))[20].astype(int)
    assert row[22, 0] > row[22, 1] > row[22, 2] and row[42, 0] < row[42, 1] < row[42, 2]
    assert np.abs(row[22] + row[42] - row[30]).max() <= 1


def test_what_one_frame_clips_is_no_difference(comparison):
    clipped = (shoot(scene(SHAPE), 4.0).min(axis=2) == 255)[INNER]
    assert clipped.mean() > 0.1
    assert inner(comparison, "difference", SHIFT)[clipped].mean() < 3
    assert inner(comparison, "difference", SHIFT).mean() < 8
    assert inner(comparison, "difference", STILL).mean() > 40


def test_blinking_keeps_the_exposure_and_the_wipe_joins_both_frames(comparison):
    fixed, moving = (inner(comparison, mode, SHIFT) for mode in ("fixed", "moving"))
    assert np.abs(fixed - moving).mean() < 3 and np.ptp(fixed, axis=2).mean() > 5
    how = STILL, STILL, whole(SHAPE)
    for wipe, split in (0, 0), (0.25, 120), (1.5, 480):
        wiped = comparison.draw("wipe", *how, wipe=wipe)
        assert np.array_equal(wiped[:, :split], comparison.draw("fixed", *how)[:, :split])
        assert np.array_equal(wiped[:, split:], comparison.draw("moving", *how)[:, split:])


@pytest.mark.parametrize("direction", [(1, 0), (0, -1), (-0.7, 0.7)])
def test_the_score_rises_from_a_tenth_of_a_pixel_to_twenty(comparison, direction):
    steps = np.outer([0, 0.1, 0.2, 0.5, 1, 3, 8, 16, 20], direction)
    scores = [comparison.mismatch(STILL, translation(*step) @ SHIFT) for step in steps]
    assert scores[0] < 12 and np.diff(scores).min() > 0.3


def test_the_score_depends_only_on_how_the_frames_lie_to_each_other(comparison):
    base = translation(40, 9)
    assert comparison.mismatch(base, base @ SHIFT) == pytest.approx(
        comparison.mismatch(STILL, SHIFT)
    )
    assert comparison.mismatch(STILL, translation(900, 0)) == 100


def test_a_moving_subject_neither_tints_the_rest_nor_counts_when_masked():
    light = scene(SHAPE)
    dark = with_subject(light, 20, 20, 200, 160)
    dark[dark != light] /= 8
    frames = Frame(shoot(light), "a"), Frame(shoot(dark, 2.0, seed=1), "b")
    plain = compared(frames, STILL)
    masked = compared(frames, STILL, mask=[MaskMark(Box((0, 0), (250, 210)), "ignore")])
    assert np.ptp(inner(plain, "overlay", STILL)[200:], axis=2).mean() < 5
    assert masked.mismatch(STILL, STILL) < 0.5 * plain.mismatch(STILL, STILL)
