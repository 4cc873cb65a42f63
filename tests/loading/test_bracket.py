import os

import imagecodecs
import numpy as np
import pytest

from hdrstudio.core import colour
from hdrstudio.core.errors import InputError
from hdrstudio.core.runtime.progress import Cancelled
from hdrstudio.loading import header_checks
from hdrstudio.loading.bracket import load_bracket
from tests.loading.samples import (
    DEEP,
    LIGHT,
    PHOTO,
    WRITERS,
    difference,
    exif_block,
    save,
    save_bytes,
    save_tiff,
)
from tests.scenes import save_bracket, shoot, shoot_bracket

DARK, BRIGHT = shoot(LIGHT, 0.25), shoot(LIGHT, 4)
P3 = colour.display_profile(colour.DISPLAY_P3)


@pytest.fixture
def paths(tmp_path):
    return save_bracket(shoot_bracket(LIGHT, (4, 0.25, 1)), tmp_path)


def test_frames_keep_the_order_given(paths):
    heard = []
    bracket = load_bracket(paths, progress=lambda fraction, _: heard.append(fraction))
    assert [frame.path for frame in bracket.frames] == paths
    assert bracket.darkest_first == (1, 2, 0) and bracket.notices == ()
    assert heard == sorted(heard) and heard[-1] == pytest.approx(1)


def test_cancelling_is_not_taken_for_damage(paths):
    def cancel(fraction, _):
        if fraction > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        load_bracket(paths, progress=cancel)


def test_a_file_given_twice_is_used_once(paths, tmp_path):
    os.link(paths[0], tmp_path / "link.png")
    spelling = tmp_path / ".." / tmp_path.name / paths[0].name
    bracket = load_bracket([*paths, tmp_path / "link.png", spelling])
    assert [frame.path for frame in bracket.frames] == paths
    assert bracket.notices == ("frame0.png was given more than once, and is used once.",)
    with pytest.raises(InputError, match=r"frame0.*at least two"):
        load_bracket([paths[0], spelling])


def test_mixed_depths_meet_at_sixteen_bits(tmp_path):
    light = colour.srgb_to_linear(PHOTO / 255).astype(np.float32)
    files = [save(tmp_path / "a.png"), save_tiff(tmp_path / "b"), save_tiff(tmp_path / "c", light)]
    bracket = load_bracket(files)
    shallow, deep, floating = (frame.pixels for frame in bracket.frames)
    assert np.array_equal(shallow, PHOTO * np.uint16(257)) and np.array_equal(deep, DEEP)
    assert difference(floating, shallow).max() < 10
    assert not any(frame.linear for frame in bracket.frames) and len(bracket.notices) == 3


def test_mixed_profiles_meet_in_the_widest_and_stay_clipped(tmp_path):
    wide = imagecodecs.cms_transform(PHOTO, imagecodecs.cms_profile("srgb"), P3, colorspace="rgb")
    files = [save(tmp_path / "a.png"), save(tmp_path / "b.png", wide, icc_profile=P3)]
    bracket = load_bracket(files)
    converted, clipped = bracket.frames[0].pixels, PHOTO == 255
    assert [frame.icc for frame in bracket.frames] == [P3, P3]
    assert difference(converted, wide)[~clipped].max() <= 1
    assert clipped.any() and np.all(converted[clipped] == 255)
    assert bracket.notices == ("Converted to Display P3 to match the other frames: a.png.",)


def test_an_srgb_profile_and_none_are_one_space(tmp_path):
    tagged = save(tmp_path / "b.png", icc_profile=imagecodecs.cms_profile("srgb"))
    bracket = load_bracket([save(tmp_path / "a.png"), tagged])
    assert bracket.notices == () and np.array_equal(bracket.frames[0].pixels, PHOTO)


def test_raw_beside_jpeg_is_loaded_with_a_warning(tmp_path):
    bracket = load_bracket([WRITERS[kind](tmp_path / kind) for kind in ("dng", "jpeg")])
    raw, jpeg = bracket.frames
    assert (raw.icc, raw.linear) == (jpeg.icc, jpeg.linear) and "RAW" in bracket.notices[0]
    assert difference(raw.pixels, jpeg.pixels).mean() < 0.03 * 65535


def test_a_few_extra_pixels_are_trimmed(tmp_path):
    bracket = load_bracket([save(tmp_path / "a.png"), save(tmp_path / "b.png", PHOTO[:-2, :-4])])
    assert np.array_equal(bracket.frames[0].pixels, PHOTO[:-2, :-4])
    assert bracket.frames[0].pixels.flags.c_contiguous and "a.png" in bracket.notices[0]


@pytest.mark.parametrize("odd", [PHOTO[:60], np.full((128, 96, 3), 99, np.uint8)])
def test_the_frame_of_another_size_is_named(odd, paths, tmp_path):
    with pytest.raises(InputError, match=r"odd.png: it is .* but frame0.png is 128×96"):
        load_bracket([save(tmp_path / "odd.png", odd), *paths])


@pytest.mark.parametrize("usual", [1, 6])
@pytest.mark.parametrize("flipped", [3, 8])
def test_a_tag_that_flips_is_overruled(usual, flipped, tmp_path):
    files = [
        save(tmp_path / f"{index}.png", pixels, exif=exif_block(main={0x112: tag}))
        for index, (pixels, tag) in enumerate([(DARK, flipped), (PHOTO, usual), (BRIGHT, usual)])
    ]
    bracket = load_bracket(files)
    assert np.array_equal(bracket.frames[0].pixels, np.rot90(DARK, -(usual == 6)))
    assert "0.png was turned" in bracket.notices[0]


def test_differing_tags_that_are_right_are_obeyed(tmp_path):
    inverted = save(tmp_path / "b.png", np.rot90(DARK, 2), exif=exif_block(main={0x112: 3}))
    bracket = load_bracket([save(tmp_path / "a.png"), inverted])
    assert np.array_equal(bracket.frames[1].pixels, DARK) and bracket.notices == ()


@pytest.mark.parametrize("turns", [1, 3])
def test_a_flip_that_a_converter_baked_in_is_undone(turns, paths, tmp_path):
    bracket = load_bracket([*paths, save(tmp_path / "b.png", np.rot90(DARK, turns))])
    assert np.array_equal(bracket.frames[3].pixels, DARK)


def claiming_size(path, columns, rows):
    data = bytearray(save(path).read_bytes())
    start = data.index(b"\xff\xc0") + 5
    data[start : start + 4] = rows.to_bytes(2) + columns.to_bytes(2)
    return save_bytes(path, data)


def test_limits_are_refused_from_the_header(tmp_path):
    with pytest.raises(InputError, match=r"a.jpg: it is 30000×20000 .* 500 megapixels"):
        load_bracket([claiming_size(tmp_path / f"{n}.jpg", 30000, 20000) for n in "ab"])
    with pytest.raises(InputError, match=r"101 photographs .* limit of 100"):
        load_bracket([save_bytes(tmp_path / f"{n}.jpg", b"") for n in range(101)])


def test_two_hundred_megapixels_are_a_matter_of_memory_only(tmp_path, monkeypatch):
    assert header_checks.available_bytes() > 0
    monkeypatch.setattr(header_checks, "available_bytes", lambda: 2_000_000_000)
    with pytest.raises(InputError, match=r"needs about 5.2 GB of memory, and 2.0 GB is free"):
        load_bracket([claiming_size(tmp_path / f"{n}.jpg", 16320, 12240) for n in "ab"])
