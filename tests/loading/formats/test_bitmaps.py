import struct

import numpy as np
import pytest
from PIL import Image

from hdrstudio.core import colour
from hdrstudio.core.errors import InputError
from tests.loading.samples import DEEP, LINEAR, PHOTO, exif_block, load_alone, save, save_bytes

P3 = colour.display_profile(colour.DISPLAY_P3)


def test_webp_keeps_its_profile_exposure_orientation_and_alpha(tmp_path):
    alpha = np.full(PHOTO.shape[:2], 255, np.uint8)
    alpha[:10] = 0
    block = exif_block(main={0x112: 6})
    path = tmp_path / "a.webp"
    save(path, np.dstack([PHOTO, alpha]), lossless=True, exact=True, icc_profile=P3, exif=block)
    frame = load_alone(path)
    assert np.array_equal(frame.pixels, np.rot90(PHOTO, -1))
    assert np.array_equal(frame.opaque, np.rot90(alpha, -1) > 0)
    assert (frame.icc, frame.exposure.shutter_s) == (P3, 0.01)


@pytest.mark.parametrize("mode", ["RGB", "L", "P", "1"])
@pytest.mark.parametrize("name", ["a.bmp", "a.pnm"])
def test_shallow_files_are_read_as_pillow_shows_them(mode, name, tmp_path):
    image = Image.fromarray(PHOTO).convert(mode)
    (image.convert("RGB") if (mode, name) == ("P", "a.pnm") else image).save(tmp_path / name)
    assert np.array_equal(load_alone(tmp_path / name).pixels, image.convert("RGB"))


def test_a_bmp_s_embedded_profile_is_used(tmp_path):
    pixels = PHOTO[::-1, :, ::-1].tobytes()
    info = struct.pack(
        "<IiiHH40x4s52xII4x", 124, 128, 96, 1, 24, b"DEBM", 124 + len(pixels), len(P3)
    )
    data = b"BM" + struct.pack("<I4xI", 0, 138) + info + pixels + P3
    frame = load_alone(save_bytes(tmp_path / "a.bmp", data))
    assert frame.icc == P3 and np.array_equal(frame.pixels, PHOTO)


@pytest.mark.parametrize("white", [100, 255, 1023, 4000, 65535])
@pytest.mark.parametrize("form", ["binary", "windows", "text"])
def test_a_ppm_s_highest_value_becomes_full_scale(white, form, tmp_path):
    codes = np.rint(DEEP / 65535 * white).astype(">u2" if white > 255 else "u1")
    data = f"P6\n# made by a scanner\n128 96\n{white}\n".encode()
    if form == "text":
        data = data.replace(b"P6", b"P3") + " ".join(map(str, codes.ravel())).encode()
    else:
        data = (data.replace(b"\n", b"\r\n") if form == "windows" else data) + codes.tobytes()
    pixels = load_alone(save_bytes(tmp_path / "a.ppm", data)).pixels
    assert pixels.itemsize == codes.itemsize
    assert np.abs(pixels - codes / white * np.iinfo(pixels.dtype).max).max() <= 0.501


def test_values_beyond_a_pgm_s_range_are_refused(tmp_path):
    data = b"P5 128 96 1023\n" + DEEP[..., 1].astype(">u2").tobytes()
    with pytest.raises(InputError, match="beyond its stated range"):
        load_alone(save_bytes(tmp_path / "a.pgm", data))


@pytest.mark.parametrize(("scale", "dtype"), [("-1.0", "<f4"), ("1", ">f4")])
@pytest.mark.parametrize("kind", "Ff")
def test_pfm_is_linear_and_stored_from_the_bottom(scale, dtype, kind, tmp_path):
    light = 7 * (LINEAR if kind == "F" else LINEAR[..., 1:2])
    data = f"P{kind}\n128 96\n{scale}\n".encode() + light[::-1].astype(dtype).tobytes()
    frame = load_alone(save_bytes(tmp_path / "a.pfm", data))
    assert frame.linear and np.array_equal(frame.pixels, np.broadcast_to(light, LINEAR.shape))
