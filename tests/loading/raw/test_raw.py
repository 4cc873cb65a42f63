import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from hdrstudio.core import colour
from hdrstudio.core.frames import Exposure
from hdrstudio.core.orientation import upright
from hdrstudio.loading.bracket import load_bracket
from hdrstudio.loading.formats import exif
from hdrstudio.loading.raw.saturation import saturation
from tests.loading.raw.dng_writer import (
    BAYER,
    BLACK,
    WHITE,
    X_TRANS,
    expose,
    write_dng,
    write_dng_bracket,
)
from tests.loading.samples import LIGHT, difference, load_alone
from tests.scenes import view

TO_WORKING = colour.conversion_matrix(colour.SRGB, colour.REC2020)
SCENE = view(LIGHT)
SENSORS = pytest.mark.parametrize("pattern", [BAYER, ("GB", "RG"), X_TRANS, None])


def flat(rgb, pattern=BAYER):
    shape = (516, 516) if pattern == X_TRANS else (96, 120)  # LibRaw refuses smaller X-Trans
    return np.full((*shape, 3), rgb, float)


def sun(brightness=500, pattern=BAYER):
    light = flat(0.05, pattern)
    light[np.hypot(*(np.indices(light.shape[:2]) - 48)) < 20] = brightness
    return light


def around(mask, radius):
    windows = sliding_window_view(np.pad(mask, radius), (2 * radius + 1,) * 2)
    return windows.any(axis=(2, 3))


@SENSORS
def test_colours_and_exposure_ratios_are_true(pattern, tmp_path):
    rgb = np.array([0.2, 0.1, 0.04])
    bracket = load_bracket(write_dng_bracket(tmp_path, flat(rgb, pattern), pattern=pattern))
    for frame, exposure in zip(bracket.frames, (0.25, 1, 4), strict=True):
        found = frame.pixels[8:-8, 8:-8].mean(axis=(0, 1)) / 65535
        assert np.allclose(found, TO_WORKING @ rgb * exposure / 0.99, rtol=0.005)
        assert frame.linear and colour.primaries_of(frame.icc) == colour.REC2020
        assert frame.exposure == Exposure(exposure / 60, 8, 100)
        assert exif.parse_block(frame.exif).exposure == frame.exposure


def test_one_white_balance_serves_the_bracket(tmp_path):
    balances = [(0.4, 1, 0.8), (0.5, 1, 0.65), (0.7, 1, 0.5)]
    values = expose(flat(0.2))
    files = [write_dng(tmp_path / f"{n}", values, as_shot=wb) for n, wb in enumerate(balances)]
    bracket = load_bracket(files)
    assert all(np.allclose(f.pixels, 0.2 / 0.99 * 65535, rtol=0.003) for f in bracket.frames)
    assert "white balance" in bracket.notices[0]


@SENSORS
@pytest.mark.parametrize("clips_at", [WHITE, 12000])
def test_a_blown_sun_is_white_and_leaks_into_nothing(pattern, clips_at, tmp_path):
    light = sun(pattern=pattern)
    options = {"pattern": pattern, "clips_at": clips_at}
    pixels = (
        load_bracket(write_dng_bracket(tmp_path, light, noisy=False, **options)).frames[1].pixels
    )
    blown = around(light[..., 0] > 1, 1 if pattern else 0)
    assert np.all(pixels[blown] == 65535)
    sky = 0.05 / 0.99 * 65535 * (WHITE - BLACK) / (clips_at - BLACK)
    # LibRaw sees only green around an X-Trans sensor's very first pixel.
    assert np.allclose(pixels[~blown][1:], sky, rtol=0.015)


@pytest.mark.parametrize("margin", [0, 6])
def test_exactly_the_neighbours_of_clipped_photosites_are_marked(margin, tmp_path):
    values = expose(SCENE * 2, clips_at=13000, seed=0)
    pixels = load_alone(write_dng(tmp_path / "a", values, margin=margin)).pixels
    marked, mixed = pixels.max(axis=2) == 65535, around(values == 13000, 1)
    assert 0.05 < mixed.mean() < 0.9 and np.all(marked[mixed])
    assert (marked & ~mixed).mean() < 0.05  # colours beyond full scale, though no photosite clips


def test_a_blown_lamp_keeps_its_hue(tmp_path):
    pixels = load_alone(write_dng(tmp_path / "a", expose(sun((4, 0.1, 0.05))))).pixels
    assert np.all(pixels[40:56, 40:56, 0] == 65535) and pixels[40:56, 40:56, 1:].max() < 65535 / 2


def test_a_glint_that_misses_a_colour_is_white(tmp_path):
    light = flat(0.02)
    light[40, 20:60] = 9
    pixels = load_alone(write_dng(tmp_path / "a", expose(light))).pixels
    assert np.all(pixels[39:42, 20:60] == 65535)


def test_a_stuck_photosite_is_not_a_highlight(tmp_path):
    values = expose(flat(0.02))
    values[40, 40] = WHITE
    assert load_alone(write_dng(tmp_path / "a", values)).pixels.max() < 0.03 * 65535


@pytest.mark.parametrize("orientation", [2, 3, 5, 6, 7, 8])
def test_orientation(orientation, tmp_path):
    plain = load_alone(write_dng(tmp_path / "a", expose(SCENE))).pixels
    turned = load_alone(write_dng(tmp_path / "b", expose(SCENE), orientation=orientation)).pixels
    assert np.median(difference(turned, upright(plain, orientation))) < 0.002 * plain.mean()


def test_saturation_is_told_from_a_bright_subject():
    rng = np.random.default_rng(0)

    def found(values):
        counts = np.bincount(np.rint(values).astype(int), minlength=65536)
        return saturation(np.stack([counts] * 3), 0, 16000)

    ramp = rng.uniform(0, 12050, 200_000)
    assert found(ramp) == 1 and found(rng.normal(12000, 60, 200_000)) == 1
    assert found(ramp.clip(0, 12000)) == 0.75
    scattered = np.minimum(ramp * 1.2, rng.normal(12000, 10, ramp.size))
    assert found(scattered) == pytest.approx(0.75, abs=0.004)
