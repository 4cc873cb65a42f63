"""Kinds of fault that spoil merges."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdrstudio.core.frames import Bracket, Exposure, Frame
from hdrstudio.core.options.merge import RESPONSE_METHODS
from hdrstudio.core.runtime import threads
from tests.merging.camera import (
    LIGHT,
    TIMES,
    error_stops,
    linear,
    merge,
    photograph,
    rms,
    rms_and_bias,
    s_curve,
    srgb,
)

PATCH = np.s_[100:140, 100:140]
CAMERAS = {
    "jpeg": {},
    "low white": {"curve": lambda light: 0.93 * s_curve(light)},
    "raw": {"curve": linear, "dtype": np.uint16, "raw": True},
}


def with_patch(value):
    light = LIGHT.copy()
    light[PATCH] = value
    return light


def altered(bracket, change):
    return Bracket(tuple(replace(frame, pixels=change(frame.pixels)) for frame in bracket.frames))


@pytest.mark.parametrize("camera", CAMERAS)
@pytest.mark.parametrize("options", [{}, {"response": "mitsunaga"}, {"deghost": True}])
def test_a_sun_clipped_in_every_frame_is_white_and_the_brightest_thing(camera, options):
    pixels = merge(
        photograph(with_patch([9e4, 7e4, 5e4]), **CAMERAS[camera]), **options
    ).radiance.pixels
    assert pixels[PATCH].min() >= 0.99 * pixels.max()
    assert pixels[PATCH].min() > 0.8 / TIMES[0]


@pytest.mark.parametrize("camera", CAMERAS)
def test_a_patch_black_in_every_frame_is_the_darkest_thing(camera):
    def blacken(pixels):
        pixels[PATCH] = 0
        return pixels

    merged = merge(altered(photograph(**CAMERAS[camera]), blacken))
    assert np.all(merged.radiance.pixels[PATCH] == 0)
    assert np.median(np.abs(error_stops(merged))) < 0.02


@pytest.mark.parametrize("method", ["debevec", "mitsunaga"])
def test_code_values_that_never_occur(method):
    combed = photograph(curve=lambda light: np.rint(s_curve(light) * 85) / 85)
    merged = merge(combed, response=method)
    assert rms_and_bias(merged)[1] < 0.03
    assert np.all(np.diff(merged.response.curves) > 0)


@pytest.mark.parametrize(
    "recorded",
    [
        [Exposure(1 / 60, 8, iso) for iso in (100, 400, 1600)],
        [Exposure(1 / 60, f_number, 100) for f_number in (16, 8, 4)],
        [Exposure(shutter, None, 100) for shutter in (1 / 240, 1 / 60, 1 / 15)],
    ],
    ids=["iso", "aperture", "manual lens"],
)
def test_brackets_by_any_setting(recorded):
    times = (0.25, 1.0, 4.0)
    merged = merge(photograph(times=times, recorded=recorded))
    assert rms_and_bias(merged, times=times)[1] < 0.02
    assert merged.notices == ()


def test_shuffled_files_without_exif_are_never_a_negative():
    shuffled = [TIMES[index] for index in (3, 0, 2, 4, 1)]
    merged = merge(photograph(times=shuffled, curve=srgb, recorded=[None] * 5))
    assert merged.exposures.relative == pytest.approx(shuffled, rel=0.05)
    assert rms_and_bias(merged)[0] < 0.05


@pytest.mark.parametrize("times", [(0.25, 1.0, 1.0, 4.0), (0.25, 0.25, 1.0), (1.0, 1.0)])
@pytest.mark.parametrize("has_exif", [True, False])
def test_two_frames_with_the_same_exposure(times, has_exif):
    merged = merge(
        photograph(times=times, curve=srgb, recorded=None if has_exif else [None] * len(times))
    )
    assert rms_and_bias(merged, times=times)[0] < 0.06
    assert not any("contradict" in notice for notice in merged.notices)


def test_runs_are_identical_on_any_number_of_cores(monkeypatch):
    bracket = photograph([LIGHT, LIGHT, with_patch(0.5), LIGHT, LIGHT])
    first = merge(bracket, deghost=True).radiance.pixels
    monkeypatch.setattr(threads, "CORES", 1)
    assert np.array_equal(first, merge(bracket, deghost=True).radiance.pixels)


def test_colour_holds_where_one_channel_clips():
    orange = (
        np.geomspace(0.05, 12, 320)[None, :, None] * np.array([1, 0.3, 0.05]) * np.ones((40, 1, 1))
    )
    light = LIGHT.copy()
    light[:40] = orange

    def whitening(seen):  # as cameras do: what overflows one channel spills into the others
        return srgb(np.minimum(seen + 0.1 * (seen.max(axis=2, keepdims=True) >= 1), 1))

    found = merge(photograph(light, curve=whitening)).radiance.pixels[2:38].mean(axis=0)
    assert np.abs(np.log2(found / found[:, :1] / orange[0] * orange[0, :, :1])).max() < 0.15


def test_lights_have_no_dark_rim_where_resampling_blends_clipped_pixels():
    light = with_patch([9.0, 6.0, 4.5])

    def half_pixel_shift(values):
        return (values + np.roll(values, 1, axis=1).astype(float)) / 2

    bracket = altered(photograph(light), lambda p: np.rint(half_pixel_shift(p)).astype(np.uint8))
    merged, rim = merge(bracket), np.s_[102:138, 100]
    unclipped = merged.response.light(bracket.frames[0].pixels[rim] / 255, 1) / TIMES[0]
    assert np.abs(np.log2(merged.radiance.pixels[rim] / unclipped)).max() < 0.25


def test_the_sky_beside_a_moon_has_no_specks_from_the_darkest_frame():
    light = LIGHT.copy()
    light[90:150, 90:150], light[PATCH] = 0.02, 40
    merged = merge(photograph(light, (1 / 64, 1, 16), linear, dtype=np.uint16, raw=True))
    assert rms(error_stops(merged, light)[100:140, [99, 140]]) < 0.25


def test_a_blown_sky_has_no_blocks_where_the_darker_frame_is_thought_hidden(monkeypatch):
    def hidden(layer, xs, ys):
        return np.outer(abs(ys - 120) < 8, abs(xs - 120) < 8) & (layer.frame is bracket.frames[0])

    light = with_patch([2, 3, 4])
    light[116:124, 116:124] = 3.4, 4, 4.5  # a faint cloud
    bracket = photograph(light, (1 / 8, 1, 8))
    usual = merge(bracket).radiance.pixels
    monkeypatch.setattr("hdrstudio.warping.layer.WarpedLayer.occluded", hidden)
    assert np.allclose(merge(bracket).radiance.pixels[PATCH], usual[PATCH], rtol=0.02)


@pytest.mark.parametrize("camera", CAMERAS)
def test_a_lamp_that_is_off_in_the_darker_frames_is_not_a_black_hole(camera):
    off, on = with_patch(0.002), with_patch(3.0)
    pixels = merge(photograph([off, off, on, on, on], **CAMERAS[camera])).radiance.pixels
    lamp = pixels[PATCH] / np.median(pixels / LIGHT)
    assert lamp.min() > 0.5
    assert np.max(lamp.max(axis=2) / lamp.min(axis=2)) < 1.1


def test_a_glint_in_the_darkest_frame_alone_is_outweighed():
    wall = with_patch(0.03)
    merged = merge(photograph([with_patch(100.0), wall, wall, wall, wall]))
    assert np.abs(error_stops(merged, wall)[PATCH]).max() < 0.3


def test_the_merge_is_less_noisy_than_any_frame():
    times, grey = (0.5, 1.0, 2.0), np.full_like(LIGHT, 0.05)
    bracket = photograph(grey, times, linear, dtype=np.uint16, raw=True, electrons=10000)
    best_possible = np.sqrt(1 / (0.05 * sum(times) * 10000)) / np.log(2)
    assert rms(error_stops(merge(bracket), grey)) < 1.05 * best_possible


@pytest.mark.filterwarnings("error")
@given(
    st.tuples(st.integers(1, 40), st.integers(1, 40)),
    st.sampled_from([np.uint8, np.uint16, np.float32]),
    st.lists(
        st.tuples(
            st.sampled_from(["black", "white", "noise", "ramp"]),
            st.sampled_from([None, 1e-6, 1.0, 900.0]),
        ),
        min_size=2,
        max_size=4,
    ),
    st.sampled_from(RESPONSE_METHODS),
    st.booleans(),
)
def test_any_frames_give_finite_light(shape, dtype, kinds, response, deghost):
    rng, frames = np.random.default_rng(0), []
    for kind, shutter in kinds:
        ramp = np.linspace(0, 1, shape[0] * shape[1] * 3).reshape(*shape, 3)
        levels = {
            "black": 0 * ramp,
            "white": 0 * ramp + 1,
            "noise": rng.random(ramp.shape),
            "ramp": ramp,
        }[kind]
        is_float = dtype == np.float32
        pixels = (levels * (1e4 if is_float else np.iinfo(dtype).max)).astype(dtype)
        frames.append(Frame(pixels, kind, exposure=Exposure(shutter), linear=is_float))
    pixels = merge(Bracket(tuple(frames)), response=response, deghost=deghost).radiance.pixels
    assert pixels.shape == (*shape, 3)
    assert np.isfinite(pixels).all() and pixels.min() >= 0
