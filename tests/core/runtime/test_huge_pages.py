import numpy as np
import pytest

from hdrstudio.core.runtime.huge_pages import empty_on_huge_pages


@pytest.mark.parametrize(("rows", "on_a_boundary"), [(0, False), (3, False), (700, True)])
def test_it_is_an_ordinary_array_that_starts_on_a_boundary_if_it_is_large(rows, on_a_boundary):
    array = empty_on_huge_pages((rows, 1001), np.float32)
    assert (array.shape, array.dtype, array.flags.carray) == ((rows, 1001), np.float32, True)
    assert array.base is None if not on_a_boundary else array.ctypes.data % 2**21 == 0
