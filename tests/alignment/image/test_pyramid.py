import gc
import weakref

import numpy as np

from hdrstudio.alignment.image.grey import count_values
from hdrstudio.alignment.image.pyramid import pyramid_of
from hdrstudio.core.frames import Frame

RNG = np.random.default_rng(0)


def test_levels_are_rounded_means_of_wards_grey():
    pixels = RNG.integers(0, 256, (205, 331, 3), np.uint8)
    pyramid, expected = pyramid_of(Frame(pixels, "a")), pixels.astype(int) @ [54, 183, 19] // 256
    assert np.array_equal(pyramid.part(np.s_[::3], np.s_[5:9]), expected[::3, 5:9])
    for level in range(7):
        assert np.array_equal(pyramid.level(level), expected)
        rows, columns = expected.shape[0] // 2, expected.shape[1] // 2
        blocks = expected[: 2 * rows, : 2 * columns].reshape(rows, 2, columns, 2)
        expected = (blocks.sum(axis=(1, 3)) + 2) // 4


def test_deep_and_linear_frames_give_the_same_grey():
    levels = np.repeat(np.arange(256.0).reshape(16, 16, 1), 3, axis=2) / 255
    for frame in (
        Frame((levels * 65535).astype(np.uint16), "deep"),
        Frame((levels**2.2).astype(np.float32), "linear", linear=True),
    ):
        assert np.abs(pyramid_of(frame).level(0) - levels[..., 0] * 255).max() <= 1.1


def test_counts_only_voting_pixels_of_sampled_rows():
    grey, voting = RNG.integers(0, 256, (40, 51), np.uint8), RNG.random((40, 51)) < 0.5
    expected = np.bincount(grey[::3][voting[::3]], minlength=256)
    assert np.array_equal(count_values(grey, voting, 3), expected)


def test_a_pyramid_is_built_once_and_dies_with_its_frame():
    frame = Frame(np.zeros((32, 32, 3), np.uint8), "a")
    assert pyramid_of(frame).level(1) is pyramid_of(frame).level(1)
    pyramid = weakref.ref(pyramid_of(frame))
    del frame
    gc.collect()
    assert pyramid() is None
