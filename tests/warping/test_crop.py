import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdrstudio.core.errors import InputError
from hdrstudio.core.geometry import Rect, centre, project, rotation, translation
from hdrstudio.warping.crop import common_area

SHAPE = (60, 80)


def test_shifts_crop_exactly():
    matrices = [np.eye(3), translation(5, -3), translation(-2, 7)]
    assert common_area(matrices, (4000, 6000)) == Rect(5, 7, 5993, 3990)


@given(st.floats(-10, 10), st.floats(-12, 12), st.floats(-12, 12))
def test_is_the_largest_rectangle_that_is_covered(degrees, dx, dy):
    matrix = translation(dx, dy) @ rotation(degrees, centre(SHAPE))
    at = project(np.linalg.inv(matrix), np.mgrid[:60, :80][::-1].reshape(2, -1).T.astype(float))
    covered = ((at >= -1e-6) & (at <= np.array([79, 59]) + 1e-6)).all(axis=1).reshape(SHAPE)
    area = common_area([np.eye(3), matrix], SHAPE)
    assert covered[area.top :, area.left :][: area.height, : area.width].all()
    largest = max(
        (np.logical_and.accumulate(covered[top:]).sum(axis=1) * np.arange(1, 61 - top)).max()
        for top in range(60)
    )
    assert area.width * area.height == largest


def test_frames_that_do_not_meet_are_an_error():
    with pytest.raises(InputError, match="no area in common"):
        common_area([np.eye(3), translation(100, 0)], SHAPE)
