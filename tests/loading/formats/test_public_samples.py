"""Files from other writers, against other decoders."""

import shutil
import subprocess

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from hdrstudio.core import colour
from hdrstudio.core.arrays import full_scale
from hdrstudio.loading.bracket import load_bracket
from hdrstudio.loading.discovery import find_photographs
from hdrstudio.loading.thumbnail import read_thumbnail
from tests.loading.samples import difference, load_alone
from tests.scenes import SHARED_DATA, needs_shared_data

pytestmark = needs_shared_data
FORMATS = SHARED_DATA / "formats"
IMAGEMAGICK = shutil.which("magick") or shutil.which("convert-im6")  # "convert" may be anything
LEFT_TO_PILLOW = ("ycbcr-cat.tif", "lab-a-8.tiff")  # ImageMagick takes Lab to be under D65


@pytest.mark.skipif(not IMAGEMAGICK, reason="no ImageMagick")
@pytest.mark.parametrize("folder", ["pngsuite", "tiff-depths", "tiff-misc"])
def test_pixels_match_imagemagick(folder, tmp_path):
    for path in find_photographs([FORMATS / folder]):
        if path.name in LEFT_TO_PILLOW:
            continue
        frame = load_alone(path, tmp_path)
        space = ["-colorspace"] if "separated" in path.name else ["-set", "colorspace"]
        output = ["sRGB", "-depth", "16", "-endian", "LSB", "rgba:-"]
        data = subprocess.check_output([IMAGEMAGICK, "-quiet", f"{path}[0]", *space, *output])
        expected = np.frombuffer(data, "<u2").reshape(*frame.shape, 4) / 65535
        opaque = np.full(frame.shape, True) if frame.opaque is None else frame.opaque
        levels = (frame.pixels / full_scale(frame.pixels)).clip(0, 1)
        tolerance = 0.51 / 255 if frame.pixels.itemsize == 1 else 1.51 / 65535
        assert difference(levels, expected[..., :3])[opaque].max() <= tolerance, path.name
        if frame.pixels.dtype.kind == "u":  # in floats, NaN is transparent too
            assert np.array_equal(opaque, expected[..., 3] >= 0.5), path.name


def test_subsampled_ycbcr_matches_pillow(tmp_path):
    path = FORMATS / "tiff-misc" / "ycbcr-cat.tif"
    with Image.open(path) as image:
        assert np.array_equal(load_alone(path, tmp_path).pixels, image.convert("RGB"))


def test_all_orientations_make_one_bracket():
    bracket = load_bracket(find_photographs([FORMATS / "exif-orientation" / "Landscape_*"]))
    assert len(bracket) == 9 and bracket.notices == ()
    # Each file is compressed on its own and has its number drawn on it.
    small = [frame.pixels[::8, ::8] for frame in bracket.frames]
    assert all(difference(pixels, small[1]).mean() < 5 for pixels in small)


def test_a_phone_heic_matches_its_own_thumbnail(tmp_path):
    path = FORMATS / "heic-avif" / "IMG_1034.heic"
    frame = load_alone(path, tmp_path)
    assert colour.primaries_of(frame.icc) == colour.DISPLAY_P3 and frame.exposure.iso == 80
    small = np.asarray(Image.fromarray(frame.pixels).resize((160, 120)))
    small = imagecodecs.cms_transform(
        small, frame.icc, imagecodecs.cms_profile("srgb"), colorspace="rgb"
    )
    assert difference(small, read_thumbnail(path, 160)).mean() < 5


def test_raw_files_look_like_their_previews(tmp_path):
    for path in find_photographs([FORMATS / "raw"]):
        frame, preview = load_alone(path, tmp_path), read_thumbnail(path, 64)
        green = (255 * colour.linear_to_srgb(frame.pixels[..., 1] / 65535)).astype(np.uint8)
        small = np.asarray(Image.fromarray(green).resize(preview.shape[1::-1]))
        assert np.corrcoef(small.ravel(), preview[..., 1].ravel())[0, 1] > 0.9, path.name
