import numpy as np
import pytest

from hdrstudio.core.colour import REC2020, rgb_to_xyz
from hdrstudio.core.errors import InputError
from hdrstudio.core.options.looks import LOOKS
from hdrstudio.core.options.tone import ADJUSTMENTS, MAPPERS, ToneOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.raw.camera import CameraColour
from hdrstudio.tonemap.finishing.white_balance import WhiteBalance
from hdrstudio.tonemap.mapping import analyse, analysis_of
from tests.scenes import scene

LIGHT = scene((64, 128))
LIGHT[20:60, 20:60] = 30 * LIGHT.max()
SUN = np.s_[25:55, 25:55]
ANALYSES = {name: analysis_of(Radiance(LIGHT), ToneOptions(name)) for name in MAPPERS}


def shown(mapper="local", **options):
    return ANALYSES[mapper].tone_map(ToneOptions(mapper, **options)).apply(LIGHT).astype(float)


@pytest.mark.parametrize("mapper", MAPPERS)
@pytest.mark.parametrize("sign", [-1, 1])
def test_each_control_changes_what_it_names(mapper, sign):
    plain = shown(mapper)
    levels = plain.mean(axis=2)
    dark, light = levels < 60, (levels > 165) & (levels < 225)
    lights, shadows, contrast = (
        sign * (shown(mapper, **{name: sign}) - plain) for name in ADJUSTMENTS[:3]
    )
    assert lights[light].mean() > 10 and abs(lights[dark].mean()) < 1.5
    assert shadows[dark].mean() > 12 and abs(shadows[light].mean()) < 3
    assert contrast[dark].mean() < -6 and contrast[light].mean() > 4
    for name, axis in ("detail", 1), ("saturation", 2):
        after, before = (
            np.abs(np.diff(each, axis=axis)).mean()
            for each in (shown(mapper, **{name: sign}), plain)
        )
        assert sign * (after / before - 1) > 0.15


@pytest.mark.parametrize(
    "options",
    [{name: end} for name in ADJUSTMENTS for end in (-1, 1)]
    + [{"temperature_k": 2800}, {"temperature_k": 15000, "tint": -80}],
    ids=str,
)
def test_no_control_greys_or_tints_a_clipped_sun(options):
    assert shown(**options)[SUN].min() >= 250


def test_black_and_white_has_no_colour_and_keeps_luminance():
    picture = ANALYSES["local"].tone_map(LOOKS["black and white"]).apply(LIGHT).astype(int)
    assert np.ptp(picture, axis=2).max() <= 1
    assert abs(shown(saturation=-1).mean() - shown()[..., 1].mean()) < 4


def test_one_analysis_serves_the_other_options_as_their_own_would():
    options = ToneOptions("global", 0.5, 0.4, shadows=0.5, detail=0.3, temperature_k=5000)
    own = analyse(Radiance(LIGHT), options).apply(LIGHT)
    assert np.array_equal(ANALYSES["fusion"].tone_map(options).apply(LIGHT), own)


def tungsten_raw():
    from_xyz = np.array([[0.82, -0.25, -0.07], [-0.47, 1.24, 0.25], [-0.08, 0.16, 0.66]])
    neutral = from_xyz @ (1.0985, 1, 0.3558)  # CIE illuminant A, 2856 K
    to_sensor = from_xyz @ rgb_to_xyz(REC2020)
    to_sensor *= (neutral / to_sensor.sum(axis=1))[:, None]
    return Radiance(LIGHT, REC2020, camera=CameraColour(to_sensor, from_xyz))


def test_as_shot_is_the_light_that_the_camera_balanced_for():
    assert WhiteBalance.of(tungsten_raw()).as_shot == pytest.approx((2856, 0), rel=0.004, abs=1)
    assert WhiteBalance.of(Radiance(LIGHT)).as_shot == pytest.approx((6504, 9.6), rel=0.004, abs=1)


@pytest.mark.parametrize("radiance", [Radiance(LIGHT), tungsten_raw()], ids=["jpeg", "raw"])
def test_white_balance_warms_tints_and_greys_a_picked_colour(radiance):
    balance = WhiteBalance.of(radiance)
    kelvins, tint = balance.as_shot
    assert np.allclose(balance.matrix(kelvins, tint), np.eye(3), atol=2e-3)
    red, green, blue = balance.matrix(1.3 * kelvins, None).sum(axis=1)
    assert red > green > blue
    red, green, blue = balance.matrix(None, tint + 30).sum(axis=1)
    assert green < min(red, blue)
    for card in (0.5, 0.4, 0.3), (0.3, 0.4, 0.45):
        corrected = balance.matrix(*balance.making_grey(np.array(card))) @ card
        assert np.ptp(corrected) < 0.003


def test_a_look_leaves_the_framing_and_a_balance_that_it_does_not_set():
    mine = ToneOptions(shadows=-1, temperature_k=3000, straighten_degrees=2, crop=(0, 0, 0.5, 1))
    vivid = mine.with_look(LOOKS["vivid"])
    assert (vivid.shadows, vivid.temperature_k) == (LOOKS["vivid"].shadows, 3000)
    assert (vivid.straighten_degrees, vivid.crop) == (2, mine.crop)
    assert mine.with_look(ToneOptions(temperature_k=7000)).temperature_k == 7000


@pytest.mark.parametrize(
    "wrong",
    [
        {"shadows": 2},
        {"detail": None},
        {"temperature_k": 10},
        {"crop": (0.5, 0, 0.4, 1)},
        {"crop": "all"},
    ],
)
def test_wrong_options_are_refused(wrong):
    with pytest.raises(InputError):
        ToneOptions(**wrong)
