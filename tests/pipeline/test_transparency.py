"""Alpha and grey, from the photographs to every output."""

from dataclasses import replace

import imagecodecs
import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image

import hdrstudio
from hdrstudio.core.options.export import ImageOptions
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.loading.bracket import load_bracket
from hdrstudio.pipeline.align import unaligned
from hdrstudio.pipeline.export import export_aligned, export_merged
from hdrstudio.project.model import Stack
from hdrstudio.tonemap.mapping import analyse
from tests.loading.samples import LIGHT, SHAPE, difference, load_alone, save
from tests.scenes import shoot

TIMES = 0.25, 1, 4
SHOTS = [shoot(LIGHT * time) for time in TIMES]
# Clear on the left, with a soft edge from column 40 to 57.
ALPHA = np.tile(((np.arange(SHAPE[1]) - 40) * 15).clip(0, 255).astype(np.uint8), (SHAPE[0], 1))


def bracket_of(folder, shots):
    return load_bracket([save(folder / f"{at}.png", each) for at, each in enumerate(shots)])


def merged(bracket):
    return hdrstudio.merge(bracket, align=False, times=TIMES, response="srgb", deghost=False)


def aligned_tiff(bracket, folder):
    return export_aligned(bracket, unaligned(bracket, Stack(()).plan), folder)[1]


@pytest.fixture(scope="module")
def layers(tmp_path_factory):
    shots = [np.dstack([each * (ALPHA > 0)[..., None], ALPHA]) for each in SHOTS]
    return bracket_of(tmp_path_factory.mktemp("layers"), shots)


@pytest.fixture(scope="module")
def cut_out(layers):
    return merged(layers)


def test_a_soft_edge_keeps_its_alpha_and_its_colour(layers, cut_out, tmp_path):
    whole = merged(bracket_of(tmp_path, SHOTS))
    assert whole.alpha is None and np.array_equal(cut_out.alpha, ALPHA)
    assert np.allclose(cut_out.pixels[:, 41:], whole.pixels[:, 41:], rtol=0.05, atol=1e-3)
    aligned = tifffile.imread(aligned_tiff(layers, tmp_path))
    assert np.array_equal(aligned[..., 3], ALPHA)
    assert np.array_equal(aligned[:, 41:, :3], SHOTS[1][:, 41:])


@pytest.mark.filterwarnings("ignore:The darker frames")
def test_what_any_frame_shows_is_opaque(tmp_path):
    alphas = [np.roll(ALPHA > 0, 10 * at, 1) * np.uint8(255) for at in range(3)]
    radiance = merged(bracket_of(tmp_path, map(np.dstack, zip(SHOTS, alphas, strict=True))))
    assert np.array_equal(radiance.alpha, np.max(alphas, axis=0))
    assert radiance.pixels[radiance.alpha > 0].max(axis=1).min() > 0


def test_each_format_that_can_holds_the_alpha(cut_out, tmp_path):
    def written(name, **options):
        return export_merged(cut_out, tmp_path / name, ImageOptions(**options), notify=pytest.fail)

    for name, options in ("a.png", {}), ("b.png", {"colour_space": "adobe"}):
        assert np.array_equal(np.array(Image.open(written(name, **options)))[..., 3], ALPHA)
    toned = tifffile.imread(written("a.tif", tone_mapped_tiff=True))
    assert np.array_equal(toned[..., 3], ALPHA * np.uint16(257))
    linear = tifffile.imread(written("b.tif"))
    assert np.array_equal(linear[..., :3], cut_out.pixels) and linear[..., 3].max() == 1
    stored = OpenEXR.File(str(written("a.exr", half_float=False))).channels()["RGBA"].pixels
    assert np.allclose(stored[..., 3], ALPHA / 255) and np.allclose(linear[..., 3], ALPHA / 255)
    assert np.allclose(stored[..., :3], cut_out.pixels * stored[..., 3:])
    deep = imagecodecs.jpegxl_decode(written("a.jxl").read_bytes())
    assert difference(deep[..., 3] / 257, ALPHA).max() < 1


@pytest.mark.parametrize("name", ["a.jpg", "a.hdr", "a.dng"])
def test_the_others_say_that_they_lose_it(name, cut_out, tmp_path):
    notices = []
    export_merged(cut_out, tmp_path / name, notify=notices.append)
    assert f"{name} cannot hold transparency" in notices[0]


@pytest.mark.parametrize("degrees", [0, 8])
def test_alpha_follows_the_framing_without_a_dark_fringe(degrees, tmp_path):
    light = np.float32(0.2) * (ALPHA > 0)[..., None].repeat(3, axis=2)
    radiance = Radiance(light, alpha=(ALPHA > 0) * np.uint8(255))
    tone = ToneOptions(straighten_degrees=degrees, crop=(0.25, 0, 0.75, 1))
    path = export_merged(radiance, tmp_path / "a.png", ImageOptions(long_edge_px=48), tone)
    picture = np.array(Image.open(path))
    edges = (picture[..., 3] < 128).sum(axis=1)
    assert edges[24] == pytest.approx(2.5 if degrees else 4.5, abs=1)
    assert (edges[0] > edges[-1] + 3) == bool(degrees)
    assert np.ptp(picture[picture[..., 3] > 30][:, :3]) <= 3


@pytest.mark.parametrize("mapper", ["local", "fusion"])
def test_transparent_parts_do_not_sway_the_rendering(mapper, cut_out):
    options, part = ToneOptions(mapper), cut_out.pixels[:, 41:].copy()
    alone = analyse(replace(cut_out, pixels=part, alpha=None), options)
    framed = analyse(cut_out, options)
    assert framed.metering.middle == pytest.approx(alone.metering.middle, abs=1e-4)
    error = difference(framed.apply(cut_out.pixels)[:, 41:49], alone.apply(part)[:, :8]).mean()
    assert error < (1 if mapper == "local" else 5)  # fusion blends over the whole frame


def test_grey_frames_give_grey_files(tmp_path):
    bracket = bracket_of(tmp_path, [each[..., 1] for each in SHOTS])
    assert np.array_equal(tifffile.imread(aligned_tiff(bracket, tmp_path)), SHOTS[1][..., 1])
    radiance = merged(bracket)
    coloured = export_merged(radiance, tmp_path / "rgb.png", ImageOptions(colour_space="srgb"))
    for name in "a.png", "a.jpg":
        with Image.open(export_merged(radiance, tmp_path / name)) as image:
            assert image.mode == "L" and image.info["icc_profile"][16:20] == b"GRAY"
        assert (
            difference(load_alone(tmp_path / name).pixels, np.array(Image.open(coloured))).mean()
            < 1.5
        )
    linear = load_alone(export_merged(radiance, tmp_path / "a.tif"))
    assert linear.grey and linear.linear and np.allclose(linear.pixels, radiance.pixels)
    assert load_alone(export_merged(radiance, tmp_path / "a.jxl")).grey
    with Image.open(export_merged(replace(radiance, alpha=ALPHA), tmp_path / "b.png")) as image:
        assert image.mode == "LA" and np.array_equal(image.getchannel("A"), ALPHA)
    tinted = export_merged(radiance, tmp_path / "c.png", tone=ToneOptions(temperature_k=9000))
    assert Image.open(tinted).mode == "RGB"
