import numpy as np
import pytest

from hdrstudio.core import colour
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import project, rotation, translation
from hdrstudio.inspection.render.frame_picture import BACKGROUND, FramePicture
from hdrstudio.inspection.render.mipmap import CRISP, Mipmap, halved
from hdrstudio.inspection.render.viewport import Viewport
from tests.inspection.views import STILL, whole

NOISE = np.random.default_rng(0).integers(0, 256, (141, 203, 3), np.uint8)


def drawn(pixels, viewport=None, matrix=STILL, exposure_ev=0, **fields):
    picture = FramePicture(Frame(pixels, "a", **fields))
    return picture.draw(matrix, viewport or whole(pixels.shape[:2]), exposure_ev)


@pytest.mark.parametrize("zoom", [1, 2, 5])
def test_magnified_pixels_are_exact_squares(zoom):
    shown = drawn(NOISE, whole(NOISE.shape[:2], zoom))
    assert shown.flags.c_contiguous
    assert np.array_equal(shown, NOISE.repeat(zoom, 0).repeat(zoom, 1))


def test_the_matrix_moves_the_frame_and_leaves_background():
    shown = drawn(NOISE, matrix=translation(7, -3))
    assert np.array_equal(shown[:-3, 7:], NOISE[3:, :-7])
    assert (shown[:, :7] == BACKGROUND).all() and (shown[-3:] == BACKGROUND).all()


@pytest.mark.parametrize("deep", [False, True])
def test_a_perspective_view_is_bilinear(deep):
    matrix = rotation(4, (90, 60)) @ np.array([[1, 0, 0.3], [0, 1, 0], [2e-4, 0, 1]])
    viewport = Viewport(90, 70, 1.3, (100.2, 71.7))
    screen = np.indices(viewport.shape)[::-1].reshape(2, -1).T.astype(float)
    points = project(np.linalg.inv(viewport.to_screen @ matrix), screen)
    (x, y), (across, down) = points.astype(int).T, (points % 1).T[..., None]
    upper = NOISE[y, x] * (1 - across) + NOISE[y, x + 1] * across
    lower = NOISE[y + 1, x] * (1 - across) + NOISE[y + 1, x + 1] * across
    shown = drawn(NOISE * np.uint16(257) if deep else NOISE, viewport, matrix)
    assert np.abs(shown.reshape(-1, 3) - (upper * (1 - down) + lower * down)).max() < 3


def test_halving_matches_numpy_whole_and_in_bands():
    image = np.tile(NOISE, (3, 1, 1))
    expected = np.pad(image.astype(float), ((2, 4), (2, 4), (0, 0)), "edge")
    for _ in range(2):
        length = len(expected) - 6
        taps = enumerate([*CRISP[::-1], *CRISP])
        expected = sum(tap * expected[at : at + length : 2] for at, tap in taps).swapaxes(0, 1)
    assert np.abs(halved(image, CRISP) - expected.clip(0, 255)).max() < 0.51
    assert np.array_equal(Mipmap(image, image.shape[:2], 3).reduced(1)[0], halved(image, CRISP))


@pytest.mark.parametrize("zoom", [0.07, 0.19, 0.3, 0.6])
def test_fine_stripes_become_even_grey_when_zoomed_out(zoom):
    stripes = np.zeros((600, 600, 3), np.uint8)
    stripes[:, ::2] = 255
    shown = drawn(stripes, Viewport(24, 24, zoom, (300, 300)))
    assert np.abs(shown - 127.5).max() < 2


@pytest.mark.parametrize("primaries", [colour.SRGB, colour.DISPLAY_P3, colour.PROPHOTO])
@pytest.mark.parametrize("linear", [False, True])
def test_other_spaces_are_shown_in_srgb(primaries, linear):
    light = colour.srgb_to_linear(NOISE / 255) @ colour.conversion_matrix(colour.SRGB, primaries).T
    profile = (colour.linear_profile if linear else colour.display_profile)(primaries)
    levels = light if linear else colour.linear_to_srgb(light)
    pixels = np.rint(levels.clip(0, 1) * 65535).astype(np.uint16)
    assert np.abs(drawn(pixels, icc=profile, linear=linear).astype(int) - NOISE).max() <= 1


def test_a_stop_of_exposure_doubles_the_light():
    expected = 255 * colour.linear_to_srgb(2 * colour.srgb_to_linear(NOISE / 255)).clip(0, 1)
    assert np.abs(drawn(NOISE, exposure_ev=1) - expected).max() <= 0.5


def test_transparent_pixels_show_the_background():
    opaque = NOISE[..., 0] > 100
    shown = drawn(NOISE, opaque=opaque)
    assert (shown[~opaque] == BACKGROUND).all() and np.array_equal(shown[opaque], NOISE[opaque])


@pytest.mark.parametrize("zoom", [1e-3, 1, 64])
def test_a_view_beside_the_picture_is_empty(zoom):
    shown = drawn(NOISE * np.uint16(257), Viewport(9, 5, zoom, (-1e5, 1e5)))
    assert shown.shape == (5, 9, 3) and (shown == BACKGROUND).all()
