import numpy as np
import pytest

from hdrstudio.core.colour import SRGB
from hdrstudio.core.radiance import Radiance
from hdrstudio.tonemap.meters import (
    BLOCKED_COLOUR,
    BLOWN_COLOUR,
    FALSE_COLOUR_LEGEND,
    false_colour,
    log_histogram,
    with_clipping_warning,
)


def greys(stops):
    return np.repeat(0.18 * 2 ** np.array([stops], np.float32)[..., None], 3, axis=-1)


@pytest.mark.parametrize("off_centre", [-0.45, 0.45])
def test_false_colour_follows_its_legend(off_centre):
    stops, colours = map(np.array, zip(*FALSE_COLOUR_LEGEND, strict=True))
    found = false_colour(greys(stops + off_centre - 2), SRGB, exposure_ev=2)
    assert np.array_equal(found[0], colours)
    assert np.array_equal(false_colour(greys([-np.inf, 40]), SRGB)[0], colours[[0, -1]])


def test_the_clipping_warning_marks_only_clipped_pixels():
    shown = np.array([[[255, 9, 9], [0, 0, 0], [254, 0, 1]]], np.uint8)
    marked = with_clipping_warning(shown)[0]
    assert list(map(tuple, marked)) == [BLOWN_COLOUR, BLOCKED_COLOUR, (254, 0, 1)]
    assert shown[0, 1].max() == 0


def test_the_histogram_counts_every_pixel_at_its_level():
    histogram = log_histogram(Radiance(greys([-3.06, 2.06, 2.06, -np.inf])))
    filled = np.flatnonzero(histogram.shares)
    assert histogram.edges_stops[filled].tolist() == [-3.125, 2.0]
    assert histogram.shares[filled].tolist() == [0.25, 0.5]
    assert histogram.black_share == 0.25
    assert log_histogram(Radiance(greys([-np.inf]))).black_share == 1
