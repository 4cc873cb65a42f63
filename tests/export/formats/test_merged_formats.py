import re
from dataclasses import replace

import imagecodecs
import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image

from hdrstudio.core.colour import (
    DISPLAY_P3,
    display_profile,
    linear_profile,
    srgb_to_linear,
)
from hdrstudio.core.options.export import ImageOptions
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.pipeline.export import export_merged
from hdrstudio.tonemap.gain_map import HEADROOM_STOPS, gain_map
from hdrstudio.tonemap.mapping import analyse
from tests.export.samples import camera_exif, exiftool, needs
from tests.scenes import scene

LIGHT = scene((45, 77))
RADIANCE = Radiance(LIGHT, DISPLAY_P3, 0.002, camera_exif())


def read_exr(path):
    file = OpenEXR.File(str(path))
    return file.channels()["RGB"].pixels, file.header()


def recorded(path, name):
    return float(re.search(rf'hdrstudio:?{name}="?([-+.e\d]+)'.encode(), path.read_bytes())[1])


@pytest.mark.parametrize(("half", "dtype"), [(True, np.float16), (False, np.float32)])
def test_exr_keeps_pixels_primaries_and_scale(tmp_path, half, dtype):
    cropped = replace(RADIANCE, pixels=LIGHT[5:, 9:])
    path = export_merged(cropped, tmp_path / "é.EXR", ImageOptions(half_float=half))
    pixels, header = read_exr(path)
    assert pixels.dtype == dtype and np.array_equal(pixels, cropped.pixels.astype(dtype))
    assert header["chromaticities"][:4] == pytest.approx((*DISPLAY_P3.red, *DISPLAY_P3.green))
    assert header["hdrstudioUnitExposure"] == pytest.approx(0.002)


@pytest.mark.parametrize("magnitude", [1e6, 1e-9])
def test_half_floats_keep_ratios_at_any_magnitude(tmp_path, magnitude):
    radiance = replace(RADIANCE, pixels=LIGHT * magnitude)
    pixels, header = read_exr(export_merged(radiance, tmp_path / "a.exr"))
    scale = header["hdrstudioScale"]
    assert np.allclose(pixels.astype(float) / scale, radiance.pixels, rtol=1e-3, atol=0)
    assert header["hdrstudioUnitExposure"] == pytest.approx(0.002 * scale)


@pytest.mark.parametrize("columns", [3, 300])
def test_hdr_keeps_pixels_primaries_and_scale(tmp_path, columns):
    light = LIGHT[:, :columns].copy()
    path = export_merged(replace(RADIANCE, pixels=light), tmp_path / "a.hdr")
    found = imagecodecs.rgbe_decode(path.read_bytes())
    assert (np.abs(found - light) / light.max(axis=-1, keepdims=True)).max() < 1 / 127
    assert b"PRIMARIES=0.6800 0.3200 0.2650" in path.read_bytes()[:200]
    assert recorded(path, "UnitExposure") == 0.002


def test_float_tiff_is_exact_with_a_linear_profile(tmp_path):
    path = export_merged(RADIANCE, tmp_path / "a.tif")
    with tifffile.TiffFile(path) as file:
        assert np.array_equal(file.asarray(), LIGHT)
        assert file.pages[0].iccprofile == linear_profile(DISPLAY_P3)
    assert recorded(path, "UnitExposure") == 0.002


def test_tone_mapped_files_match_the_preview(tmp_path):
    tone = ToneOptions("fusion", exposure_ev=0.5)
    tone_map, options = analyse(RADIANCE, tone), ImageOptions(tone_mapped_tiff=True)
    deep = tifffile.imread(export_merged(RADIANCE, tmp_path / "a.tiff", options, tone_map))
    assert np.array_equal(deep, tone_map.apply(LIGHT, dtype=np.uint16))
    for name, tolerance in ("a.png", 0), ("a.jpg", 2):
        with Image.open(export_merged(RADIANCE, tmp_path / name, options, tone)) as image:
            assert np.abs(np.asarray(image, int) - tone_map.apply(LIGHT)).mean() <= tolerance
            assert image.info["icc_profile"] == display_profile(DISPLAY_P3)


@pytest.mark.parametrize("described_in", ["ISO", "XMP"])
def test_ultra_hdr_is_the_plain_jpeg_with_its_highlights_restored(tmp_path, described_in):
    plain = export_merged(RADIANCE, tmp_path / "plain.jpg")
    path = export_merged(RADIANCE, tmp_path / "a.jpg", ImageOptions(ultra_hdr=True))
    with Image.open(path) as image, Image.open(plain) as expected:
        assert np.array_equal(image, expected)
        base = srgb_to_linear(np.asarray(image)[..., 1] / 255)
    hidden = b"urn:iso:std" if described_in == "XMP" else b"ns.adobe.com/xap"
    data = path.read_bytes().replace(hidden, b"x" * len(hidden))
    boost = imagecodecs.ultrahdr_decode(data)[..., 1] / base.clip(1e-4)
    dim, bright = np.percentile(LIGHT[..., 1], [30, 99.5])
    assert np.median(boost[LIGHT[..., 1] < dim]) == pytest.approx(1, abs=0.1)
    tone_map = analyse(RADIANCE)
    meant = 2 ** (gain_map(tone_map, LIGHT, tone_map.apply(LIGHT)) / 255 * HEADROOM_STOPS)
    lights = LIGHT[..., 1] > bright
    assert np.median(meant[lights]) > 1.5
    assert np.median((boost / meant)[lights]) == pytest.approx(1, abs=0.05)


@needs("exiftool")
@pytest.mark.parametrize(
    ("name", "keep_location"), [("a.tif", True), ("a.dng", True), ("a.jpg", False), ("a.png", True)]
)
def test_exiftool_finds_the_camera_data(tmp_path, name, keep_location):
    options = ImageOptions(keep_location=keep_location)
    tags = exiftool(export_merged(RADIANCE, tmp_path / name, options))
    model = "Merged RGB" if name == "a.dng" else "Model 1"  # its colours are not the sensor's
    assert (tags["Model"], tags["LensModel"], tags["Orientation"]) == (model, "35mm F2", 1)
    assert ("GPSLatitude" in tags) == keep_location
    assert (tags.get("Error"), tags.get("Warning")) == (None, None)
