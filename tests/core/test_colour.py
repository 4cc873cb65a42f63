import io

import imagecodecs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import ImageCms

from hdrstudio.core import colour
from hdrstudio.core.colour import ADOBE_RGB, DISPLAY_P3, PROPHOTO, REC2020, SRGB, Primaries

ACES_AP1 = Primaries((0.713, 0.293), (0.165, 0.83), (0.128, 0.044), (0.32168, 0.33767))
SPACES = [SRGB, DISPLAY_P3, ADOBE_RGB, REC2020, PROPHOTO]
COLOURS = np.random.default_rng(0).uniform(0.3, 0.7, (1, 50, 3)).astype(np.float32)


def points(primaries):
    return np.array([primaries.red, primaries.green, primaries.blue, primaries.white])


def littlecms(pixels, source, target):
    return imagecodecs.cms_transform(pixels, source, target, colorspace="rgb", intent=1)


def test_srgb_matrix_is_the_published_one():
    published = [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]
    assert np.allclose(colour.rgb_to_xyz(SRGB), published, atol=1e-4)


@pytest.mark.parametrize("space", SPACES)
def test_known_spaces_come_back_exactly(space):
    assert colour.primaries_of(colour.linear_profile(space)) == space
    assert colour.primaries_of(colour.display_profile(space)) == space


def test_an_unknown_space_comes_back_under_its_own_white():
    found = colour.primaries_of(colour.linear_profile(ACES_AP1))
    assert np.allclose(points(found), points(ACES_AP1), atol=1e-4)


def test_profiles_of_other_makers_are_recognised():
    assert colour.primaries_of(imagecodecs.cms_profile("adobergb")) == ADOBE_RGB


@pytest.mark.parametrize("profile", [None, b"", b"junk" * 99, imagecodecs.cms_profile("xyz")])
def test_unusable_profiles_mean_srgb(profile):
    assert colour.primaries_of(profile) == SRGB


@given(st.integers(0, 500), st.integers(0, 255))
def test_a_damaged_profile_still_gives_a_usable_space(position, value):
    profile = bytearray(colour.linear_profile(ACES_AP1))
    profile[position] = value
    matrix = colour.conversion_matrix(colour.primaries_of(bytes(profile)), SRGB)
    assert np.allclose(matrix.sum(axis=1), 1)


@pytest.mark.parametrize("space", [*SPACES, ACES_AP1])
def test_conversion_agrees_with_littlecms(space):
    expected = littlecms(COLOURS, colour.linear_profile(space), imagecodecs.cms_profile("srgb"))
    found = COLOURS @ colour.conversion_matrix(space, SRGB).T
    assert np.allclose(found, colour.srgb_to_linear(expected), atol=1e-3)


def test_the_display_profile_has_the_srgb_curve():
    light = littlecms(COLOURS, colour.display_profile(REC2020), colour.linear_profile(REC2020))
    assert np.allclose(colour.linear_to_srgb(light), COLOURS, atol=1e-3)


def test_profiles_are_named_and_carry_no_clock_time():
    tags = ImageCms.ImageCmsProfile(io.BytesIO(colour.linear_profile(REC2020))).profile
    assert tags.profile_description == "Linear Rec. 2020"
    assert colour.linear_profile(REC2020)[24:36] == bytes.fromhex("07ea00010001000000000000")
