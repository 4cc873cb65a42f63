import numpy as np
import pytest

from hdrstudio.core.runtime import simd
from hdrstudio.core.runtime.jit import kernel


@kernel
def worked(source, out):
    lanes = simd.load(source, 3)
    simd.store(out, 0, simd.most(simd.least(2 * lanes - simd.ramp(1), 30) / 2, simd.splat(1.5)))
    simd.prefetch(source, 10**9)
    simd.store(
        out, 8, simd.per_channel(simd.load_wide(source, 3)) - simd.load_wide_pixels(source, 19)
    )
    return simd.total(lanes), simd.leading_within(lanes, 0, 20)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_lanes_equal_numpy(dtype):
    source = np.array([9, 9, 9, 1, 20, 7, 200, *range(3, 15), *[0, 1, 1] * 16], dtype)
    out = np.zeros(56, dtype)
    lanes = source[3:11].astype(float)
    assert worked(source, out) == (lanes.sum(), 3)
    expected = np.maximum(np.minimum(2 * lanes - np.arange(1, 9), 30) / 2, 1.5)
    spread = source[3:19].repeat(3) - source[19:]
    assert np.array_equal(out, np.append(expected, spread).astype(dtype))
