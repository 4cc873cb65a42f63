import numpy as np
import pytest

from hdrstudio.alignment.image.pyramid import level_shape, pyramid_of
from hdrstudio.core.geometry import level_to_full, project, rotation, translation
from hdrstudio.core.masks import Box, MaskMark
from hdrstudio.core.options.align import AlignOptions
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.inspection.render.bitmap_picture import KINDS, BitmapPair
from hdrstudio.inspection.render.viewport import Viewport
from hdrstudio.pipeline.align import align_pair
from tests.inspection.views import SHAPE, SHIFT, STILL, shifted_pair, whole
from tests.scenes import scene, shoot_bracket

MTB = AlignOptions("mtb")


def level_view(shape, level, times=1):
    rows, columns = level_shape(shape, level)
    middle = project(level_to_full(level), np.array([[columns - 1, rows - 1]]) / 2)[0]
    return Viewport(columns * times, rows * times, times / 2**level, tuple(middle))


@pytest.fixture(scope="module")
def bitmaps():
    return BitmapPair(shifted_pair(), AlignPlan(), 0, 1, MTB, None)


@pytest.mark.parametrize("mask", [(), (MaskMark(Box((50, 40), (260, 200)), "ignore"),)])
def test_the_drawn_masked_xor_adds_up_to_the_recorded_error(mask):
    shape, plan = (333, 471), AlignPlan(MTB, mask=mask)
    bracket = shoot_bracket(scene(shape), (1, 3), [None, rotation(1, (0, 900))])
    trace = align_pair(bracket, plan, 0, 1, MTB).trace
    bitmaps = BitmapPair(bracket, plan, 0, 1, MTB, trace)
    assert list(bitmaps.levels) == sorted(each.level for each in trace.levels)
    assert trace.levels[-1].error > 1000 and trace.levels[-1].shift != (0, 0)
    for each in trace.levels:
        matrix = bitmaps.search_matrix(each.level)
        for times in 1, 3:
            view = level_view(shape, each.level, times)
            shown = bitmaps.draw("masked xor", each.level, STILL, matrix, view)
            assert set(np.unique(shown)) <= {0, 255}
            assert np.count_nonzero(shown[..., 0]) == each.error * times**2


@pytest.mark.parametrize(
    "matrix",
    [
        translation(-70.5, 2.4),
        rotation(0.7, (100, 90)),
        rotation(-25, (240, 180)) @ translation(0.3, 0),
        rotation(179, (240, 180)),
        np.array([[1.02, 0, -3.2], [0.01, 0.97, 5.1], [1e-5, -2e-5, 1]]),
    ],
)
def test_every_kind_matches_numpy_under_any_transform(bitmaps, matrix):
    greys = [pyramid_of(frame).level(0).astype(int) for frame in shifted_pair().frames]
    above = [grey > at for grey, at in zip(greys, bitmaps.thresholds(0), strict=True)]
    votes = [abs(grey - at) > 4 for grey, at in zip(greys, bitmaps.thresholds(0), strict=True)]
    points = project(np.linalg.inv(matrix), np.indices(SHAPE)[::-1].reshape(2, -1).T.astype(float))
    x, y = np.floor(points + 0.5).astype(int).T.reshape(2, *SHAPE)
    inside = (x >= 0) & (x < SHAPE[1]) & (y >= 0) & (y < SHAPE[0])
    moved = [each[1][y * inside, x * inside] & inside for each in (above, votes)]
    xor = (above[0] ^ moved[0]) & inside
    expected = above[0], moved[0], votes[0], moved[1], xor, xor & votes[0] & moved[1]
    for kind, bits in zip(KINDS, expected, strict=True):
        shown = bitmaps.draw(kind, 0, STILL, matrix, whole(SHAPE))
        assert np.mean((shown[..., 1] > 60) != bits) < 1e-3, kind


@pytest.mark.parametrize("cell", [2, 4, 8])
def test_zooming_out_averages_the_bits(bitmaps, cell):
    bits = bitmaps.draw("xor", 0, STILL, STILL, whole(SHAPE))[..., 0] / 255
    shares = bits.reshape(SHAPE[0] // cell, cell, -1, cell).mean(axis=(1, 3))
    shown = bitmaps.draw("xor", 0, STILL, STILL, whole(SHAPE, 1 / cell))[..., 0] / 255
    assert np.abs(((shown + 0.055) / 1.055) ** 2.4 - shares).max() < 0.02


@pytest.mark.parametrize("zoom", [1 / 32, 1 / 4, 2])
def test_a_part_of_the_view_equals_that_part_of_the_whole(bitmaps, zoom):
    full, part = (
        bitmaps.draw("xor", 0, SHIFT, rotation(2, (0, 0)), Viewport(side, side, zoom, (300, 200)))
        for side in (100, 4)
    )
    assert np.array_equal(full[48:52, 48:52], part)


def test_without_a_search_the_options_set_the_bitmaps():
    options = AlignOptions("auto", shift_bits=3, tolerance=9, percentile=20)
    bitmaps = BitmapPair(shifted_pair(), AlignPlan(), 1, 0, options, None)
    assert (bitmaps.levels, bitmaps.percentile, bitmaps.tolerance) == (range(4), 20, 9)
    assert bitmaps.search_matrix(0) is None
    grey = pyramid_of(shifted_pair().frames[1]).level(2)
    assert bitmaps.thresholds(2)[0] == pytest.approx(np.percentile(grey, 20), abs=1)
