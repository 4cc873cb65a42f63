import numpy as np
import pytest

from hdrstudio.loading.bracket import load_bracket
from hdrstudio.loading.discovery import find_photographs
from tests.merging.camera import LIGHT, error_stops, merge, photograph, srgb
from tests.scenes import SHARED_DATA

TIMES = (0.25, 1.0, 4.0)


def drifted(steps, light=LIGHT, **camera):
    return photograph([light * 1.1 ** (k * np.array([1, 0, -1])) for k in steps], TIMES, **camera)


def worst_cast_stops(merged):
    covered = (LIGHT.max(axis=2) < 0.9 / TIMES[0]) & (LIGHT.min(axis=2) > 0.02 / TIMES[-1])
    errors = error_stops(merged)[covered][np.argsort(LIGHT[covered][:, 1])]
    return max(abs(np.median(each[:, 0] - each[:, 2])) for each in np.array_split(errors, 10))


@pytest.mark.parametrize("steps", [(-1, 0, 1), (0.5, 0, -0.5), (1, 0, 1), (0, 0, 1)])
@pytest.mark.parametrize("recorded", [None, [None] * 3], ids=["exif", "none"])
def test_a_drift_is_matched_to_the_reference(steps, recorded):
    merged = merge(drifted(steps, recorded=recorded))
    assert worst_cast_stops(merged) < 0.05
    assert any("white balance" in notice for notice in merged.notices)


def test_what_clips_in_every_frame_stays_white():
    light = LIGHT.copy()
    light[100:140, 100:140] = 1e4
    sun = merge(drifted((-1, 0, 1), light)).radiance.pixels[120, 120]
    assert sun == pytest.approx([sun[1]] * 3, rel=0.01)


def test_a_camera_that_saturates_its_brighter_tones_has_no_drift():
    def vivid(light):
        grey = srgb(light).mean(axis=2, keepdims=True)
        return (grey + (srgb(light) - grey) * (0.9 + 0.3 * grey)).clip(0, 1)

    merged = merge(photograph(LIGHT * (1.25, 1, 0.75), TIMES, vivid))
    assert not any("white balance" in notice for notice in merged.notices)


@pytest.mark.skipif(not SHARED_DATA.exists(), reason="needs the shared photographs")
@pytest.mark.parametrize("name", ["tripod-memorial", "tripod-window-series", "moving-hall"])
def test_real_brackets_in_coloured_light_have_none(name):
    merged = merge(load_bracket(find_photographs([SHARED_DATA / name])), deghost=False)
    assert not any("white balance" in notice for notice in merged.notices)
