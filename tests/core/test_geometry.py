import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdrstudio.core import geometry
from hdrstudio.core.masks import Box, MaskMark, Stroke, voting_area

SHAPE = (300, 400)
SHIFTS = st.floats(-100, 100)


@given(SHIFTS, SHIFTS, st.floats(-30, 30), st.integers(0, 8))
def test_motion_and_levels_round_trip(dx, dy, degrees, level):
    matrix = geometry.translation(dx, dy) @ geometry.rotation(degrees, geometry.centre(SHAPE))
    motion = geometry.motion_of(matrix, SHAPE)
    assert (motion.dx_px, motion.dy_px, motion.roll_degrees, motion.scale) == pytest.approx(
        (dx, dy, degrees, 1), abs=1e-9
    )
    assert np.allclose(geometry.at_level(geometry.at_level(matrix, level), -level), matrix)


def test_a_reduced_pixel_lies_amid_the_pixels_that_it_averages():
    assert geometry.project(geometry.level_to_full(2), np.array([[1.0, 0]])).tolist() == [
        [5.5, 1.5]
    ]


def test_only_whole_shifts_are_whole():
    assert geometry.whole_pixel_shift(geometry.translation(3, -4)) == (3, -4)
    assert geometry.whole_pixel_shift(geometry.translation(3.001, -4)) is None


def test_later_marks_cover_earlier_ones_and_use_excludes_the_rest():
    ignore, erase = (
        MaskMark(Box((50, 40), (10, 10)), "ignore"),
        MaskMark(Stroke(((20, 20),), 3), "erase"),
    )
    voting = voting_area([ignore, erase], SHAPE, np.eye(3))
    assert [voting[y, x] for x, y in [(20, 20), (30, 30), (60, 30)]] == [True, False, True]
    assert voting_area([ignore, MaskMark(Box((0, 0), (9, 4)), "use")], SHAPE, np.eye(3)).sum() == 50
