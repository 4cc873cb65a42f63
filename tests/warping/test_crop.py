import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdrstudio.core.alignment.field import DisplacementField
from hdrstudio.core.alignment.result import FramePlacement, Status, Verdict
from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import Rect, centre, project, rotation, translation
from hdrstudio.warping.crop import common_area, covered_area
from hdrstudio.warping.layer import WarpedLayer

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


@pytest.mark.parametrize("seed", range(4))
def test_a_field_that_reaches_beyond_its_frame_narrows_the_crop(seed):
    ys, xs = np.indices((30, 40))
    a, b = np.random.default_rng(seed).uniform(0, 6, 2)
    vectors = np.array([4 * np.sin(ys / 6 + a), 3 * np.sin(xs / 5 + b)], np.float32)
    field = DisplacementField(vectors, 2, *np.zeros((2, 1, 1), bool), 8)
    placed = FramePlacement(rotation(2, centre(SHAPE)), Verdict(Status.OK, ""), field=field)
    area = covered_area([placed], SHAPE)
    layer = WarpedLayer(Frame(np.zeros((*SHAPE, 3), np.uint8), ""), placed.matrix, area, field)
    assert layer.rows(0, area.height).covered is None
    assert area.width >= 66 and area.height >= 47
