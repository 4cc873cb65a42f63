"""The kernels behind the auto method and the check, each beside plain numpy."""

import numpy as np
import pytest

from hdrstudio.alignment.image import edge_correlation, tone_matching
from hdrstudio.alignment.image.grey import EVERYWHERE, halved
from hdrstudio.alignment.image.sampling import warp_level
from hdrstudio.alignment.patches import anchors, match_kernels, transform_fit
from hdrstudio.alignment.patches.correspondences import Correspondences
from hdrstudio.core.geometry import project, rotation, translation
from tests.scenes import corner_error_px

RNG = np.random.default_rng(0)
LEVELS = np.arange(256, dtype=np.float32)


def waves(dx=0.0, dy=0.0):
    y, x = np.mgrid[:64, :64] + np.array([dy, dx])[:, None, None]
    return np.rint(128 + 50 * np.sin(x * 0.41 + y * 0.13) + 40 * np.cos(y * 0.37)).astype(np.uint8)


def slopes(grey):
    smooth = grey.astype(float)
    for axis in (0, 1):
        smooth = np.apply_along_axis(np.convolve, axis, smooth, [0.25, 0.5, 0.25], "same")
    return np.array(np.gradient(smooth))


def match(fixed, moving, gain=1):
    corner, guess = np.array([[20, 20]]), np.zeros((1, 2))
    arguments = fixed, LEVELS, moving, LEVELS * gain, np.eye(3), corner, guess, 24, 4
    return match_kernels.match_patches(*arguments)[0]


def test_a_patch_is_found_to_a_fraction_of_a_pixel_whatever_its_gain():
    fixed, moving = waves(), waves(-2.3, 1.2)
    found = match(fixed, moving, gain=0.5)
    assert found[[match_kernels.DX, match_kernels.DY]] == pytest.approx([2.3, -1.2], abs=0.02)
    a, b = slopes(fixed)[:, 20:44, 20:44].ravel(), slopes(moving)[:, 19:43, 22:46].ravel()
    assert found[match_kernels.CORRELATION] == pytest.approx(a @ b / np.sqrt(a @ a * b @ b), 1e-4)
    assert found[match_kernels.FIXED_SLOPE] == pytest.approx(np.sqrt(a @ a) / 24, 1e-4)


def test_a_straight_edge_is_sure_only_across_itself():
    edge = np.tile(np.clip(np.arange(64) * 30 - 900, 0, 200), (64, 1)).astype(np.uint8)
    found = match(edge, edge)
    assert found[match_kernels.INFO_XX] > 100 * found[match_kernels.INFO_YY] + 100


def test_sampling_is_bilinear():
    grey = RNG.integers(0, 256, (9, 9), np.uint8)
    values, present = warp_level(
        tone_matching.ToneMatchedLevel(grey, LEVELS, EVERYWHERE), translation(0.25, 0)
    )
    assert np.allclose(values[:, 1:], 0.25 * grey[:, :-1] + 0.75 * grey[:, 1:], atol=1e-3)
    assert present[:, 1:].all()
    assert not present[:, 0].any()


def test_tone_kernels_equal_plain_numpy():
    fixed, moving = RNG.integers(0, 256, (2, 20, 30), np.uint8)
    counts = tone_matching._count_overlap(
        fixed, EVERYWHERE, moving, EVERYWHERE, translation(4, 0), 1
    )
    assert np.array_equal(counts[0], np.bincount(fixed[:, :-4].ravel(), minlength=256))
    assert np.array_equal(counts[1], np.bincount(moving[:, 4:].ravel(), minlength=256))
    table = RNG.integers(0, 256, 256, np.uint8)
    assert np.array_equal(tone_matching._halve_through(fixed, table), halved(table[fixed]))


def test_common_tones_flatten_what_either_frame_clips():
    dark = RNG.integers(0, 200, 50_000)
    bright = np.minimum(3 * dark, 255)
    a, b = tone_matching.common_tones(
        *(np.bincount(each, minlength=256) for each in (dark, bright))
    )
    assert np.abs(a[dark] - b[bright]).max() < 1.5
    assert a[199] - a[90] < 1.5 < 50 < a[80] - a[0]


def test_edge_directions_and_peaks_equal_plain_numpy():
    image, edges = RNG.random((8, 9), np.float32), np.zeros((8, 9), np.complex64)
    edge_correlation._edge_directions(image, image > -1, np.float32(0.3), edges)
    dy, dx = 2 * np.array(np.gradient(image))
    assert np.allclose(
        edges[1:-1, 1:-1], ((dx + 1j * dy) / np.hypot(np.hypot(dx, dy), 0.3))[1:-1, 1:-1]
    )
    y, x = np.mgrid[:9, :9]
    assert np.allclose(
        edge_correlation._peaks(9 - (x - 3.3) ** 2 - (y - 5.1) ** 2), [[9, 3.3, 5.1]]
    )


def test_anchors_go_to_corners_and_avoid_borders_and_masks():
    grey, voting = np.zeros((64, 64), np.uint8), np.ones((64, 64), bool)
    grey[22:, 22:] = 200
    detail = anchors._detail(grey, LEVELS)
    assert anchors._best_per_cell(detail, 99.0, 0.0).tolist() == [[5, 5]]
    voting[:, 48:] = False
    anchors._clear_unusable(detail, voting, EVERYWHERE, np.eye(3), 64, 64, 8.0)
    usable = np.zeros((16, 16), bool)
    usable[2:14, 2:10] = True
    assert np.array_equal(detail >= 0, usable)


def test_normal_equations_and_costs_equal_plain_numpy():
    (fixed, moving), weights = RNG.random((2, 12, 2)), np.tile([1.0, 0, 1], (12, 1))
    (x, y), (u, v), one, zero = moving.T, fixed.T, np.ones(12), np.zeros(12)
    rows = np.hstack(
        [[one, zero, -y, x, x, y, -u * x, -u * y], [zero, one, x, y, -y, x, -v * x, -v * y]]
    )
    normal, target = transform_fit._normal_equations(fixed, moving, weights, one)
    assert np.allclose(normal, rows @ rows.T)
    assert np.allclose(target, rows @ (fixed - moving).T.ravel())
    guess = RNG.normal(0, 0.05, (1, 8))
    squared = ((project(transform_fit._matrix(guess[0]), moving) - fixed) ** 2).sum(axis=1)
    cost = transform_fit._costs(guess, fixed, moving, weights, 0.5)
    assert cost[0] == pytest.approx(2 * np.log2(1 + squared / 2 / 0.25).sum(), abs=24 * 0.09)


def test_the_fit_outvotes_two_wild_ties_in_five():
    truth, moving = translation(3, -2) @ rotation(0.7, (0, 0)), RNG.uniform(0, 400, (200, 2))
    fixed = project(truth, moving) + RNG.normal(0, 0.1, (200, 2))
    fixed[:80] += RNG.uniform(-20, 20, (80, 2))
    correspondences = Correspondences(fixed, moving, np.tile([1.0, 0, 1], (200, 1)), 0.15)
    found = transform_fit.fit_transform(
        correspondences, transform_fit.ransac(correspondences, np.eye(3)), (400, 400)
    )
    assert found.model == "similarity"
    assert corner_error_px(found.matrix, truth, (400, 400)) < 0.08


@pytest.mark.parametrize("degrees", [0.3, -6, 40])
@pytest.mark.parametrize("corner", [(22, 20), (3, 37)])
def test_a_turned_window_is_sampled_as_the_whole_picture_is(degrees, corner):
    moving, matrix = waves(), rotation(degrees, (31, 33)) @ translation(0.3, -0.6)
    xs, ys = project(matrix, np.mgrid[-8:72, -8:72][::-1].reshape(2, -1).T).clip(0, 62.999).T
    left, top, seen = xs.astype(int), ys.astype(int), 0
    for dy, dx in np.ndindex(2, 2):
        seen += moving[top + dy, left + dx] * abs(1 - dx - xs % 1) * abs(1 - dy - ys % 1)
    seen = seen.reshape(80, 80)
    fixed, (x, y) = np.rint(seen[8:72, 8:72]).astype(np.uint8), corner
    places = np.array([corner]), np.zeros((1, 2))
    (found,) = match_kernels.match_patches(fixed, LEVELS, moving, LEVELS, matrix, *places, 20, 3)
    expected = np.linalg.norm(slopes(seen)[:, y + 8 : y + 28, x + 8 : x + 28]) / 20
    assert found[match_kernels.MOVING_SLOPE] == pytest.approx(expected, 1e-4)
