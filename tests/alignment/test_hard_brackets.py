"""Whole brackets of the kinds that defeat other tools."""

import re

import numpy as np
import pytest
from PIL import Image, ImageFilter

import hdrstudio
from hdrstudio.core.alignment.result import Fault, Remedy, Status
from hdrstudio.core.from_arrays import as_bracket
from hdrstudio.core.geometry import centre, motion_of, project, rotation, translation
from hdrstudio.core.masks import Box, MaskMark
from hdrstudio.core.options.align import METHODS, AlignOptions
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.pipeline.align import align_bracket
from tests.scenes import (
    MARGIN,
    SHARED_DATA,
    corner_error_px,
    needs_shared_data,
    scene,
    shoot,
    shoot_bracket,
    with_subject,
)

SHAPE = (360, 480)
LIGHT = scene(SHAPE)
STILL = np.eye(3)


def moved(dx, dy, degrees=0.0):
    return translation(dx, dy) @ rotation(degrees, centre(SHAPE))


def errors_px(alignment, truths):
    base = np.linalg.inv(truths[alignment.reference])
    pairs = zip(alignment.matrices, truths, strict=True)
    return np.array([corner_error_px(found, base @ truth, SHAPE) for found, truth in pairs])


def statuses(alignment):
    return [frame.verdict.status for frame in alignment.frames]


def test_a_tripod_bracket_stays_bit_exact():
    alignment = hdrstudio.align(shoot_bracket(LIGHT, (1 / 16, 0.25, 1, 4, 16)))
    assert all(np.array_equal(matrix, STILL) for matrix in alignment.matrices)
    assert alignment.reference == 2
    assert alignment.all_ok


@pytest.mark.parametrize(
    ("truth", "model"),
    [
        (moved(7, -12), "shift"),
        (moved(96, -72, 10), "similarity"),
        (moved(-90, 70, -10), "similarity"),
        (moved(4.4, 9.7, 0.6) @ np.array([[1, 0, 0], [0, 1, 0], [5e-5, -4e-5, 1]]), "homography"),
    ],
)
def test_the_simplest_model_is_chosen(truth, model):
    wide = scene(SHAPE, 3)
    alignment = hdrstudio.align(shoot_bracket(wide, (1, 0.25), [STILL, truth]), reference=0)
    assert errors_px(alignment, [STILL, truth]).max() < (1e-9 if model == "shift" else 0.2)
    assert alignment.frames[1].pair.trace.model == model
    assert alignment.all_ok


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("noise", [0, 3])
def test_two_black_frames_stay_put_and_are_flagged(method, noise):
    frames = np.random.default_rng(0).integers(0, noise + 1, (2, *SHAPE, 3), np.uint8)
    alignment = hdrstudio.align(list(frames), method, reference=0)
    assert np.array_equal(alignment.matrices[1], STILL)
    assert (statuses(alignment)[1], alignment.frames[1].verdict.fault) == ("failed", Fault.TOO_DARK)


def fence(period, crossed):
    y, x = np.mgrid[: SHAPE[0] + 2 * MARGIN, : SHAPE[1] + 2 * MARGIN]
    bars = (x % period < period / 2) ^ (crossed & (y % period < period / 2))
    return np.repeat(np.where(bars, 0.2, 0.03)[..., None], 3, axis=2).astype(np.float32)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("period", "crossed"), [(6, False), (16, False), (23, True)])
def test_an_aligned_fence_stays_put(method, period, crossed):
    alignment = hdrstudio.align(shoot_bracket(fence(period, crossed)), method)
    assert errors_px(alignment, [STILL] * 3).max() < (0.5 if method == "mltp" else 1e-9)


@pytest.mark.parametrize("method", ["auto", "mtb"])
def test_a_moved_fence_is_doubtful(method):
    bracket = shoot_bracket(fence(24, True), (1, 2), [STILL, moved(29, 3)])
    assert hdrstudio.align(bracket, method, reference=0).frames[1].verdict.fault is Fault.REPEATING


@pytest.mark.parametrize("radius", [6, 25])
def test_an_eclipse_is_aligned_on_its_disc(radius):
    rng, (y, x) = np.random.default_rng(0), np.mgrid[: SHAPE[0], : SHAPE[1]]
    places, frames = np.array([(260.0, 170.0), (231.5, 188.2), (290.3, 151.0)]), []
    for (disc_x, disc_y), level in zip(places, (90, 180, 400), strict=True):
        disc = level * np.clip(radius - np.hypot(x - disc_x, y - disc_y), 0, 1)
        frames.append((disc[..., None] + rng.normal(5, 4, (*SHAPE, 3))).clip(0, 255).astype("u1"))
    alignment = hdrstudio.align(frames, reference=1)
    for matrix, place in zip(alignment.matrices, places, strict=True):
        assert np.abs(project(matrix, place[None]) - places[1]).max() < 0.5
        assert abs(motion_of(matrix, SHAPE).roll_degrees) < 0.01


@pytest.mark.parametrize("method", ["auto", "mtb", "histogram"])
def test_a_shift_beyond_the_reach_is_flagged_and_its_remedy_works(method):
    truths = [STILL, moved(80, -6)]
    bracket = shoot_bracket(scene(SHAPE, 1), (1, 0.5), truths)
    alignment = hdrstudio.align(bracket, method, reference=0, shift_bits=4)
    verdict = alignment.frames[1].verdict
    assert (verdict.status, verdict.fault) == (Status.FAILED, Fault.OUT_OF_REACH)
    assert np.array_equal(alignment.matrices[1], STILL)
    mended = align_bracket(bracket, AlignPlan(verdict.better_options, 0))
    assert errors_px(mended, truths).max() < 0.5


@pytest.mark.parametrize("method", ["mtb", "histogram"])
def test_roll_is_named_when_only_shifts_are_allowed(method):
    bracket = shoot_bracket(LIGHT, (1, 0.5), [STILL, moved(4, 3, 1.2)])
    verdict = hdrstudio.align(bracket, method, reference=0).frames[1].verdict
    assert verdict.fault is Fault.ROTATED
    assert float(re.search(r"by ([\d.]+)°", verdict.reason)[1]) == pytest.approx(1.2, abs=0.03)
    assert verdict.better_options.method == "auto"


@pytest.mark.parametrize("step_px", [4, 25, 160])
def test_a_subject_across_a_third_of_the_frame_is_outvoted(step_px):
    truths = [moved(5.5, -3, 0.5), STILL, moved(-8, 6.2, -0.4)]
    frames = [
        shoot(with_subject(LIGHT**0.6 * 0.5, 160 + (i - 1) * step_px, 0, 160, 360), 2**i / 2, truth)
        for i, truth in enumerate(truths)
    ]
    assert errors_px(hdrstudio.align(frames), truths).max() < 0.4


@pytest.mark.parametrize("method", METHODS)
def test_every_method_honours_the_mask(method):
    truths = [STILL, moved(6, -4)]
    frames = [
        shoot(with_subject(LIGHT, 70 + 20 * i, 35, 330, 290), 1 + i, truth)
        for i, truth in enumerate(truths)
    ]
    bracket = as_bracket(frames)
    unmasked = hdrstudio.align(bracket, method, reference=0)
    assert errors_px(unmasked, truths).max() < 1 or not unmasked.all_ok
    if method == "mtb":
        assert unmasked.frames[1].verdict.remedy is Remedy.MASK
    mask = (MaskMark(Box((60, 28), (425, 332)), "ignore"),)
    masked = align_bracket(bracket, AlignPlan(AlignOptions(method), 0, mask=mask))
    assert errors_px(masked, truths).max() < 0.5


def smeared(pixels, length_px):
    steps = range(-(length_px // 2), length_px // 2 + 1)
    return np.mean([np.roll(pixels, (step // 2, step), (0, 1)) for step in steps], 0).astype("u1")


def defocused(pixels):
    return np.array(Image.fromarray(pixels).filter(ImageFilter.GaussianBlur(4)))


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda pixels: smeared(pixels, 15), Fault.BLURRED),
        (defocused, Fault.BLURRED),
        (lambda pixels: shoot(scene(SHAPE, 9), 1.0), Fault.DIFFERENT_SCENE),
        (np.zeros_like, Fault.TOO_DARK),
        (lambda pixels: np.full_like(pixels, 255), Fault.BLOWN),
    ],
)
@pytest.mark.parametrize("spoilt", [1, 2])
def test_one_bad_frame_does_not_break_the_chain(spoil, fault, spoilt):
    truths = [moved(3 * i - 5.3, 7 - 2.6 * i, 0.3 * i) for i in range(5)]
    frames = [shoot(LIGHT, 2.0 ** (i - 2), truth, seed=i) for i, truth in enumerate(truths)]
    frames[spoilt] = spoil(frames[spoilt])
    alignment = hdrstudio.align(frames)
    assert alignment.frames[spoilt].verdict.fault is fault
    assert statuses(alignment).count(Status.OK) == 4
    assert np.delete(errors_px(alignment, truths), spoilt).max() < 0.2
    if fault is not Fault.BLURRED:
        assert not alignment.frames[spoilt].usable
        assert np.array_equal(alignment.matrices[spoilt], STILL)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 1), (3, 200), (17, 17), (40, 33), (700, 20)])
def test_tiny_and_thin_frames_stay_put(method, shape):
    pixels = np.random.default_rng(0).integers(0, 128, (*shape, 3), np.uint8)
    alignment = hdrstudio.align([pixels, 2 * pixels], method)
    assert max(corner_error_px(matrix, STILL, shape) for matrix in alignment.matrices) < 0.3


@needs_shared_data
def test_real_tripod_frames_that_show_only_lamps_are_not_bent():
    bracket = hdrstudio.load(SHARED_DATA / "tripod-window-series")
    matrices = hdrstudio.align(bracket).matrices
    # The tripod slipped by up to 3.5 px at a corner.
    assert max(corner_error_px(matrix, STILL, bracket.shape) for matrix in matrices) < 4
