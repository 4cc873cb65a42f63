"""Frames too far apart to share their tones."""

import numpy as np
import pytest

from hdrstudio.core.masks import Box, SourceMark
from hdrstudio.merging.mismatch import bridge
from tests.merging.camera import LIGHT, merge, photograph, rms_and_bias, srgb

WALL, SKY = np.s_[20:80, 20:300], np.s_[150:230, 20:300]
SUNSET = np.array([1.0, 0.5, 0.15])


def crushing(light):
    """A video camera: the deepest shadows are black, and those above them blue."""
    return (srgb(light) - (1 - srgb(light)) * (0.04, 0.04, 0.025)).clip(0, 1)


def room(sky_level=60):
    """A grey wall that runs into clipping, and a sunset far beyond it."""
    light = LIGHT.clip(max=0.7)
    light[WALL] = np.geomspace(0.3, 1.6, 280)[:, None]
    light[SKY] = np.geomspace(sky_level / 3, sky_level, 280)[:, None] * SUNSET
    return light


def spread_stops(pixels):
    return np.ptp(np.log2(pixels.mean(axis=0)), axis=1).max()


@pytest.mark.parametrize("deghost", [True, False])
@pytest.mark.parametrize("reference", [0, 1])
@pytest.mark.parametrize("recorded", [None, [None, None]], ids=["exif", "none"])
def test_grey_stays_grey_and_the_sky_keeps_its_colour(recorded, reference, deghost):
    bracket = photograph(room(), (1 / 100, 1), crushing, recorded=recorded)
    merged = merge(bracket, reference=reference, deghost=deghost)
    pixels = merged.radiance.pixels
    assert spread_stops(pixels[WALL]) < 0.2
    assert np.diff(np.log2(pixels[WALL].mean(axis=(0, 2)))).min() > -0.05
    sky = pixels[SKY].mean(axis=(0, 1))
    assert np.abs(np.log2(sky / sky[0] / SUNSET)).max() < (0.7 if recorded else 0.5)
    assert abs(np.log2(sky[0] / pixels[WALL][:, 0].mean() / (36 / 0.3))) < 1
    assert any("too far apart" in notice for notice in merged.notices)
    assert not any("moved" in notice for notice in merged.notices)


def test_frames_on_one_side_of_a_gap_still_lose_their_ghosts():
    light, passed = room(), room()
    passed[100:130, 100:130] = 0.01
    bracket = photograph([light, light, passed], (1 / 100, 1, 3), crushing)
    pixels = merge(bracket).radiance.pixels
    alone = merge(photograph(light, (1 / 100, 1, 3), crushing)).radiance.pixels
    assert np.abs(np.median(np.log2(pixels / alone.clip(1e-9))[100:130, 100:130])) < 0.15


def test_a_wide_step_that_the_curve_explains_is_merged_as_usual():
    merged = merge(photograph(times=(1 / 8, 2), curve=srgb))
    assert merged.notices == ()
    assert rms_and_bias(merged, times=(1 / 8, 2))[1] < 0.03


def test_painting_overrules_the_blend():
    bracket = photograph(room(), (1 / 100, 1), crushing)
    marks = [SourceMark(Box((40, 170), (80, 210)), 1), SourceMark(Box((30, 30), (60, 60)), 0)]
    plain, painted = (merge(bracket, sources=each).radiance.pixels for each in ((), marks))
    assert painted[190, 60].max() < 0.2 * plain[190, 60].max()
    assert painted[45, 45, 0] < 0.5 * plain[45, 45, 0]


def test_the_kernel_against_numpy():
    rng = np.random.default_rng(0)
    dark = (30 * rng.random((20, 30, 3)) ** 4).astype(np.float32)
    bright = (rng.random((20, 30, 3)) ** 0.2).astype(np.float32)
    shares = (2 * rng.random((2, 20, 30), np.float32)).clip(max=1)

    def ease(values, ends):
        return 1 - np.interp(values, ends, (1, 0)) ** 2

    near = ease(bright.max(axis=2), bridge.NEAR_WHITE) ** 2 * shares[0]
    ratio, level = dark.sum(axis=2) / bright.sum(axis=2), dark.max(axis=2)
    gain = ratio.clip(1) ** (near * ease(level, bridge.SOUND_LIGHT))
    level, blank = np.sqrt(level * np.median(dark, axis=2)), ease(bright.min(axis=2), bridge.BLANK)
    colour = np.maximum(blank * ease(level, (2, 7)), ease(level, (3, 16)))
    blend = bright + (near * colour)[..., None] * (dark / ratio[..., None] - bright)
    expected = dark + shares[1, ..., None] * (gain[..., None] * blend - dark)
    bridge.bridge(dark, bright, np.float32(1), np.float32([2, 7, 3, 16]), *shares)
    assert np.allclose(dark, expected, rtol=1e-3, atol=1e-5)
