import numpy as np
import pytest

from hdrstudio.core.masks import Box, SourceMark, Stroke
from hdrstudio.merging.deghost.cells import dilate
from tests.merging.camera import LIGHT, SHAPE, error_stops, linear, merge, photograph, rms

ROWS, COLUMNS = np.indices(SHAPE)


def walking(background=LIGHT, colour=(0.30, 0.08, 0.04), count=5):
    """One scene per frame with a striped disc further along in each, and where the discs are."""
    discs = [np.hypot(ROWS - 120, COLUMNS - 80 - 40 * i) < 26 for i in range(count)]
    stripes = (1 + 0.3 * np.sin(ROWS / 3))[..., None] * np.array(colour)
    return [np.where(disc[..., None], stripes, background) for disc in discs], discs


@pytest.mark.parametrize("camera", [{}, {"curve": linear, "dtype": np.uint16, "raw": True}])
@pytest.mark.parametrize("colour", [(0.30, 0.08, 0.04), (0.03, 0.04, 0.06)])
def test_deghosting_cuts_the_error_tenfold_and_adds_little_elsewhere(camera, colour):
    lights, discs = walking(colour=colour)
    bracket, moving = photograph(lights, **camera), np.any(discs, axis=0)
    plain, clean = (error_stops(merge(bracket, deghost=on), lights[2]) for on in (False, True))
    assert rms(clean[moving]) < rms(plain[moving]) / 10
    assert rms(clean[~moving]) < rms(plain[~moving]) * 1.1


def test_the_map_covers_the_movement_and_little_else():
    lights, discs = walking()
    ghosts = merge(photograph(lights), deghost=True).ghosts
    amount = ghosts.amount[ROWS // ghosts.cell_px, COLUMNS // ghosts.cell_px]
    assert amount[np.any(discs[1:4], axis=0)].mean() > 0.99
    assert amount[np.abs(ROWS - 120) > 60].max() == 0


@pytest.mark.parametrize("electrons", [20000, 1000])
def test_noise_is_not_movement(electrons):
    assert merge(photograph(electrons=electrons), deghost=True).ghosts.amount.mean() < 0.01


def test_strength_decides_how_faint_a_change_counts():
    shaded = LIGHT.copy()
    shaded[80:160, 100:200] *= 0.85
    bracket = photograph([LIGHT, LIGHT, shaded, LIGHT, LIGHT])
    weak, strong = (merge(bracket, deghost=True, ghost_strength=s).ghosts for s in (0.1, 1.0))
    assert weak.amount.max() == 0
    assert strong.amount[120 // strong.cell_px, 150 // strong.cell_px] == 1


def test_a_sky_that_the_reference_clips_gets_neither_ghost_nor_halo():
    sky = LIGHT.copy()
    sky[70:170] = [2.0, 2.4, 3.0]
    lights, discs = walking(sky)
    merged = merge(photograph(lights), deghost=True)
    wrong = np.abs(error_stops(merged, lights[2])).max(axis=2) > 0.3
    hidden = dilate(discs[0] & discs[1], 6)  # in both frames that could have shown the sky
    assert np.mean(wrong[70:170] & ~hidden[70:170]) < 0.001
    assert merged.radiance.pixels[hidden].min() > 0.9
    assert "blown out in frame2" in merged.notices[-1]


def test_what_a_bright_reference_blows_out_comes_from_the_middle_frame():
    lights, discs = walking()
    merged = merge(photograph(lights), reference=4, deghost=True)
    assert merged.ghosts.source == 2
    assert "as frame2 does, because frame4 blows" in merged.notices[0]
    assert rms(error_stops(merged, lights[2])[np.any(discs, axis=0)]) < 0.06


def test_a_lamp_lit_only_in_the_reference_is_not_filled_with_noise():
    off, on = LIGHT.copy(), LIGHT.copy()
    off[100:140, 100:140], on[100:140, 100:140] = 0.002, 0.2
    merged = merge(photograph([off, off, on, on], (1 / 64, 1.0, 8.0, 16.0)), deghost=True)
    assert merged.radiance.pixels[102:138, 102:138].min() > 0.8


def test_a_brighter_frame_does_not_bleach_what_the_reference_shows():
    sky, bird = LIGHT.copy(), np.s_[118:120, 100:200]
    sky[70:170] = 0.6
    seen = sky.copy()
    seen[bird] = 0.1
    merged = merge(photograph([sky, sky, seen, sky, sky]), deghost=True, ghost_strength=0)
    assert np.median(error_stops(merged, seen)[bird]) < 0.4


@pytest.mark.parametrize("deghost", [False, True])
@pytest.mark.parametrize("frame", [1, 3])
def test_a_painted_area_comes_from_its_frame(frame, deghost):
    lights, discs = walking(LIGHT.clip(max=0.2), colour=(0.15, 0.04, 0.02))
    mark = SourceMark(Stroke(((70, 120), (250, 120)), 40), frame)
    merged = merge(photograph(lights), deghost=deghost, sources=(mark,))
    assert rms(error_stops(merged, lights[frame])[np.any(discs, axis=0)]) < 0.15


def test_painting_leaves_no_seam_and_can_be_erased():
    grey = np.full_like(LIGHT, 0.1)
    bracket, box = photograph([grey, grey * 1.2, grey], (0.25, 1.0, 4.0)), Box((100, 0), (200, 239))
    options = {"response": "srgb", "shutters_s": {0: 0.25, 1: 1.0, 2: 4.0}}
    painted = merge(bracket, sources=(SourceMark(box, 1),), **options)
    profile = painted.radiance.pixels.mean(axis=(0, 2))
    assert np.abs(np.diff(profile)).max() < 0.25 * np.ptp(profile)
    erased = merge(bracket, sources=(SourceMark(box, 1), SourceMark(box, None)), **options)
    assert np.allclose(erased.radiance.pixels, merge(bracket, **options).radiance.pixels, rtol=1e-5)


def test_a_still_scene_loses_nothing_to_the_default():
    bracket = photograph()
    default, plain = merge(bracket), merge(bracket, deghost=False)
    assert default.ghosts is not None
    assert not default.notices
    assert rms(error_stops(default)) < 1.01 * rms(error_stops(plain))


def test_a_shaken_exposure_cleans_plain_shadows_but_softens_no_detail():
    light = LIGHT.copy()
    light[170:] = 0.01
    shaken = np.mean([np.roll(light, (step, step), (0, 1)) for step in range(-3, 4)], axis=0)
    lights = [light, light, light, shaken, shaken]
    merged, plain = (merge(photograph(lights), deghost=on) for on in (True, False))
    sharp_only = merge(photograph(lights[:3], (1 / 16, 1 / 4, 1.0)), reference=2)
    detail, shadow = np.s_[10:150], np.s_[185:230]
    assert rms(error_stops(merged, light)[detail]) < 0.4 * rms(error_stops(plain, light)[detail])
    noise = [error_stops(each, light)[shadow].std() for each in (merged, sharp_only)]
    assert noise[0] < 0.6 * noise[1]
    assert "frame3 and frame4 are less sharp" in " ".join(merged.notices)


def test_a_highlight_that_no_frame_shows_takes_the_light_around_it():
    sky = LIGHT.copy()
    sky[70:170] = [2.0, 2.4, 3.0]
    lights, discs = walking(sky)
    errors = error_stops(merge(photograph(lights)), lights[2])
    assert np.abs(errors[discs[0] & discs[1]]).max() < 0.2
