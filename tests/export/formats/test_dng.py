import os
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import rawpy
import tifffile

from hdrstudio.core.colour import (
    DISPLAY_P3,
    REC2020,
    SRGB,
    conversion_matrix,
    rgb_to_xyz,
    srgb_to_linear,
)
from hdrstudio.core.options.export import ImageOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.half_floats import to_halves
from hdrstudio.pipeline.export import export_merged
from tests.export.formats.test_merged_formats import recorded
from tests.export.samples import camera_exif, needs
from tests.loading.raw.dng_writer import BLACK, NEUTRAL, expose, write_dng
from tests.loading.samples import load_alone
from tests.scenes import scene

LIGHT = scene((45, 77))
RADIANCE = Radiance(LIGHT, DISPLAY_P3, 0.002, camera_exif())
LINEAR = ImageOptions(dng_layout="linear")
PATCHES = np.random.default_rng(0).uniform(0.08, 0.3, (4, 6, 3))
CHART = PATCHES.repeat(48, 0).repeat(48, 1)


def read_dng(path):
    with tifffile.TiffFile(path) as file:
        negative = file.pages[0].pages[0]
        tags = {tag.name: tag.value for page in (negative, file.pages[0]) for tag in page.tags}
        return negative.asarray().astype(float), tags, negative


def of_jpegs():
    return replace(RADIANCE, pixels=(CHART @ conversion_matrix(SRGB, DISPLAY_P3).T).astype("f4"))


def of_raws(folder, camera=("SONY", "ILCE-7M3"), orientation=1, light=CHART):
    """As the merge of RAW frames gives it. The sensor of a portrait saw the chart on its side."""
    light = np.rot90(light) if orientation == 6 else light
    frame = load_alone(
        write_dng(folder / "raw", expose(light), camera=camera, orientation=orientation)
    )
    return Radiance(frame.pixels / np.float32(65535), REC2020, None, frame.exif, frame.camera)


def colour_error(found):
    """Against the chart, whatever the overall gain and the few pixels that an editor trims."""
    ratios = found[20::48, 20::48] / PATCHES
    return np.abs(ratios / np.median(ratios) - 1).max()


@pytest.mark.parametrize("half", [True, False])
@pytest.mark.parametrize("layout", ["mosaic", "linear"])
def test_it_has_what_the_specification_requires(tmp_path, half, layout):
    options = ImageOptions(half_float=half, dng_layout=layout)
    path = export_merged(RADIANCE, tmp_path / "a.dng", options)
    pixels, tags, negative = read_dng(path)
    expected, white = LIGHT, np.max(tags["WhiteLevel"])
    if layout == "mosaic":
        rows, columns = np.indices(LIGHT.shape[:2])
        expected = LIGHT[rows, columns, rows % 2 + columns % 2]
        assert tags["CFAPattern"] == b"\0\1\1\2"
    assert tags["DNGVersion"] == tags["DNGBackwardVersion"] == b"\1\4\0\0"
    assert tags["UniqueCameraModel"] == tags["Make"] == "HDR Studio" and tags["Orientation"] == 1
    assert negative.subfiletype == 0 and tags["NewSubfileType"] == 1
    assert negative.photometric == (32803 if layout == "mosaic" else 34892)
    assert white / 4 < pixels.max() < white
    assert np.allclose(pixels / recorded(path, "Scale"), expected, rtol=1e-3 if half else 1e-6)
    from_xyz = np.divide(tags["ColorMatrix1"][::2], tags["ColorMatrix1"][1::2]).reshape(3, 3)
    assert np.allclose(from_xyz @ rgb_to_xyz(DISPLAY_P3), np.eye(3), atol=1e-4)
    assert 0.1 < np.median(pixels / white * 2 ** np.divide(*tags["BaselineExposure"])) < 0.3


@pytest.mark.parametrize("orientation", [1, 6])
def test_raw_frames_give_back_their_sensors_values_and_colour_tags(tmp_path, orientation):
    radiance = of_raws(tmp_path, orientation=orientation)
    cropped = replace(
        radiance, pixels=radiance.pixels[1:, 3:].copy(), camera=radiance.camera.cropped(3, 1)
    )
    pixels, tags, _ = read_dng(export_merged(cropped, tmp_path / "a.dng"))
    with tifffile.TiffFile(tmp_path / "raw") as file:
        original, values = {t.name: t.value for t in file.pages[0].tags}, file.asarray()
    ratios = pixels / ((values[1:, 3:] if orientation == 1 else values[:-3, 1:]) - BLACK)
    assert np.abs(ratios / np.median(ratios) - 1).max() < 0.002
    for name in "Make", "Model", "UniqueCameraModel", "ColorMatrix1", "Orientation":
        assert tags[name] == original[name]
    assert np.allclose(np.divide(tags["AsShotNeutral"][::2], tags["AsShotNeutral"][1::2]), NEUTRAL)


def test_a_camera_without_a_profile_of_its_own_is_named_as_adobe_does(tmp_path):
    radiance = of_raws(tmp_path, ("NIKON CORPORATION", "NIKON Z 6"))
    radiance = replace(radiance, camera=replace(radiance.camera, profile={}))
    path = export_merged(radiance, tmp_path / "a.dng")
    assert read_dng(path)[1]["UniqueCameraModel"] == "Nikon Z 6"
    assert colour_error(by_libraw(path)) < 0.01


def by_libraw(path):
    with rawpy.imread(str(path)) as raw:
        return raw.postprocess(gamma=(1, 1), no_auto_bright=True, output_bps=16, use_camera_wb=True)


@pytest.mark.parametrize("options", [ImageOptions(), ImageOptions(half_float=False), LINEAR])
def test_libraw_develops_the_right_colours(tmp_path, options):
    for number, radiance in enumerate([of_jpegs(), of_raws(tmp_path, ("FUJIFILM", "X-T3"), 6)]):
        path = export_merged(radiance, tmp_path / f"{number}.dng", options)
        assert colour_error(by_libraw(path)) < 0.01


def by_darktable(path, workflow):
    """Linear sRGB."""
    out = path.with_name(f"{path.stem}-{workflow}.tif")
    settings = [f"plugins/darkroom/workflow={workflow}", "plugins/imageio/format/tiff/bpp=32"]
    command = ["darktable-cli", path, out, "--icc-type", "LIN_REC709", "--core"]
    command += ["--configdir", path.parent, "--cachedir", path.parent, "--disable-opencl"]
    command += [word for setting in settings for word in ("--conf", setting)]
    subprocess.run([*command, "--library", ":memory:"], check=True, capture_output=True)
    return tifffile.imread(out)[..., :3]


def by_rawtherapee(path, settings=""):
    """Linear sRGB, by the file's own matrix."""
    out, profile = path.with_suffix(".tif"), path.with_suffix(".pp3")
    profile.write_text(f"[Color Management]\nInputProfile=(camera)\n{settings}")
    command = ["rawtherapee-cli", "-Y", "-t", "-b16", "-p", profile, "-o", out, "-c", path]
    folders = {"RT_SETTINGS": str(path.parent), "RT_CACHE": str(path.parent)}
    subprocess.run(command, check=True, capture_output=True, env=os.environ | folders)
    return srgb_to_linear(tifffile.imread(out) / 65535)


def with_a_lamp(radiance, brightness=300):
    radiance.pixels[44:52, 44:52] = brightness
    return radiance


@needs("darktable-cli")
def test_darktable_shows_true_colours_at_a_usable_brightness(tmp_path):
    raws = export_merged(with_a_lamp(of_raws(tmp_path, orientation=6)), tmp_path / "a.dng")
    assert colour_error(by_darktable(raws, "none")) < 0.02
    assert 0.06 < np.median(by_darktable(raws, "scene-referred")) < 0.4
    linear = export_merged(of_jpegs(), tmp_path / "b.dng", LINEAR)
    assert colour_error(by_darktable(linear, "none")) < 0.02


@needs("rawtherapee-cli")
@pytest.mark.parametrize("camera", [None, ("FUJIFILM", "X-T3"), ("SONY", "ILCE-7M3")])
def test_rawtherapee_shows_true_colours_at_a_usable_brightness(tmp_path, camera):
    radiance = of_raws(tmp_path, camera, 6) if camera else of_jpegs()
    found = by_rawtherapee(export_merged(with_a_lamp(radiance), tmp_path / "a.dng"))
    # It has its own matrix for a camera that it knows, and the simulated sensor is not that one.
    assert colour_error(found) < (0.45 if camera else 0.02) and 0.1 < np.median(found) < 0.4


def test_no_highlight_is_cut_and_the_linear_form_keeps_all_under_white(tmp_path):
    radiance = with_a_lamp(of_jpegs())
    for name, options in ("a.dng", ImageOptions()), ("b.dng", LINEAR):
        pixels, tags, _ = read_dng(path := export_merged(radiance, tmp_path / name, options))
        assert pixels.max() / recorded(path, "Scale") == pytest.approx(300, rel=1e-3)
        assert (pixels.max() < np.max(tags["WhiteLevel"])) == (options is LINEAR)


def test_half_floats_match_numpy():
    values = (2 ** np.random.default_rng(0).uniform(-30, 15.9, 9999)).astype(np.float32)
    values[:3] = 0, 2049, 2051  # nothing, and ties
    assert np.array_equal(to_halves(values), values.astype(np.float16))
    assert np.array_equal(to_halves(values, 0.25), (values / 4).astype(np.float16))
