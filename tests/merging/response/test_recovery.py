import numpy as np
import pytest

from hdrstudio.core.frames import Bracket, Exposure, Frame
from hdrstudio.merging.response.curve import LEVELS
from tests.merging.camera import (
    LIGHT,
    TIMES,
    expose,
    linear,
    merge,
    photograph,
    rms_and_bias,
    s_curve,
    shoulder,
    srgb,
    steps_stops,
)

METHODS = ["debevec", "mitsunaga"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("curve", [srgb, s_curve, shoulder, linear])
@pytest.mark.parametrize("times", [TIMES, (0.5, 1.0, 2.0)])
def test_recovers_true_radiance_through_any_curve(method, curve, times):
    merged = merge(photograph(times=times, curve=curve), response=method)
    error, bias = rms_and_bias(merged, times=times)
    assert merged.response.method == method
    assert error < 0.05 and bias < 0.02
    assert np.all(np.diff(merged.response.curves) >= 0)
    assert merged.notices == ()


@pytest.mark.parametrize("method", METHODS)
def test_the_curve_does_not_ripple_with_the_exposure_step(method):
    curves = merge(photograph(), response=method).response.curves
    light = np.geomspace(0.01, 0.85, 100)
    for curve in curves:
        assert np.ptp(np.log2(np.interp(s_curve(light), LEVELS, curve) / light)) < 0.05


def test_noise_does_not_bend_the_curve():
    assert rms_and_bias(merge(photograph(electrons=1000)))[1] < 0.03


def test_raised_black_and_low_white_are_found():
    merged = merge(photograph(curve=lambda light: 0.07 + 0.85 * srgb(light)))
    error, bias = rms_and_bias(merged)
    assert error < 0.04 and bias < 0.02
    assert merged.response.curves[:, :17].max() < 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_nominal_times_are_refined_without_drift(method):
    true = np.array(TIMES) * 2 ** np.array([0, 0.12, -0.1, 0, 0.05])
    merged = merge(photograph(times=tuple(true), recorded=TIMES), response=method)
    assert steps_stops(merged) == pytest.approx(np.diff(np.log2(true)), abs=0.03)
    assert np.polyfit(np.log2(TIMES), np.log2(merged.exposures.relative), 1) == pytest.approx(
        [1, 0], abs=1e-3
    )
    assert not any(merged.exposures.estimated)


@pytest.mark.parametrize(("curve", "within"), [(srgb, 0.05), (s_curve, 0.3)])
def test_missing_exposures_are_estimated(curve, within):
    merged = merge(photograph(curve=curve, recorded=[None] * 5))
    assert steps_stops(merged) == pytest.approx(2, abs=within)
    assert all(merged.exposures.estimated) and not merged.exposures.absolute
    assert merged.radiance.unit_exposure is None
    assert "estimated" in merged.notices[0]


def test_one_time_recorded_for_every_frame_is_disbelieved():
    merged = merge(photograph(curve=srgb, recorded=[0.05] * 5))
    assert steps_stops(merged) == pytest.approx(2, abs=0.05)
    assert all(merged.exposures.estimated)
    assert "contradict" in merged.notices[0]


@pytest.mark.parametrize("wrong", range(5))
@pytest.mark.parametrize("factor", [None, 3.0])
def test_one_wrong_or_missing_time_is_mended(wrong, factor):
    recorded = list(TIMES)
    recorded[wrong] = factor and factor * TIMES[wrong]
    merged = merge(photograph(recorded=recorded))
    assert merged.exposures.relative == pytest.approx(TIMES, rel=0.03)
    assert merged.exposures.estimated == tuple(index == wrong for index in range(5))
    assert [f"frame{wrong}," in notice for notice in merged.notices] == [True]


def test_typed_times_replace_wrong_ones():
    merged = merge(photograph(recorded=[0.05] * 5), shutters_s=dict(enumerate(TIMES)))
    assert merged.exposures.relative == pytest.approx(TIMES)
    assert merged.notices == ()


def test_two_typed_times_anchor_the_rest():
    merged = merge(photograph(recorded=[None] * 5), shutters_s={1: TIMES[1], 3: TIMES[3]})
    assert merged.exposures.relative == pytest.approx(TIMES, rel=0.03)


def test_typed_times_in_the_wrong_order_are_used_with_a_warning():
    merged = merge(photograph(), shutters_s=dict(enumerate(TIMES[::-1])))
    assert merged.exposures.relative == pytest.approx(TIMES[::-1])
    assert merged.response.method == "srgb"
    assert any("their order" in notice for notice in merged.notices)


def test_a_scene_of_one_tone_falls_back_to_srgb_and_says_so():
    merged = merge(photograph(np.full_like(LIGHT, 0.1), (0.5, 1.0, 2.0), srgb))
    assert merged.response.method == "srgb"
    assert "could not be recovered" in merged.notices[0]
    assert np.median(merged.radiance.pixels) == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize(("curve", "method"), [(linear, "linear"), (srgb, "debevec")])
def test_sixteen_bit_files_need_not_say_whether_they_are_linear(curve, method):
    merged = merge(photograph(curve=curve, dtype=np.uint16))
    assert merged.response.method == method
    assert np.median(merged.radiance.pixels / LIGHT) == pytest.approx(1, abs=0.02)
    assert rms_and_bias(merged)[0] < 0.03


@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_linear_frames_get_no_curve_and_exact_estimates(dtype):
    bracket = photograph(curve=linear, dtype=dtype, raw=True, recorded=[None] * 5)
    merged = merge(bracket, response="debevec")
    assert merged.response.method == "linear"
    assert steps_stops(merged) == pytest.approx(2, abs=0.01)
    assert rms_and_bias(merged)[0] < 0.03


def test_frames_with_their_own_tone_curves_are_matched():
    def own_curve(power):
        return lambda light: srgb(light) ** power

    frames = [
        Frame(expose(LIGHT * time, own_curve(power)), "phone", exposure=Exposure(time))
        for time, power in [(0.25, 0.85), (1.0, 1.0), (4.0, 0.85)]
    ]
    matched, plain = (merge(Bracket(tuple(frames)), response=r) for r in ("auto", "debevec"))
    usable = (LIGHT > 0.02) & (LIGHT < 0.8)

    def departure(merged):
        as_reference = merged.response.light(srgb(LIGHT[usable]), 1)
        stops = np.log2(merged.radiance.pixels[usable] / as_reference)[np.argsort(as_reference)]
        return max(abs(tones.mean()) for tones in np.array_split(stops, 20))

    assert departure(matched) < 0.4 * departure(plain)
