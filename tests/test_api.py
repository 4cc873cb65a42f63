import numpy as np
import pytest

import hdrstudio
from hdrstudio.core.from_arrays import as_bracket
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


@pytest.mark.parametrize(
    "convert", [lambda array: array / 255, lambda array: (array * np.uint16(257)).astype(">u2")]
)
def test_arrays_of_any_type_merge_to_the_same_light(convert):
    expected = hdrstudio.merge(ARRAYS, times=[4, 1, 0.25]).pixels
    found = hdrstudio.merge([convert(array) for array in ARRAYS], times=["4s", 1, "1/4"]).pixels
    assert np.median(np.abs(found / expected - 1)) < 0.02


def test_floats_beyond_one_are_linear_light():
    light = view(LIGHT)
    with pytest.warns(UserWarning, match="linear"):
        found = hdrstudio.merge([light * 8, light * 32], times=[1, 4], align=False).pixels
    assert np.allclose(found / np.median(found), light / np.median(light), rtol=0.01, atol=1e-4)


def test_nan_and_faint_alpha_are_transparent_as_in_a_file():
    clean = [np.dstack([array / 255, np.ones(BRACKET.shape)]) for array in ARRAYS]
    clean[0][0, 0, 1], clean[0][0, 1, 3], clean[0][0, 2, 3] = np.nan, 0.4, 0.6
    first, second, _ = as_bracket(clean).frames
    assert first.opaque[0, :4].tolist() == [False, False, True, True]
    assert second.opaque is None


def test_notices_are_warnings(tmp_path):
    paths = save_bracket(BRACKET, tmp_path)
    with pytest.warns(UserWarning, match="more than once"):
        hdrstudio.load([*paths, paths[0]])
    with pytest.warns(UserWarning, match="estimated"):
        hdrstudio.merge(ARRAYS)


@pytest.mark.parametrize(
    "call",
    [
        lambda: hdrstudio.align(ARRAYS[:1]),
        lambda: hdrstudio.align(ARRAYS[0]),
        lambda: hdrstudio.align(None),
        lambda: hdrstudio.merge(ARRAYS, [4, 1, 0.25]),
        lambda: hdrstudio.merge(ARRAYS, times=[4, 1, "never"]),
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
