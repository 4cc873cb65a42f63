import ctypes

import imagecodecs
import numpy as np
import pytest

from hdrstudio.core import colour, icc
from hdrstudio.core.files import libjxl
from hdrstudio.loading.bracket import load_bracket
from hdrstudio.loading.formats.icc_profiles import tone_curve
from tests.loading.samples import DEEP, PHOTO, difference, load_alone, save_bytes, with_boxes

pytestmark = pytest.mark.skipif(libjxl.library() is None, reason="imagecodecs hides libjxl")


def encoded(samples, space, *, lossless=True, **fields):
    """`space` is an ICC profile or a colour encoding; `fields` are those of the header."""
    jxl, (rows, columns, channels) = libjxl.library(), samples.shape
    info, room = libjxl.BasicInfo(), ctypes.create_string_buffer(1 << 18)
    jxl.JxlEncoderInitBasicInfo(ctypes.byref(info))
    fields = {"bits_per_sample": 8 * samples.itemsize, "num_color_channels": channels} | fields
    for name, value in {"xsize": columns, "ysize": rows, **fields}.items():
        setattr(info, name, value)
    info.uses_original_profile = lossless
    with libjxl.created(jxl, "Encoder") as encoder:
        assert not jxl.JxlEncoderSetBasicInfo(encoder, ctypes.byref(info))
        if isinstance(space, bytes):
            assert not jxl.JxlEncoderSetICCProfile(encoder, space, ctypes.c_size_t(len(space)))
        else:
            assert not jxl.JxlEncoderSetColorEncoding(encoder, ctypes.byref(space))
        jxl.JxlEncoderFrameSettingsCreate.restype = ctypes.c_void_p
        settings = ctypes.c_void_p(jxl.JxlEncoderFrameSettingsCreate(encoder, None))
        jxl.JxlEncoderSetFrameDistance(settings, ctypes.c_float(0.1))
        jxl.JxlEncoderSetFrameLossless(settings, lossless)
        assert not jxl.JxlEncoderAddImageFrame(settings, *libjxl.buffer_arguments(samples))
        jxl.JxlEncoderCloseInput(encoder)
        at, left = ctypes.c_void_p(ctypes.addressof(room)), ctypes.c_size_t(len(room))
        assert not jxl.JxlEncoderProcessOutput(encoder, ctypes.byref(at), ctypes.byref(left))
    return room.raw[: len(room) - left.value]


@pytest.mark.parametrize("compressed", [False, True])
def test_exif_is_read_from_its_box(compressed, tmp_path):
    data = with_boxes(imagecodecs.jpegxl_encode(PHOTO), compressed=compressed)
    frame = load_alone(save_bytes(tmp_path / "a.jxl", data))
    assert np.array_equal(frame.pixels, PHOTO) and frame.exposure.shutter_s == 0.01
    assert frame.icc is None and not frame.linear


def test_twelve_bits_reach_full_scale_and_are_turned_upright(tmp_path):
    space = libjxl.custom_encoding(colour.DISPLAY_P3, libjxl.SRGB_CURVE)
    data = encoded(DEEP, space, bits_per_sample=12, orientation=6)
    frame = load_alone(save_bytes(tmp_path / "a.jxl", data))
    assert difference(frame.pixels, np.rot90(DEEP, -1)).max() <= 9
    assert frame.pixels.max() == 65535 and frame.icc == colour.display_profile(colour.DISPLAY_P3)


@pytest.mark.parametrize("lossless", [True, False])
def test_a_profile_s_gamut_and_light_are_kept(lossless, tmp_path):
    # With a curve for which JPEG XL has no code, so that the profile itself is stored.
    colorants = icc.read_colorants(colour.linear_profile(colour.PROPHOTO))
    profile = icc.write_profile("odd", colorants.under_d50, np.eye(3), (3, 0.7, 0.3, 0.5, 0.1))
    frame = load_alone(save_bytes(tmp_path / "a.jxl", encoded(PHOTO, profile, lossless=lossless)))
    assert colour.primaries_of(frame.icc) == colour.PROPHOTO and not frame.linear
    assert (frame.icc == profile) == lossless
    light = tone_curve(frame.icc, 256)[frame.pixels]
    assert difference(light, tone_curve(profile, 256)[PHOTO]).mean() < 0.005


@pytest.mark.parametrize("lossless", [True, False])
@pytest.mark.parametrize("channels", [1, 3])
def test_pq_becomes_linear_light(lossless, channels, tmp_path):
    codes = np.full((16, 16, channels), round(0.7518 * 65535), np.uint16)  # 1000 cd/m²
    space = libjxl.custom_encoding(colour.REC2020, libjxl.PQ, grey=channels == 1)
    frame = load_alone(save_bytes(tmp_path / "a.jxl", encoded(codes, space, lossless=lossless)))
    assert frame.linear and frame.pixels.mean() == pytest.approx(1000 / 203, rel=0.01)


def test_without_libjxl_s_interface_the_guess_is_told(tmp_path, monkeypatch):
    monkeypatch.setattr(libjxl, "library", lambda: None)
    bracket = load_bracket(
        [save_bytes(tmp_path / n, imagecodecs.jpegxl_encode(PHOTO)) for n in "ab"]
    )
    assert np.array_equal(bracket.frames[0].pixels, PHOTO)
    assert "colour space that cannot be read" in bracket.notices[0]
