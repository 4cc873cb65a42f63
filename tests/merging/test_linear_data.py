"""Values straight from a sensor: a raised black, fewer than 16 bits, and no word of either."""

from dataclasses import replace

import numpy as np
import pytest

from hdrstudio.core.frames import Bracket
from hdrstudio.core.geometry import translation
from hdrstudio.loading.bit_depth import as_full_bracket
from hdrstudio.loading.bracket import load_bracket
from hdrstudio.pipeline.align import align_bracket
from hdrstudio.pipeline.merge import merge_bracket
from tests.loading.samples import save_tiff
from tests.merging.camera import (
    LIGHT,
    SHAPE,
    expose,
    linear,
    merge,
    photograph,
    rms_and_bias,
    srgb,
    steps_stops,
)
from tests.scenes import scene, view

TIMES = (1 / 8, 1.0, 8.0)


def on_a_pedestal(black, lights=LIGHT, dtype=np.uint16, **camera):
    bracket = photograph(lights, TIMES, linear, dtype=np.float32, **camera)
    frames = []
    for frame in bracket.frames:
        levels = (np.float32(black) + frame.pixels * (1 - np.float32(black))).clip(0, 1)
        if dtype != np.float32:
            levels = np.rint(levels * np.iinfo(dtype).max)
        frames.append(replace(frame, pixels=levels.astype(dtype)))
    return Bracket(tuple(frames))


@pytest.mark.parametrize("black", [256 / 4095, 0.004, 0.2, (0.03, 0.05, 0.08)], ids=str)
@pytest.mark.parametrize(
    ("camera", "options"),
    [
        ({}, {}),
        ({"recorded": [None] * 3}, {}),
        ({}, {"response": "linear"}),
        ({"raw": True}, {}),
        ({"raw": True, "dtype": np.float32}, {}),
    ],
    ids=["times", "no times", "asked", "linear profile", "float"],
)
def test_a_raised_black_is_taken_off(black, camera, options):
    merged = merge(on_a_pedestal(black, **camera), **options)
    error, bias = rms_and_bias(merged, times=TIMES)
    assert error < 0.05 and bias < 0.02
    assert any("Black lies at" in notice for notice in merged.notices)


def test_a_raised_black_in_eight_bits():
    assert rms_and_bias(merge(on_a_pedestal(16 / 255, dtype=np.uint8)), times=TIMES)[1] < 0.08


def test_black_is_found_though_something_moves():
    lights = [LIGHT.copy() for _ in TIMES]
    for at, light in enumerate(lights):
        light[60:180, 80 * at : 80 * at + 50] = 0.02
    merged = merge(on_a_pedestal(0.0625, lights))
    assert merged.calibration.routine.limits.black == pytest.approx([0.0625] * 3, abs=3e-4)


@pytest.mark.parametrize("electrons", [1000, 20000])
def test_noise_is_not_taken_for_a_black(electrons):
    assert merge(on_a_pedestal(0, electrons=electrons), deghost=False).notices == ()


@pytest.mark.parametrize("step", [1, 2, 3])
@pytest.mark.parametrize("curve", [linear, srgb, lambda light: light ** (1 / 2.2)])
def test_frames_that_state_nothing_are_told_apart(curve, step):
    times = (2.0**-step, 1.0, 2.0**step)
    merged = merge(photograph(LIGHT, times, curve, recorded=[None] * 3, dtype=np.uint16))
    assert steps_stops(merged) == pytest.approx(step, rel=0.01 if curve is linear else 0.12)
    if curve is not srgb:  # which its shape gives away
        remedy = "--response srgb" if curve is linear else "--response linear"
        assert remedy in merged.notices[0]


@pytest.mark.parametrize("bits", [10, 12, 14])
@pytest.mark.parametrize("brightest", [4, 0.02], ids=["clips", "never clips"])
def test_unscaled_values_behave_as_scaled_ones(tmp_path, bits, brightest):
    top, light = 2**bits - 1, scene(SHAPE, seed=3)
    light = light if brightest > 1 else light.clip(max=1) * 0.8 / brightest
    frames = [
        expose(view(light, translation(2.4 * at, 0)) * brightest / 4**at, linear, dtype=np.uint16)
        for at in range(2)
    ]
    codes = [np.rint(each * (top / 65535)).astype(np.uint16) for each in frames]
    found = load_bracket([save_tiff(tmp_path / f"{at}.tif", c) for at, c in enumerate(codes)])
    assert f"{bits}-bit" in found.notices[0]
    for bracket in found, as_full_bracket(codes):
        for frame, scaled in zip(bracket.frames, frames, strict=True):
            assert np.abs(frame.pixels - scaled.astype(float)).max() <= 65535 / top / 2 + 1
    alignment = align_bracket(found)
    assert alignment.all_ok
    assert steps_stops(merge_bracket(found, alignment)) == pytest.approx(-2, abs=0.03)


def test_dark_frames_that_were_scaled_up_stay_dark():
    codes = [np.uint16(257) * expose(LIGHT.clip(max=1) * t, linear) for t in (0.05, 0.2)]
    assert np.array_equal(as_full_bracket(codes).frames[1].pixels, codes[1])
