"""The kernels against plain numpy."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from hdrstudio.alignment.image.colour_level import colour_level
from hdrstudio.alignment.local import patch_costs, planes
from hdrstudio.alignment.local.areas import areas_with_evidence
from hdrstudio.alignment.local.measure import measure
from hdrstudio.alignment.local.regularise import regularised
from hdrstudio.alignment.local.search import propagate
from hdrstudio.alignment.verify.correlation import best_offsets
from hdrstudio.core.arrays import F32
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import translation

RNG = np.random.default_rng(0)
NOISE = RNG.random((40, 56), F32) * 100
YS, XS = np.indices(NOISE.shape)


def filtered(plane, taps):
    taps = np.array(taps) / np.sum(taps)
    windows = sliding_window_view(np.pad(plane, 1, "edge"), (len(taps),) * 2)
    return np.einsum("yxji,j,i->yx", windows, taps, taps)


def waves(dx=0.0, dy=0.0):
    x, y = XS + dx, YS + dy
    return (40 * np.sin(0.5 * x + 0.1 * y) + 30 * np.cos(0.45 * y - 0.2 * x)).astype(F32)


@pytest.mark.parametrize("level", [1, 2])
def test_colour_level(level):
    pixels, side = RNG.integers(0, 256, (41, 59, 3), np.uint8), 2**level
    blocks = pixels[: 41 // side * side, : 59 // side * side].reshape(41 // side, side, -1, side, 3)
    assert np.array_equal(
        colour_level(Frame(pixels, ""), level), np.floor(blocks.mean(axis=(1, 3)) + 0.5)
    )


def test_tones_and_blurs():
    colour, tables = (
        RNG.integers(0, 256, (9, 21, 3), np.uint8),
        RNG.integers(0, 21000, (3, 256), np.uint16),
    )
    grey = planes.grey_through(colour, tables)
    assert np.array_equal(grey, (tables[np.arange(3), colour].sum(axis=2) + 128) >> 8)
    tones = RNG.random(256, F32)
    assert np.allclose(
        planes.toned_plane(grey, tones, np.ones((0, 0), bool)), filtered(tones[grey], [1, 2, 1])
    )
    assert np.allclose(
        planes.blurred_plane(NOISE, 2), filtered(filtered(NOISE, [1, 2, 1]), [1, 2, 1])
    )
    assert np.allclose(planes.halved_plane(NOISE), filtered(NOISE, [1, 3, 3, 1])[::2, ::2])


def test_enlarging_and_warping():
    slope = (XS + 2 * YS).astype(F32)[None]
    enlarged = planes.enlarged(slope, 2, 80, 112)[0]
    assert np.allclose(
        enlarged[1:-1, 1:-1], np.add.outer(2 * np.arange(80), np.arange(112))[1:-1, 1:-1] / 2 - 0.75
    )
    moved = planes.warped_plane(waves(), 0, translation(-2.3, 1.6), None, 4)
    assert np.allclose(moved[9:-7, 6:-18], waves(2.3, -1.6)[5:-3, 2:-14], atol=0.3)
    assert np.isnan(moved[:5]).all()


def test_costs_and_moments():
    other, vectors = RNG.random(NOISE.shape, F32) * 100, np.full((2, 5, 7), 1.25, F32)
    patch, moments = np.s_[16:24, 24:32], patch_costs.patch_moments(NOISE, 8)[:, 2, 3]
    seen = sum(
        a * b * other[17 + j :, 25 + i :][:8, :8]
        for j, a in enumerate((0.75, 0.25))
        for i, b in enumerate((0.75, 0.25))
    )
    costs = patch_costs.node_costs(NOISE, other, 8, vectors)
    assert costs[2, 3] == pytest.approx(64 * np.var(seen - NOISE[patch]), rel=1e-4)
    assert np.isnan(costs[4, 6])
    down, along = (each[patch].ravel() for each in np.gradient(NOISE))
    tensor = 64 * np.cov(along, down, bias=True).ravel()[[0, 1, 3]]
    expected = [NOISE[patch].mean(), 64 * NOISE[patch].var(), along.mean(), down.mean(), *tensor]
    assert np.allclose(moments, expected, rtol=1e-3)


def test_a_measurement_is_the_true_displacement_and_noise_has_no_weight():
    def measured(guide, frame):
        moments, still = patch_costs.patch_moments(guide, 8), np.zeros((2, 5, 7), F32)
        return measure(guide, frame, 8, moments, F32(1), still, F32(0.3), F32(0))[:, 2, 3]

    xx, xy, yy, *pulls = measured(waves(), waves(-0.3, 0.2))
    assert np.allclose(np.linalg.solve([[xx, xy], [xy, yy]], pulls), [0.3, -0.2], atol=0.04)
    assert measured(filtered(NOISE, [1, 2, 1]).astype(F32), NOISE[::-1].copy())[0] < 0.01 * xx


def test_one_right_node_spreads_to_the_rest():
    guide = filtered(NOISE, [1, 2, 1]).astype(F32)
    frame, vectors = np.pad(guide, ((14, 2), (3, 13))), np.zeros((2, 10, 14), F32)
    vectors[:, 0, 0] = -5, 6
    moments, costs = (
        patch_costs.patch_moments(guide, 4),
        patch_costs.node_costs(guide, frame, 4, vectors),
    )
    propagate(guide, frame, 4, moments, F32(1), 0, 1, vectors, costs)
    assert np.allclose(np.moveaxis(vectors, 0, 2), [-5, 6], atol=0.05)


def test_multigrid_solves_the_membrane():
    shape, count = (13, 18), 13 * 18
    weights, wanted = (
        (RNG.random(shape) < 0.05).astype(F32),
        RNG.normal(size=(2, *shape)).astype(F32),
    )
    steps = [
        np.diff(np.eye(count).reshape(*shape, count), axis=axis).reshape(-1, count)
        for axis in (0, 1)
    ]
    system = np.diag(weights.ravel() + 1e-5) + 0.1 * sum(each.T @ each for each in steps)
    exact = np.linalg.solve(system, (weights * wanted).reshape(2, -1).T).T.reshape(2, *shape)
    measurements = np.array([weights, 0 * weights, weights, *(weights * wanted)])
    found = regularised(measurements, 0 * wanted, 0 * weights, 0.1, breaks=False, cycles=6)
    assert np.allclose(found, exact, atol=0.02)


def test_areas_are_parted_by_gaps_and_by_their_movement():
    members, vectors = np.array([[1, 1, 1, 0, 1, 1, 1, 1, 1]], bool), np.zeros((2, 1, 9), F32)
    vectors[0, 0, 6:] = 5
    found = areas_with_evidence(members, vectors, F32(1), np.ones((1, 9), F32), F32(2.5))
    assert found.tolist() == [[1, 1, 1, 0, 0, 0, 1, 1, 1]]


def test_correlation():
    other = np.roll(NOISE, (2, -3), (0, 1)) * 2 + RNG.random(NOISE.shape, F32) * 50
    ((x, y, best, in_place),) = best_offsets(
        NOISE, other, np.array([[20, 12]]), np.zeros((1, 2), int), 4
    )
    window = NOISE[12:28, 20:36].ravel()
    assert (x, y) == pytest.approx((-3, 2), abs=0.1)
    assert best == pytest.approx(np.corrcoef(window, other[14:30, 17:33].ravel())[0, 1], abs=1e-3)
    assert in_place == pytest.approx(
        np.corrcoef(window, other[12:28, 20:36].ravel())[0, 1], abs=1e-3
    )
