import numpy as np
import pytest

import hdrstudio
from hdrstudio.core.geometry import translation
from tests.scenes import corner_error_px, save_bracket, scene, shoot_bracket, view

LIGHT = scene()
TRUTHS = [translation(-5, 9), np.eye(3), translation(7, -4)]
BRACKET = shoot_bracket(LIGHT, (4, 1, 0.25), TRUTHS)
ARRAYS = [frame.pixels for frame in BRACKET.frames]


def test_load_align_and_merge_recover_the_light(tmp_path):
    save_bracket(BRACKET, tmp_path)
    bracket = hdrstudio.load(tmp_path)
    alignment = hdrstudio.align(bracket, method="mtb")
    assert np.array_equal(alignment.matrices, TRUTHS)
    truth = view(LIGHT)[9:-4, 7:-5]
    stops = np.log2(hdrstudio.merge(bracket, alignment).pixels / truth)[truth.max(axis=2) < 3]
    assert np.median(np.abs(stops - np.median(stops))) < 0.04


@pytest.mark.parametrize(
    "convert",
    [
        lambda array: array[..., 1],
        lambda array: array / 255,
        lambda array: array[..., ::-1],
        lambda array: np.dstack([array, np.full(array.shape[:2], 255, np.uint8)]),
        lambda array: np.broadcast_to(array.astype(np.uint16) * 257, array.shape),
    ],
)
def test_arrays_of_any_ordinary_kind_align_in_the_order_given(convert):
    alignment = hdrstudio.align([convert(array) for array in ARRAYS], reference=1)
    for found, truth in zip(alignment.matrices, TRUTHS, strict=True):
        assert corner_error_px(found, truth, BRACKET.shape) < 0.1


def test_notices_are_warnings():
    with pytest.warns(UserWarning, match="estimated"):
        hdrstudio.merge(ARRAYS)


@pytest.mark.parametrize(
    "call",
    [
        lambda: hdrstudio.align(ARRAYS[:1]),
        lambda: hdrstudio.align(["a.jpg", "b.jpg"]),
        lambda: hdrstudio.align([ARRAYS[0], ARRAYS[1][:50]]),
        lambda: hdrstudio.align([array.astype(int) for array in ARRAYS]),
        lambda: hdrstudio.align(ARRAYS, "sift"),
        lambda: hdrstudio.align(ARRAYS, reference=3),
        lambda: hdrstudio.align(ARRAYS, shift_bits=2.5),
        lambda: hdrstudio.merge(ARRAYS, times=[1, 2]),
    ],
)
def test_misuse_raises_our_own_error(call):
    with pytest.raises(hdrstudio.HdrStudioError):
        call()
