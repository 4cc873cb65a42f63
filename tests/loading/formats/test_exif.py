import io
import struct
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from PIL.TiffImagePlugin import IFDRational

from hdrstudio.core import colour
from hdrstudio.core.frames import Exposure
from hdrstudio.loading.formats import exif
from hdrstudio.loading.header import read_header
from hdrstudio.loading.raw import reader as raw_reader
from hdrstudio.loading.thumbnail import read_thumbnail
from tests.loading.samples import PHOTO, difference, exif_block, load_alone, save, save_bytes

FULL = exif_block(
    photo={
        0x829A: 0.004,
        0x829D: 5.6,
        0x8827: 200,
        0x9003: "2024:05:06 07:08:09",
        0x9291: "05",
        0x9204: IFDRational(-2, 3),
        0xA434: "24mm",
        0x927C: b"maker's own",
    },
    main={0x110: "Model 7 ", 0x112: 6, 0x13B: "Zoë 写".encode()},
    gps={1: "N", 2: (51.0, 30.0, 0.0)},
)


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "avif"])
def test_every_format_gives_the_header_and_a_clean_block(suffix, tmp_path):
    path = save(tmp_path / f"a.{suffix}", exif=FULL)
    header = read_header(path)
    assert (header.shape, header.camera) == ((128, 96), "Model 7")
    assert header.exposure == Exposure(0.004, 5.6, 200)
    assert header.captured == datetime(2024, 5, 6, 7, 8, 9, 50_000)
    assert header.exposure_bias_ev == pytest.approx(-2 / 3)
    block, tags = load_alone(path).exif, Image.Exif()
    tags.load(block)
    assert set(tags) == {0x110, 0x13B, 0x8769, 0x8825}
    assert tags.get_ifd(0x8769)[0xA434] == "24mm" and 0x927C not in tags.get_ifd(0x8769)
    assert tags.get_ifd(0x8825)[2] == (51, 30, 0)


def test_text_beyond_ascii_survives():
    assert "Zoë 写".encode() in exif.parse_block(FULL).clean_block()


@pytest.mark.parametrize(
    ("photo", "expected"),
    [
        ({0x829A: 0.0, 0x829D: 0.0, 0x8827: 0, 0x9201: 0.0, 0x9202: 0.0}, Exposure()),
        ({0x829A: IFDRational(1, 0), 0x829D: 4e6, 0x8827: "many"}, Exposure()),
        ({0x9201: 6.0, 0x9202: 6.0}, Exposure(1 / 64, 8)),
        ({0x8827: 65535, 0x8832: 102400}, Exposure(iso=102400)),
        ({0x8827: (400, 0)}, Exposure(iso=400)),
    ],
)
def test_exposure_values(photo, expected):
    assert exif.parse_block(exif_block(photo)).exposure == expected


def test_an_unset_clock_gives_no_time():
    assert exif.parse_block(exif_block({0x9003: "0000:00:00 00:00:00"})).captured is None


def test_a_camera_set_to_adobe_rgb_gets_its_profile(tmp_path):
    path = save(tmp_path / "a.jpg", exif=exif_block({0xA001: 0xFFFF, 0xA005: {1: "R03"}}))
    assert colour.primaries_of(load_alone(path).icc) == colour.ADOBE_RGB


@given(st.dictionaries(st.integers(6, len(FULL) - 1), st.integers(0, 255), max_size=12))
def test_damaged_exif_is_no_error(tmp_path_factory, changes):
    block = bytes(changes.get(index, byte) for index, byte in enumerate(FULL))
    path = save(tmp_path_factory.getbasetemp() / "exif.jpg")
    sound, data = load_alone(path), path.read_bytes()
    save_bytes(path, data[:2] + b"\xff\xe1" + (len(block) + 2).to_bytes(2) + block + data[2:])
    frame = load_alone(path)
    assert frame.pixels.sum() == sound.pixels.sum()
    assert (
        exif.parse_block(frame.exif).exposure.iso
        == frame.exposure.iso
        == read_header(path).exposure.iso
    )


def test_raw_containers_that_are_not_tiff(tmp_path):
    olympus = save_bytes(tmp_path / "a", b"MMOR" + FULL[10:])
    assert raw_reader._tags_in_container(olympus).exposure == Exposure(0.004, 5.6, 200)
    main, photo = exif_block({}, {0x110: "R5"}), exif_block({}, {0x829A: 0.5, 0x8827: 400})
    boxes = b"\0\0\0\x18ftypcrx CMT1" + main[6:] + b"CMT2" + photo[6:]
    tags = raw_reader._tags_in_container(save_bytes(tmp_path / "b", boxes))
    assert (tags.camera, tags.exposure) == ("R5", Exposure(0.5, None, 400))


@pytest.mark.parametrize(("size", "used"), [((64, 48), True), ((64, 64), False), ((32, 24), False)])
def test_an_embedded_preview_is_used_if_it_fits(size, used, tmp_path):
    preview = io.BytesIO()
    Image.new("RGB", size, (255, 0, 255)).save(preview, "JPEG")
    data = preview.getvalue()
    entries = struct.pack("<HHIIHHII", 0x201, 4, 1, 44, 0x202, 4, 1, len(data))
    block = b"Exif\0\0II*\0" + struct.pack("<IHIH", 8, 0, 14, 2) + entries + bytes(4) + data
    thumbnail = read_thumbnail(save(tmp_path / "a.jpg", exif=block), 48)
    plain = np.asarray(Image.fromarray(PHOTO).resize((48, 36)))
    assert (difference(thumbnail, plain).mean() > 20) == used
