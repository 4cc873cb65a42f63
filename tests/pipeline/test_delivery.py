import io

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

from hdrstudio.cli.main import main
from hdrstudio.core.colour import DISPLAY_P3, REC2020, SRGB, primaries_of
from hdrstudio.core.errors import InputError
from hdrstudio.core.options.export import COLOUR_SPACES, ImageOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.pipeline.export import export_merged
from tests.loading.raw.dng_writer import expose, write_dng
from tests.scenes import scene, view

LIGHT = np.ascontiguousarray(view(scene((240, 360)), np.eye(3)), np.float32)


def exported(folder, name="a.png", light=LIGHT, primaries=SRGB, **options):
    export_merged(Radiance(light, primaries), folder / name, ImageOptions(**options), force=True)
    return Image.open(io.BytesIO((folder / name).read_bytes()))


@pytest.mark.parametrize("space", COLOUR_SPACES)
def test_every_colour_space_shows_the_same_colours_when_managed(tmp_path, space):
    usual, image = np.asarray(exported(tmp_path), float), exported(tmp_path, colour_space=space)
    profile = io.BytesIO(image.info["icc_profile"])
    managed = ImageCms.profileToProfile(image, profile, ImageCms.createProfile("sRGB"))
    assert np.abs(np.asarray(managed) - usual).mean() < 1
    assert np.array_equal(image, usual) == (space in ("srgb", "source"))


def test_a_wide_gamut_photograph_keeps_its_gamut(tmp_path):
    image = exported(tmp_path, primaries=DISPLAY_P3)
    assert primaries_of(image.info["icc_profile"]) == DISPLAY_P3


def test_eight_bits_from_raw_are_srgb_unless_asked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for stops in 0, 2:
        write_dng(tmp_path / f"{stops}.dng", expose(LIGHT * 2**stops), shutter_s=2**stops / 60)
    merge = ["merge", "0.dng", "2.dng", "--no-align", "--force", "-o"]
    for flags, primaries in ([], SRGB), (["--colour-space", "source"], REC2020):
        assert main([*merge, "a.jpg", "--long-edge", "90", *flags]) == 0
        with Image.open("a.jpg") as image:
            assert (primaries_of(image.info["icc_profile"]), image.size) == (primaries, (90, 60))
    assert main([*merge, "a.tif", "--tone-mapped"]) == 0
    with tifffile.TiffFile("a.tif") as file:
        assert primaries_of(file.pages[0].iccprofile) == REC2020


def test_a_shrunk_picture_is_the_whole_one_without_rings_round_lamps(tmp_path):
    light = LIGHT.copy()
    light[100:106, 100:106] = 1e4
    small = np.asarray(exported(tmp_path, light=light, long_edge_px=120), float)
    expected = exported(tmp_path, light=light).resize((120, 80), Image.Resampling.LANCZOS)
    assert np.abs(small - expected).mean() < 0.6
    assert np.abs(small - expected)[28:40, 28:40].max() < 12


def test_a_picture_is_never_enlarged(tmp_path):
    assert np.array_equal(exported(tmp_path, long_edge_px=4000), exported(tmp_path))


def test_even_sides_stay_even(tmp_path):
    assert exported(tmp_path, long_edge_px=100).size == (100, 66)


def test_the_gain_map_shrinks_with_its_picture(tmp_path):
    image = exported(tmp_path, "a.jpg", ultra_hdr=True, long_edge_px=120)
    data = (tmp_path / "a.jpg").read_bytes()
    gains = Image.open(io.BytesIO(data[data.rindex(b"\xff\xd8\xff") :]))
    assert (image.size, gains.size, gains.mode) == ((120, 80), (120, 80), "L")


@pytest.mark.parametrize("options", [{"colour_space": "cmyk"}, {"long_edge_px": 0}])
def test_impossible_options_are_refused(options):
    with pytest.raises(InputError, match=r"colour space|long edge"):
        ImageOptions(**options)
