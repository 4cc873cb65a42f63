import numpy as np
import pytest

from hdrstudio.core.runtime import simd
from hdrstudio.core.runtime.jit import inline


@inline
def worked(source, out):
    lanes = simd.load(source, 3)
    simd.store(out, 0, simd.most(simd.least(2 * lanes - simd.ramp(1), 30) / 2, simd.splat(1.5)))
    for third, spread in enumerate(simd.per_channel(lanes)):
        simd.store(out, 8 + 8 * third, spread)
    return simd.total(lanes), simd.leading_within(lanes, 0, 20)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_lanes_equal_numpy(dtype):
    source, out = np.array([9, 9, 9, 1, 20, 7, 200, 3, 4, 5, 6, 9], dtype), np.zeros(32, dtype)
    lanes = source[3:11].astype(float)
    assert worked(source, out) == (lanes.sum(), 3)
    expected = np.maximum(np.minimum(2 * lanes - np.arange(1, 9), 30) / 2, 1.5)
    assert np.array_equal(out, np.append(expected, lanes.repeat(3)).astype(dtype))
