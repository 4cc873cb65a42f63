import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hdrstudio.tonemap.curve import GREY, WHITE_STOPS, from_screen, to_screen
from hdrstudio.tonemap.mappers.compression import compress
from hdrstudio.tonemap.metering import Metering
from hdrstudio.tonemap.pyramids import collapse, laplacian_pyramid

spans, shares = st.floats(0, 20), st.floats(0, 1)


@given(spans, spans, spans, shares, st.floats(-1.5, 2.5), shares, st.booleans())
def test_the_global_curve_always_rises(below, above, glints, blown, key, strength, local):
    metering = Metering(-below, 0, above, above + glints, blown, key, 0.5, blown)
    assert np.diff(compress(np.linspace(-30, 45, 2000), metering, strength, local=local)).min() > 0


def test_no_strength_is_a_single_exposure():
    stops, metering = np.linspace(-20, 20, 50), Metering(-6, 1, 7, 12, 0, -0.5)
    assert np.allclose(compress(stops, metering, 0), stops - 1.5)


def test_the_screen_curve_keeps_grey_reaches_white_and_can_be_undone():
    light = np.array([0, 0.01, GREY, GREY * 2**WHITE_STOPS])
    assert np.allclose(to_screen(light)[2:], [GREY, 1])
    assert np.allclose(from_screen(to_screen(light)), light)


@given(st.integers(1, 40), st.integers(1, 40))
def test_a_pyramid_collapses_to_its_image(rows, columns):
    image = np.random.default_rng(0).random((rows, columns))
    assert np.allclose(collapse(laplacian_pyramid(image)), image)
