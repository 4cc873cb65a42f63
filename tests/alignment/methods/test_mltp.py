import numpy as np
import pytest

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.methods.mltp import ternary, wu2016
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import centre, rotation, translation
from hdrstudio.core.options.align import AlignOptions
from tests.scenes import corner_error_px, scene, shoot

SHAPE = (240, 320)
RNG = np.random.default_rng(0)


def test_codes_follow_equations_9_to_11():
    grey = RNG.integers(0, 12, (9, 11)).astype(np.float32)
    mapped, expected = grey * np.float32(0.3), 0
    for digit, (dy, dx) in enumerate([(0, 1), (1, 0), (0, -1), (-1, 0)]):
        own, other = (np.roll(each, (-dy, -dx), (0, 1)) - each for each in (grey, mapped))
        expected += 3**digit * (2 * ((own > 2) & (other > 1)) + ((own < -2) & (other < -1)))
    codes = ternary.ternary_codes(grey, mapped, grey >= 0, np.float32(2), np.float32(1))
    assert np.array_equal(codes[1:-1, 1:-1], expected[1:-1, 1:-1])
    counts = [np.bincount(column, minlength=81)[1:] for column in codes.T]
    assert np.array_equal(ternary.column_histograms(codes)[:, 1:], counts)


def test_gaussian_and_keren_sums_equal_plain_numpy():
    fixed, moving = RNG.random((2, 12, 15), np.float32)
    blurred = fixed
    for axis in (0, 1):
        blurred = np.apply_along_axis(np.convolve, axis, blurred, [1, 4, 6, 4, 1], "same") / 16
    assert np.allclose(ternary.gaussian(fixed), blurred, atol=1e-5)
    (dy, dx), (y, x) = np.gradient(fixed), np.mgrid[-5.5:6, -7:8]
    basis = np.array([dx, dy, x * dy - y * dx])[:, 1:-1, 1:-1].reshape(3, -1)
    phi, k = ternary.keren_equations(fixed, moving)
    assert np.allclose(phi, basis @ basis.T, atol=1e-3)
    assert np.allclose(k, basis @ (moving - fixed)[1:-1, 1:-1].ravel(), atol=1e-3)


def test_histogram_distance_equals_plain_numpy():
    fixed, moving = RNG.integers(0, 9, (2, 20, 81)).astype(np.float32)
    a, b = fixed[3:], moving[:-3]
    expected = (np.abs(a - b).sum() + 10) / ((a + b).sum() + 10)
    assert ternary.histogram_distances(fixed, moving, 4)[4 + 3] == pytest.approx(expected)


@pytest.mark.parametrize(("degrees", "dx", "dy"), [(5, 10.3, 30), (-8.3, -21.6, 4.2)])
def test_recovers_roll_and_shift_across_four_stops(degrees, dx, dy):
    light, truth = scene(SHAPE), translation(dx, dy) @ rotation(degrees, centre(SHAPE))
    frames = shoot(light, 4), shoot(light, 0.25, truth, seed=1)
    found = wu2016.search(*(SearchImage(Frame(each, "a")) for each in frames), AlignOptions("mltp"))
    assert corner_error_px(found.matrix, truth, SHAPE) < 0.5
    assert abs(found.trace.first_roll_degrees - degrees) <= 1.5
    assert found.trace.fixed_to_moving[200] == pytest.approx(200 / 16 ** (1 / 2.2), abs=3)
