import numpy as np
import pytest

import hdrstudio
from hdrstudio.core.alignment.result import Fault, Status
from hdrstudio.core.geometry import corners, project
from tests.alignment.local.moving_scenes import (
    LIGHT,
    SHAPE,
    XS,
    YS,
    before_a_wall,
    bracket_of,
    fetched,
)
from tests.scenes import SHARED_DATA, needs_shared_data


@pytest.mark.parametrize("method", ["auto", "mtb"])
@pytest.mark.parametrize("dx", [5, 24])
def test_a_part_that_is_out_of_place_is_not_ok_and_its_distance_is_not_capped(method, dx):
    bracket = bracket_of([before_a_wall(0), before_a_wall(dx)], (1.0, 2.0))
    placed = hdrstudio.align(bracket, method, reference=0, local="off").frames[1]
    assert (placed.verdict.status, placed.verdict.fault) == (Status.DOUBTFUL, Fault.OUT_OF_PLACE)
    assert 0.05 < placed.remaining.out_share < 0.2
    assert placed.remaining.out_px == pytest.approx(dx, abs=0.5)
    assert f"about {dx} px" in placed.verdict.reason
    assert placed.verdict.better_options.aligns_locally


def test_the_merge_says_what_it_did_about_it():
    bracket = bracket_of([before_a_wall(dx) for dx in (-9, 0, 12)])
    alignment = hdrstudio.align(bracket, reference=1, local="off")
    for deghost, words in (True, "shows it as frame1 does"), (False, "frame2 is out of place"):
        with pytest.warns(UserWarning) as told:
            hdrstudio.merge(bracket, alignment, deghost=deghost)
        assert any(words in str(each.message) for each in told)


@pytest.mark.parametrize("drift", [(3, 1), (6, -4), (9, 3)])
@pytest.mark.parametrize("horizon", [0.0, 0.5])
def test_a_drifting_moon_never_shears_the_frame(drift, horizon):
    def night(dx, dy):
        disc = (32 - np.hypot(XS - 330 - dx, YS - 70 - dy)).clip(0, 1)[..., None]
        land = LIGHT.clip(max=1) * (0.05 + horizon * np.exp(-(((YS - 150) / 12) ** 2))[..., None])
        return (land + disc * (8 + 20 * fetched(LIGHT, -dx, -dy).clip(max=1))).astype(np.float32)

    bracket = bracket_of([night(*drift), night(0, 0), night(0, 0)], (1 / 64, 1 / 4, 4.0))
    moved = project(hdrstudio.align(bracket, reference=1).matrices[0], corners(SHAPE)) - corners(
        SHAPE
    )
    assert np.ptp(moved, axis=0).max() < 2


@pytest.mark.parametrize("method", ["auto", "mtb"])
def test_a_flash_frame_is_the_odd_one_out(method):
    flash = LIGHT * (1 + 7 * np.exp(-(((YS - 330) / 110) ** 2)))[..., None].astype(np.float32)
    bracket = bracket_of([LIGHT, LIGHT, flash, LIGHT], (1 / 16, 1 / 2, 1 / 2, 4.0))
    alignment = hdrstudio.align(bracket, method)
    assert alignment.reference != 2
    assert [frame.verdict.fault for frame in alignment.frames] == [
        None,
        None,
        Fault.OTHER_LIGHT,
        None,
    ]


@needs_shared_data
def test_real_parallax_is_flagged_until_it_is_mended():
    bracket = hdrstudio.load([SHARED_DATA / "hand-crusader" / f"{n}.jpeg" for n in (3, 4, 5)])
    assert not hdrstudio.align(bracket, local="off").all_ok
    assert hdrstudio.align(bracket).all_ok
