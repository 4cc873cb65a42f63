import numpy as np
import pytest

from hdrstudio.core.alignment.field import DisplacementField
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import Rect, centre, project, rotation, translation
from hdrstudio.warping.layer import WarpedLayer

SHAPE = (90, 140)
TILT = np.array([[1, 0, 0], [0, 1, 0], [3e-4, -2e-4, 1]])


def warped(pixels, matrix, opaque=None):
    layer = WarpedLayer(Frame(pixels, "a", opaque=opaque), matrix, Rect.covering(pixels.shape))
    return layer.rows(0, pixels.shape[0])


def grid():
    return np.mgrid[: SHAPE[0], : SHAPE[1]][::-1].reshape(2, -1).T.astype(float)


def waves(points):
    x, y = points.T
    planes = [np.sin(x * 0.5 + y * 0.2), np.cos(y * 0.6), np.sin(x * 0.3) * np.cos(y * 0.3)]
    return (0.5 + 0.2 * np.stack(planes, axis=-1)).reshape(*SHAPE, 3)


def test_whole_pixel_shift_copies_pixels():
    pixels = np.random.default_rng(0).integers(0, 65536, (*SHAPE, 3), np.uint16)
    band = warped(pixels, translation(5, -3))
    assert np.array_equal(band.pixels[:-3, 5:], pixels[3:, :-5])
    assert band.covered[:-3, 5:].all()
    assert band.covered.sum() == 87 * 135


@pytest.mark.parametrize("degrees", [0, 0.4, -9, 180])
@pytest.mark.parametrize(("dtype", "white"), [(np.uint8, 255), (np.uint16, 65535), ("f4", 1)])
def test_recovers_a_smooth_picture_under_a_homography(degrees, dtype, white):
    matrix = translation(2.3, -1.6) @ rotation(degrees, centre(SHAPE)) @ TILT
    source = waves(grid()) * white
    band = warped((source if white == 1 else source.round()).astype(dtype), matrix)
    at = project(np.linalg.inv(matrix), grid())
    inner = ((at > 3) & (at < np.array(SHAPE[::-1]) - 4)).all(axis=1).reshape(SHAPE)
    inside = ((at >= -0.5) & (at <= np.array(SHAPE[::-1]) - 0.5)).all(axis=1).reshape(SHAPE)
    assert np.abs(band.pixels / white - waves(at))[inner].max() < 0.006
    assert np.array_equal(band.covered, inside)


def test_equals_the_natural_spline_through_six_samples():
    row = 0.5 + 0.1 * np.sin(np.arange(40) * 1.3)
    band = warped(np.tile(row[:, None], (8, 1, 3)).astype(np.float32), translation(-0.5, 0))
    system = 4 * np.eye(4) + np.eye(4, k=1) + np.eye(4, k=-1)
    for x in range(2, 37):
        curvature = np.linalg.solve(system, 6 * np.diff(row[x - 2 : x + 4], 2))
        expected = row[x : x + 2].mean() - curvature[1:3].sum() / 16
        assert band.pixels[4, x, 0] == pytest.approx(expected, abs=2e-3)


def test_a_clipped_light_does_not_ring():
    pixels = np.full((*SHAPE, 3), 20, np.uint8)
    pixels[40:50, 60:70] = 255
    band = warped(pixels, translation(0.5, 0.4) @ rotation(0.3, centre(SHAPE)))
    around = band.pixels[30:60, 50:80].copy()
    assert around.min() == 20
    assert (around[12:19, 12:19] == 255).all()
    around[9:22, 9:22] = 20
    assert around.max() == 20


def test_bands_join_without_a_seam():
    frame = Frame((waves(grid()) * 255).astype(np.uint8), "a")
    layer = WarpedLayer(frame, rotation(2, (0, 0)) @ TILT, Rect(10, 12, 100, 60))
    joined = np.concatenate([layer.rows(0, 17).pixels, layer.rows(17, 60).pixels])
    assert np.array_equal(joined, layer.rows(0, 60).pixels)


@pytest.mark.parametrize("dx", [4, 4.5])
def test_transparent_pixels_are_not_covered(dx):
    opaque = np.ones(SHAPE, bool)
    opaque[20:30, 20:30] = False
    band = warped(np.full((*SHAPE, 3), 9, np.uint8), translation(dx, 0), opaque)
    assert not band.covered[20:30, 24:34].any()
    assert band.covered[32:, 6:].all()


def test_a_field_is_added_within_the_one_resampling():
    ys, xs = (np.indices((23, 35)) + 0.5) * 4 - 0.5
    vectors = np.array([3 * np.sin(ys / 9), 2 * np.cos(xs / 11) + 7 * (xs > 70)], np.float32)
    field = DisplacementField(vectors, 4, *np.zeros((2, 1, 1), bool), 8)
    matrix, area = rotation(1.5, centre(SHAPE)), Rect(13, 15, 110, 55)
    frame = Frame(waves(grid()).astype(np.float32), "a")
    expected = waves(project(np.linalg.inv(matrix), grid() + field.at(grid())))[15:70, 13:123]
    errors = np.abs(WarpedLayer(frame, matrix, area, field).rows(0, 55).pixels - expected)
    assert errors.mean() < 0.003
    assert np.mean(errors > 0.02) < 0.01
