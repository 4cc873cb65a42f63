import numpy as np
import pytest

from hdrstudio.core.frames import Bracket, Exposure, Frame
from hdrstudio.core.runtime.threads import parallel_map


def bracket(*shots):
    frames = (
        Frame(np.full((4, 4, 3), level, np.uint8), "a", exposure=shot) for level, shot in shots
    )
    return Bracket(tuple(frames))


def test_shutter_aperture_and_iso_together_give_the_order():
    shots = bracket((99, Exposure(1, 4, 400)), (98, Exposure(2, 8, 200)), (97, Exposure(1, 2, 200)))
    assert shots.recorded_exposures == (0.25, 0.0625, 0.5)
    assert shots.darkest_first == (1, 0, 2)


@pytest.mark.parametrize("shutters", [(None, 1), (1, 1), (1, 4)])
def test_the_pixels_decide_when_exif_is_missing_equal_or_wrong(shutters):
    assert bracket((200, Exposure(shutters[0])), (50, Exposure(shutters[1]))).darkest_first == (
        1,
        0,
    )


def test_parallel_work_nests_keeps_order_and_raises_the_earliest_error():
    assert parallel_map(lambda n: sum(parallel_map(abs, range(n))), range(6)) == [0, 0, 1, 3, 6, 10]
    with pytest.raises(ValueError, match="'first'"):
        parallel_map(int, ["1", "first", "second"])
