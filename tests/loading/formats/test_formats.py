import subprocess
import sys

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageOps, PngImagePlugin

from hdrstudio.core import colour
from hdrstudio.core.arrays import full_scale
from hdrstudio.core.frames import Exposure
from hdrstudio.core.orientation import upright
from hdrstudio.loading.header import read_header
from hdrstudio.loading.thumbnail import read_thumbnail
from tests.loading.samples import (
    DEEP,
    HEIC,
    PHOTO,
    WRITERS,
    difference,
    exif_block,
    load_alone,
    save,
    save_bytes,
    save_tiff,
)

GREY = PHOTO[..., 1]
HOLE = np.pad(np.zeros((10, 20), bool), ((0, 86), (0, 108)), constant_values=True)


@pytest.mark.parametrize("kind", WRITERS)
def test_header_and_thumbnail_agree_with_the_frame_whatever_the_name(kind, tmp_path):
    path = WRITERS[kind](tmp_path / "été 写真 & [1].PNG")
    frame, header = load_alone(path), read_header(path)
    assert (header.shape, header.bytes_per_sample) == (frame.shape, frame.pixels.itemsize)
    assert header.exposure == frame.exposure
    assert frame.pixels.flags.c_contiguous and frame.path == path
    levels = frame.pixels / full_scale(frame.pixels)
    levels = colour.linear_to_srgb(levels) if frame.linear else levels
    thumbnail = read_thumbnail(path, 32)
    expected = Image.fromarray((levels * 255).astype(np.uint8)).resize(thumbnail.shape[1::-1])
    assert max(thumbnail.shape) == 32 and thumbnail.dtype == np.uint8
    assert difference(thumbnail, np.asarray(expected)).mean() < 10


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
@pytest.mark.parametrize("mode", ["RGB", "L", "P", "1", "CMYK"])
def test_colour_models_match_pillow(suffix, mode, tmp_path):
    if (suffix, mode) in [("jpg", "P"), ("png", "CMYK")]:
        pytest.skip("the format has no such mode")
    path = tmp_path / f"a.{suffix}"
    Image.fromarray(PHOTO).convert(mode).save(path)
    with Image.open(path) as image:
        assert difference(load_alone(path).pixels, np.asarray(image.convert("RGB"))).max() <= 1


@pytest.mark.parametrize(
    "options",
    [{}, {"byteorder": ">"}, {"bigtiff": True}, {"tile": (32, 48), "compression": "lzw"}],
)
def test_sixteen_bit_tiff_is_exact(options, tmp_path):
    assert np.array_equal(load_alone(save_tiff(tmp_path / "a", **options)).pixels, DEEP)


def test_other_deep_files_are_exact(tmp_path):
    planar = save_tiff(tmp_path / "a", DEEP.transpose(2, 0, 1), planarconfig="separate")
    wide = save_tiff(tmp_path / "b", DEEP.astype(np.uint32) * 65537)
    png = save_bytes(tmp_path / "c", imagecodecs.png_encode(DEEP))
    negative = save_tiff(tmp_path / "d", ~DEEP[..., 0], "miniswhite")
    for path in (planar, wide, png):
        assert np.array_equal(load_alone(path).pixels, DEEP)
    assert np.array_equal(load_alone(negative).pixels[..., 2], DEEP[..., 0])


def test_ten_bit_avif_reaches_full_scale(tmp_path):
    data = imagecodecs.avif_encode(DEEP >> 6, 100, bitspersample=10, speed=10)
    pixels = load_alone(save_bytes(tmp_path / "a", data)).pixels
    assert pixels.max() == 65535 and difference(pixels, DEEP).max() < 200


def test_heic_keeps_its_depth_colour_and_exposure(tmp_path):
    frame = load_alone(HEIC, tmp_path)
    stored = np.rot90(frame.pixels)
    assert stored.shape == (128, 192, 3) and stored[:48, :80].max() == 65535
    assert np.allclose(stored[30, 150], (40000, 12000, 12000), atol=300)
    assert len(np.unique(stored[100, :, 1])) > 120  # 8 bits would leave 63 levels
    assert colour.primaries_of(frame.icc) == colour.DISPLAY_P3
    assert frame.exposure == Exposure(0.01, 8, 100)


def test_float_is_linear_unbounded_and_finite(tmp_path):
    light = (PHOTO / 10).astype(np.float32)
    damaged = light.copy()
    damaged[0, :3, 0] = np.nan, np.inf, -1
    frame = load_alone(save_tiff(tmp_path / "a", damaged))
    assert frame.linear and np.array_equal(frame.pixels[1:], light[1:])
    assert frame.pixels[0, :3, 0].tolist() == [0, light.max(), 0]
    assert np.argwhere(~frame.opaque).tolist() == [[0, 0]]


def test_a_linear_profile_marks_the_frame_as_linear(tmp_path):
    for make, linear in [(colour.linear_profile, True), (colour.display_profile, False)]:
        frame = load_alone(save_tiff(tmp_path / "a", iccprofile=make(colour.REC2020)))
        assert (frame.linear, frame.icc) == (linear, make(colour.REC2020))


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_transparency_turns_with_the_picture(suffix, tmp_path):
    rgba = np.dstack([PHOTO, HOLE * np.uint8(255)])
    frame = load_alone(save(tmp_path / f"a.{suffix}", rgba, exif=exif_block(main={0x112: 8})))
    assert np.array_equal(frame.opaque, np.rot90(HOLE))
    assert np.array_equal(frame.pixels, np.rot90(PHOTO))


def test_extra_tiff_channels(tmp_path):
    faded = np.dstack([DEEP * 0.75, np.full(GREY.shape, 49151)]).round().astype(np.uint16)
    frame = load_alone(save_tiff(tmp_path / "a", faded, extrasamples=["assocalpha"]))
    assert frame.opaque is None and difference(frame.pixels, DEEP).max() <= 1
    selection = np.dstack([PHOTO, 0 * GREY])
    frame = load_alone(save_tiff(tmp_path / "b", selection, extrasamples=["unspecified"]))
    assert frame.opaque is None and np.array_equal(frame.pixels, PHOTO)


def test_lab_matches_littlecms(tmp_path):
    Image.fromarray(PHOTO).convert("LAB").save(tmp_path / "a.tif")
    assert difference(load_alone(tmp_path / "a.tif").pixels, PHOTO).mean() < 1


def test_a_grey_profile_is_applied(tmp_path):
    profile = imagecodecs.cms_profile("gray", gamma=1.8)
    frame = load_alone(save(tmp_path / "a.png", GREY, icc_profile=profile))
    expected = 255 * colour.linear_to_srgb((GREY / 255) ** 1.8)
    assert frame.icc is None and difference(frame.pixels[..., 0], expected).max() < 1.5


def test_a_damaged_profile_is_dropped(tmp_path):
    profile = colour.display_profile(colour.DISPLAY_P3)[:200]
    assert load_alone(save(tmp_path / "a.jpg", icc_profile=profile)).icc is None


@pytest.mark.parametrize("orientation", range(10))
@pytest.mark.parametrize("suffix", ["png", "jpg"])
def test_orientations_match_pillow(orientation, suffix, tmp_path):
    path = save(tmp_path / f"a.{suffix}", exif=exif_block(main={0x112: orientation}))
    with Image.open(path) as image:
        assert np.array_equal(load_alone(path).pixels, ImageOps.exif_transpose(image))


@pytest.mark.parametrize("orientation", [2, 6, 7])
@pytest.mark.parametrize(("mode", "suffix"), [("RGB", "avif"), ("YCbCr", "tif")])
def test_libraries_do_not_turn_a_picture_twice(orientation, mode, suffix, tmp_path):
    path, tags = tmp_path / f"a.{suffix}", exif_block(main={0x112: orientation})
    Image.fromarray(PHOTO).convert(mode).save(
        path, exif=tags, **{"avif": {"speed": 10}}.get(suffix, {})
    )
    assert difference(load_alone(path).pixels, upright(PHOTO, orientation)).mean() < 4


def test_turning_spans_tiles():
    pixels = np.random.default_rng(0).random((400, 800, 3), np.float32)
    assert np.array_equal(upright(pixels, 6), np.rot90(pixels, -1))


def test_png_exif_as_imagemagick_writes_it(tmp_path):
    block, text = exif_block(), PngImagePlugin.PngInfo()
    text.add_text("Raw profile type exif", f"\nexif\n{len(block):8}\n{block.hex()}\n", zip=True)
    assert read_header(save(tmp_path / "a.png", pnginfo=text)).exposure.shutter_s == 0.01


def test_a_developed_tiff_that_names_its_camera_is_not_raw(tmp_path):
    tags = [(271, "s", 0, "NIKON CORPORATION"), (272, "s", 0, "NIKON D700")]
    assert np.array_equal(load_alone(save_tiff(tmp_path / "a", extratags=tags)).pixels, DEEP)


def test_jpeg_quirks_lose_nothing(tmp_path):
    path = save(tmp_path / "a.jpg")
    sound, data = load_alone(path).pixels, path.read_bytes()
    scan = data.index(b"\xff\xda")
    zero_scan_range = data[: scan + 12] + b"\0" + data[scan + 13 :]  # as some phones write it
    stray_bytes = data[:scan] + b"\0\0\0" + data[scan:]
    for variant in (data[:-2], data + b"a motion photo's video", zero_scan_range, stray_bytes):
        assert np.array_equal(load_alone(save_bytes(path, variant)).pixels, sound)


def test_a_jpeg_bracket_imports_no_other_decoder(tmp_path):
    program = (
        "import sys, pathlib; from hdrstudio.loading.bracket import load_bracket;"
        "load_bracket([pathlib.Path(name) for name in sys.argv[1:]]);"
        "print({'rawpy', 'tifffile', 'pi_heif', 'imagecodecs', 'numba'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", program, *(save(tmp_path / f"{n}.jpg") for n in "ab")]
    assert subprocess.check_output(command, text=True).strip() == "set()"
