import numpy as np
import pytest
from PIL import Image

from hdrstudio.core.colour import REC2020, SRGB, conversion_matrix, linear_to_srgb, srgb_to_linear
from hdrstudio.core.errors import InputError
from hdrstudio.core.options.tone import MAPPERS, ToneOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.tonemap.curve import to_screen
from hdrstudio.tonemap.grid import LAYER_STOPS, fit_isotonic
from hdrstudio.tonemap.mapping import analyse, meter_set
from hdrstudio.tonemap.render import (
    BALANCE_FADE,
    COLOUR_FADE,
    COLOUR_HELD,
    GREEN_LEAN,
    SATURATION_HELD,
    WHITE,
)
from hdrstudio.tonemap.survey import brightness, luminance, reduced, stops_of
from tests.scenes import scene

LIGHT = scene((64, 128))
every_mapper = pytest.mark.parametrize("mapper", MAPPERS)


def shown(pixels, mapper="local", **more):
    radiance = Radiance(np.ascontiguousarray(pixels, np.float32), **more)
    return analyse(radiance, ToneOptions(mapper)).apply(radiance.pixels).astype(int)


def grey(values):
    return np.repeat(np.asarray(values, np.float32)[..., None], 3, axis=-1)


@pytest.mark.parametrize(("kelvins", "saturation"), [(None, 0), (4000, 0.6), (9000, -0.5)])
def test_the_kernel_agrees_with_plain_numpy(kelvins, saturation):
    options = ToneOptions(strength=0.3, temperature_k=kelvins, saturation=saturation)
    tone_map = analyse(Radiance(LIGHT, REC2020), options)
    light, grid = LIGHT.astype(float), tone_map.gains
    y, x = np.indices(LIGHT.shape[:2]) + 0.5
    z = (stops_of(brightness(light, REC2020)) - tone_map.lowest_stops) / LAYER_STOPS
    place = y / len(y) * (grid.shape[0] - 1), x / x.shape[1] * (grid.shape[1] - 1)
    place = np.array([*place, z.clip(0, grid.shape[2] - 1.001)])
    gain = 0.5
    for corner in np.ndindex(2, 2, 2):
        node = place.astype(int) + np.reshape(corner, (3, 1, 1))
        gain = gain + grid[tuple(node)] * (1 - np.abs(place - node)).prod(axis=0)
    light *= 2 ** gain[..., None]
    under_white = 1 - light.min(-1, keepdims=True) / (WHITE * 2**0.5)
    light += (under_white / BALANCE_FADE).clip(0, 1) * (light @ tone_map.balance.T - light)
    light = light.clip(0)
    mean = luminance(light, REC2020)[..., None]
    paleness = light.min(-1, keepdims=True) / mean if saturation > 0 else 1
    light += saturation * paleness * (light - mean)
    low, high = light.min(-1, keepdims=True), light.max(-1, keepdims=True)
    floor, ceiling = to_screen(low), to_screen(high)
    paled, place = floor - ceiling * low / high, (light - low) / (high - low)
    floor -= SATURATION_HELD * paled.clip(max=0)
    floor -= COLOUR_HELD * ((1 - ceiling) / COLOUR_FADE).clip(max=1) * paled.clip(0)
    lean = GREEN_LEAN * paled.clip(0) * (1 - low / high) * [0, 1, 0]
    screen = floor + place * (1 + lean * (1 - place)) * (ceiling - floor)
    screen = screen @ conversion_matrix(REC2020, SRGB).T
    mean, high = luminance(screen, SRGB)[..., None], screen.max(-1, keepdims=True)
    screen += ((high - 1) / (high - mean).clip(1e-6)).clip(0, 1) * (mean - screen)
    expected = linear_to_srgb(screen.clip(0, 1))
    found = tone_map.apply(LIGHT, exposure_ev=0.5, primaries=SRGB, dtype=np.uint16)
    assert np.abs(found - 65535 * expected).max() < 3


@every_mapper
def test_any_part_at_any_scale_matches_the_whole(mapper):
    tone_map = analyse(Radiance(LIGHT), ToneOptions(mapper))
    ys, xs = np.arange(40, 300, 3), np.repeat(np.arange(100, 180), 2)
    part = tone_map.apply(LIGHT[np.ix_(ys, xs)], xs, ys).astype(int)
    difference = np.abs(part - tone_map.apply(LIGHT)[np.ix_(ys, xs)])
    assert difference.max() <= 1 and difference.mean() < 0.001


@every_mapper
def test_the_look_does_not_depend_on_resolution(mapper):
    small, large = (LIGHT.repeat(times, axis=0).repeat(times, axis=1) for times in (2, 5))
    assert np.abs(shown(large, mapper)[2::5, 2::5] - shown(small, mapper)[::2, ::2]).mean() < 2


@every_mapper
@pytest.mark.parametrize("scale", [1e-7, 3e8])
def test_the_look_does_not_depend_on_the_radiance_scale(mapper, scale):
    scaled = shown(LIGHT * scale, mapper, unit_exposure=0.1 * scale)
    assert np.abs(scaled - shown(LIGHT, mapper, unit_exposure=0.1)).max() <= 1


def test_the_exposure_slider_needs_no_new_analysis():
    plain, raised = (analyse(Radiance(LIGHT), ToneOptions(exposure_ev=ev)) for ev in (0, 1.5))
    assert np.array_equal(plain.apply(LIGHT, exposure_ev=1.5), raised.apply(LIGHT))
    assert raised.apply(LIGHT).mean() > plain.apply(LIGHT).mean() + 30


@every_mapper
def test_a_room_and_its_window_both_show(mapper):
    light = LIGHT**0.4
    light[60:200, 100:250] *= 2**7
    picture = shown(light, mapper)
    window, room = picture[70:190, 110:240], picture[220:]
    assert 60 < room.mean() < window.mean() < 235
    assert (window == 255).mean() < 0.02


def test_the_local_mapper_keeps_more_texture_than_the_global_one():
    light = LIGHT**0.3
    light[:, 200:] *= 2**4
    light[:60, :100] *= 2**9
    local, flat = (shown(light, mapper)[:, 220:] for mapper in ("local", "global"))
    assert np.abs(np.diff(local, axis=1)).mean() > 1.5 * np.abs(np.diff(flat, axis=1)).mean()


@pytest.mark.parametrize("step_stops", [1, 3, 6, 10])
def test_an_edge_grows_no_halo(step_stops):
    light = np.ones((400, 900))
    light[:, 452:] = 2.0**step_stops
    profile = shown(grey(light)).mean(axis=(0, 2))
    for side in profile[451::-1], profile[452:]:
        assert np.ptp(side[:30]) < 2 and np.ptp(side) < 5


@every_mapper
@pytest.mark.parametrize("radius_px", [3, 20, 60])
def test_a_sun_stays_white(mapper, radius_px):
    y, x = np.indices(LIGHT.shape[:2])
    light, sun = LIGHT.copy(), np.hypot(x - 200, y - 100) < radius_px
    light[sun] = 20 * LIGHT.max()
    assert shown(light, mapper)[sun].min() >= 245


@every_mapper
@pytest.mark.parametrize(("radius_px", "above_stops"), [(8, 4), (25, 9), (25, 14)])
def test_a_moon_keeps_its_seas(mapper, radius_px, above_stops):
    y, x = np.indices(LIGHT.shape[:2])
    light, moon = LIGHT.copy(), np.hypot(x - 200, y - 100) < radius_px
    seas = moon & (np.abs(x - 200) < radius_px / 3)
    light[moon] = LIGHT.mean() * 2**above_stops + 2 * LIGHT.max()
    light[seas] *= 0.55
    picture = shown(light, mapper, ceiling=3 * light.max())[..., 1]
    highlands, seas = np.median(picture[moon & ~seas]), np.median(picture[seas])
    assert 225 < highlands < 253 and highlands - seas > 14


@every_mapper
def test_only_what_the_darkest_frame_clipped_is_white(mapper):
    light = LIGHT.copy()
    light[80:120, 180:220] = 20 * LIGHT.max()
    clipped, recorded = (shown(light, mapper, ceiling=times * light.max()) for times in (1, 4))
    assert clipped[85:115, 185:215].min() >= 254
    assert 220 < recorded[85:115, 185:215].mean() < 250


def test_a_view_through_a_window_keeps_its_colour_and_its_glazing_bars():
    light, leaves = LIGHT**0.2, np.array([0.5, 1, 0.3])
    light[60:200, 100:250] = 2**6 * leaves * light[60:200, 100:250].mean(axis=2, keepdims=True)
    light[60:200, 170:174] /= 2**3
    picture = shown(light, ceiling=1e9)[70:190]
    view = srgb_to_linear(picture[:, 110:160].mean(axis=(0, 1)) / 255)
    assert view[2] / view[1] < 0.45
    assert picture[:, 171:173, 1].mean() < picture[:, 110:160, 1].mean() - 70


def test_shade_among_sunlit_stripes_keeps_its_texture():
    weave = 1 + 0.1 * (np.indices((300, 400)).sum(axis=0) % 2)
    light = weave.copy()
    light[:, 200:] *= 2**2.5
    light[60:240, 240:330] *= np.where(np.arange(90) % 9 < 5, 2**3, 1)
    light[140:160, 240:330] = weave[140:160, 240:330] * 2**2.5
    picture = shown(grey(light), ceiling=1e9)[..., 1]
    assert (
        np.abs(np.diff(picture[45:160, 240:330], axis=0))[np.r_[:12, 97:112]].mean(axis=1).min() > 2
    )


def test_tones_are_made_to_rise_as_the_isotonic_formula_says():
    tones, weights = np.random.default_rng(0).uniform(0.1, 2, (2, 6, 9)).astype(np.float32)
    expected = [
        [
            max(
                min(np.average(row[a:b], weights=shares[a:b]) for b in range(at + 1, 10))
                for a in range(at + 1)
            )
            for at in range(9)
        ]
        for row, shares in zip(tones, weights, strict=True)
    ]
    fit_isotonic(tones, weights)
    assert np.allclose(tones, expected, atol=1e-5)


@every_mapper
def test_a_sphere_has_no_seam_and_no_pinch(mapper):
    light = np.tile(LIGHT[:240, :1] ** 0.3, (1, 480, 1))
    light[:4] = light[0, 0]
    light[10:200, 6:90] *= 2**5
    light[100:200, 400:470] *= LIGHT[100:200, :70]
    picture = shown(light, mapper, wraps=True)
    assert np.abs(picture[:, 0] - picture[:, -1]).max() <= 2
    assert np.ptp(picture[0], axis=0).max() <= 2


@every_mapper
def test_pictures_of_a_set_agree_where_they_overlap(mapper):
    light = (
        np.tile(LIGHT, (1, 2, 1))[:, :720] * np.geomspace(1, 300, 720, dtype=np.float32)[:, None]
    )
    parts = [Radiance(np.ascontiguousarray(light[:, at : at + 440])) for at in (0, 280)]

    def step(shared):
        left, right = (
            analyse(each, ToneOptions(mapper), shared=shared).apply(each.pixels) for each in parts
        )
        return np.abs(left[:, 280:].astype(int) - right[:, :160]).mean()

    assert step(meter_set(parts)) < 2 and step(None) > 20


def test_night_stays_night_and_snow_stays_light():
    night = LIGHT**0.5
    night[::40, ::5] *= 2000
    assert np.median(shown(night, unit_exposure=8.0)) < 85
    assert np.median(shown(LIGHT**0.15, unit_exposure=1e-5)) > 140


def oklab_hue(light):
    """As an angle in the complex plane. Unlike HSV's, it follows the eye as colours pale."""
    to_cones = [[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]]
    opponents = [1.9780 + 0.0259j, -2.4286 + 0.7828j, 0.4506 - 0.8087j]
    return np.cbrt(light @ np.transpose(to_cones)) @ opponents


@pytest.mark.parametrize("colour", [(1, 0.4, 0.05), (0.1, 0.3, 1), (0.2, 0.35, 1), (1, 0.1, 0.5)])
def test_hue_holds_on_the_way_to_white(colour):
    ramp = (np.geomspace(0.1, 3, 50)[None, :, None] * colour).astype(np.float32)
    tone_map = analyse(Radiance(grey(np.full((1, 50), 0.18))), ToneOptions("global"))
    screen = srgb_to_linear(tone_map.apply(ramp, dtype=np.uint16)[0] / 65535)
    assert np.abs(np.angle(oklab_hue(screen) / oklab_hue(np.array(colour)), deg=True)).max() < 3
    saturations = 1 - screen.min(axis=1) / screen.max(axis=1)
    assert saturations[-1] < 0.8 * saturations[0]


def test_a_smooth_sky_has_no_bands():
    sky = grey(np.tile(np.linspace(1, 1.1, 500), (200, 1)))
    tone_map = analyse(Radiance(sky))
    exact = tone_map.apply(sky, dtype=np.uint16).mean(axis=0) / 257
    assert np.abs(tone_map.apply(sky).mean(axis=0) - exact).max() < 0.05


@every_mapper
def test_a_sequence_does_not_flicker_when_a_lamp_blinks(mapper):
    lit = LIGHT.copy()
    lit[:60, :80] *= 500

    def swing(adaptation):
        tone_map, levels = None, []
        for frame in LIGHT, lit, LIGHT, lit:
            tone_map = analyse(
                Radiance(frame), ToneOptions(mapper), previous=tone_map, adaptation=adaptation
            )
            levels.append(tone_map.apply(frame)[200:, 240:].mean())
        return np.abs(np.diff(levels)).max()

    assert swing(0.05) < 2 and swing(1.0) > 4


@every_mapper
@pytest.mark.parametrize("shape", [(1, 1), (1, 700), (700, 2), (5, 7)])
@pytest.mark.filterwarnings("error")
def test_odd_images_are_rendered(mapper, shape):
    assert shown(np.zeros((*shape, 3)), mapper).max() == 0
    assert 100 < shown(np.full((*shape, 3), 1e20), mapper).mean() < 180
    wild = 10 ** np.random.default_rng(0).uniform(-20, 20, (*shape, 3))
    assert shown(wild, mapper).max() > 100


def test_a_black_patch_stays_black_and_does_not_sway_the_exposure():
    framed = np.pad(LIGHT, ((0, 0), (0, 120), (0, 0)))
    picture = shown(framed)
    assert picture[:, -120:].max() == 0
    assert abs(picture[:, :-120].mean() - shown(LIGHT).mean()) < 3


def test_the_reduced_copy_holds_area_means():
    large = np.random.default_rng(0).random((300, 1536, 3), np.float32)
    expected = np.asarray(Image.fromarray(large[..., 1]).reduce(3))
    assert np.allclose(reduced(large)[..., 1], expected, atol=1e-6)


@pytest.mark.parametrize(
    "wrong", [{"mapper": "vivid"}, {"exposure_ev": float("nan")}, {"strength": 2}]
)
def test_wrong_options_are_refused(wrong):
    with pytest.raises(InputError):
        ToneOptions(**wrong)
