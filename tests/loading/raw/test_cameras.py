"""The ways of particular makers, on imitations of their files."""

import struct
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from hdrstudio.core import colour
from hdrstudio.core.errors import InputError
from hdrstudio.core.geometry import Rect
from hdrstudio.loading.bracket import load_bracket
from hdrstudio.loading.formats import exif
from hdrstudio.loading.raw.container import Container, read_container
from hdrstudio.loading.raw.default_crop import default_crop
from hdrstudio.loading.raw.hevc_preview import hevc_preview
from hdrstudio.loading.raw.preview_fit import TYPICAL
from hdrstudio.loading.thumbnail import read_thumbnail
from tests.loading.raw import maker_files
from tests.loading.raw.dng_writer import BLACK, SRGB_TO_CAMERA, WHITE, expose, write_dng
from tests.loading.samples import HEIC, load_alone, save_bytes

TO_SRGB = colour.conversion_matrix(colour.REC2020, colour.SRGB)
PATCHES = np.random.default_rng(0).uniform(0.04, 0.5, (8, 12, 3))
CHART = PATCHES.repeat(32, 0).repeat(32, 1)
# Through a camera's contrast curve.
PREVIEW = np.rint(255 * np.sin(np.pi / 2 * CHART[::2, ::2] ** 0.7)).astype(np.uint8)


def patches_of(frame):
    return frame.pixels[16::32, 16::32] / 65535 @ TO_SRGB.T


def load_twice(path):
    return load_bracket([path, save_bytes(path.with_name("copy"), path.read_bytes())])


def test_an_unlisted_cameras_matrix_is_fitted_to_its_preview(tmp_path):
    bracket = load_twice(maker_files.write_nef(tmp_path / "a.NEF", expose(CHART), PREVIEW))
    found = patches_of(bracket.frames[0])
    assert np.abs(found * PATCHES.mean() / found.mean() - PATCHES).max() < 0.01
    assert "no colour matrix for NIKON Z99, so one was fitted" in bracket.notices[0]


@pytest.mark.parametrize("preview", [PREVIEW[..., [1, 1, 1]], PREVIEW[::-1]])
def test_a_preview_that_proves_nothing_leaves_a_typical_matrix(preview, tmp_path):
    bracket = load_twice(maker_files.write_nef(tmp_path / "a.NEF", expose(CHART), preview))
    found, expected = patches_of(bracket.frames[0]), PATCHES @ (TYPICAL @ SRGB_TO_CAMERA).T
    assert np.abs(found * expected.mean() / found.mean() - expected).max() < 0.01
    assert "a typical camera's is used" in bracket.notices[0]


def test_sonys_small_raw_is_not_balanced_twice(tmp_path):
    frame = load_alone(maker_files.write_small_arw(tmp_path / "a.ARW", (0.2, 0.2, 0.2)))
    assert frame.linear and np.allclose(frame.pixels / 65535, 0.2 / 0.99, rtol=0.01)
    assert np.allclose(frame.camera.neutral, [1024 / 2400, 1, 1024 / 1400])


def test_nikons_small_raw_is_not_balanced_twice(tmp_path):
    grey = (1500 | 1500 << 12 | 2048 << 24 | 2048 << 36).to_bytes(6, "little")  # Y, Y, Cb and Cr
    path = maker_files.write_nef(
        tmp_path / "a.NEF", np.zeros((256, 384)), PREVIEW, model="NIKON D810", data=grey * 128 * 384
    )
    pixels = load_alone(path).pixels[8:-8, 8:-8]
    assert np.ptp(pixels) < 0.01 * pixels.min() and 0.1 < pixels.min() / 65535 < 0.8


def test_small_raws_with_differing_balances_are_brought_to_one(tmp_path):
    paths = [
        maker_files.write_small_arw(
            tmp_path / f"{red}.ARW", (red / 1e4, 0.2, 0.2), (red, 1024, 1400)
        )
        for red in (1800, 2000, 2400)
    ]
    assert all(np.allclose(f.pixels / 65535, 0.202, rtol=0.01) for f in load_bracket(paths).frames)


def test_a_four_colour_sensor(tmp_path):
    filters = np.array([[0.1, 0.8, 0.1], [0.5, 0.05, 0.45], [0.05, 0.5, 0.45], [0.45, 0.5, 0.05]])
    light, neutral = CHART.copy(), np.array([0.6, 0.7, 0.9, 1.0])
    light[:32, :32] = 9
    rows, columns = np.indices(light.shape[:2])
    signal = (light @ filters.T * neutral)[rows, columns, 2 * (rows % 2) + columns % 2]
    values = np.rint(BLACK + signal.clip(0, 1) * (WHITE - BLACK)).astype(np.uint16)
    from_xyz = neutral[:, None] * filters @ np.linalg.inv(colour.rgb_to_xyz(colour.SRGB))
    tags = [
        (33422, "B", 4, (1, 4, 3, 5)),
        (50710, "B", 4, (1, 4, 3, 5)),
        (50721, "2i", 12, [n for v in from_xyz.ravel() for n in (round(v * 1e4), 10000)]),
    ]
    frame = load_alone(write_dng(tmp_path / "a", values, as_shot=neutral, more_tags=tags))
    assert np.all(frame.pixels[:32, :32] == 65535)
    assert np.abs(patches_of(frame) * 0.99 - PATCHES)[1:].max() < 0.005


def lens_of(path):
    return exif.parse_block(load_alone(path).exif).lens


def test_the_lens_is_named_from_maker_notes(tmp_path):
    values, note = expose(CHART), maker_files.nikon_note(18, 70, 3.5, 4.5)
    nef = maker_files.write_nef(tmp_path / "a.NEF", values, PREVIEW, note=note)
    assert lens_of(nef) == "18.0-70.0 mm f/3.5-4.5"
    name = "OLYMPUS M.12-40mm F2.8"
    for header in b"OLYMPUS\0II\3\0", b"OM SYSTEM\0\0\0II\4\0":
        assert (
            lens_of(maker_files.write_orf(tmp_path / "a.ORF", values, name, header=header)) == name
        )
    name = "LUMIX G 20/F1.7"
    assert (
        lens_of(maker_files.write_rw2(tmp_path / "a.RW2", name, Image.fromarray(PREVIEW))) == name
    )


def test_files_that_are_cut_short_are_refused(tmp_path):
    for path in (
        maker_files.write_rw2(tmp_path / "a.RW2", "LUMIX G", Image.fromarray(PREVIEW)),
        maker_files.write_orf(tmp_path / "a.ORF", expose(CHART), "M.25mm"),
    ):
        with pytest.raises(InputError, match="is cut short"):
            load_alone(save_bytes(path, path.read_bytes()[:-2000]))
    cr3 = struct.pack(">I12sI4s92x", 16, b"ftypcrx ", 100, b"mdat")
    raf = b"FUJIFILM".ljust(100) + struct.pack(">II92x", 108, 92)
    for data in cr3, raf:
        assert not read_container(save_bytes(tmp_path / "a", data)).is_cut_short
        assert read_container(save_bytes(tmp_path / "a", data[:-1])).is_cut_short


@pytest.mark.parametrize("model", ["NIKON Z 9", "NIKON Z50_2"])
def test_high_efficiency_is_named(model, tmp_path):
    data = b"\xff\x10\xff\x50\0\x22CONTACT_INTOPIX_".ljust(50_000, b"\1")
    path = maker_files.write_nef(tmp_path / "a.NEF", expose(CHART), PREVIEW, model=model, data=data)
    with pytest.raises(InputError, match=r"a\.NEF: it uses Nikon's High Efficiency.*Lossless"):
        load_alone(path)
    assert read_thumbnail(path, 96).shape == (64, 96, 3)


def test_gopros_compression_is_named(tmp_path):
    path = maker_files.with_compression(write_dng(tmp_path / "a.GPR", expose(CHART)), 9)
    with pytest.raises(InputError, match=r"a\.GPR: it uses GoPro's GPR.*Convert it"):
        load_alone(path)


@pytest.mark.parametrize(
    ("crop", "fujifilm", "expected"),
    [
        ((156, 58, 6720, 4480), False, Rect(10, 10, 6720, 4480)),
        ((156, 58, 6719, 4479), False, Rect(9, 9, 6720, 4480)),  # LibRaw rounded an odd start up
        ((156, 60, 6718, 4475), True, Rect(8, 7, 6720, 4480)),
        ((0, 0, 0, 0), False, Rect(0, 0, 6742, 4498)),
        ((0, 0, 160, 120), False, Rect(0, 0, 6742, 4498)),
    ],
)
def test_the_crop_that_libraw_reports(crop, fujifilm, expected):
    names = "crop_left_margin", "crop_top_margin", "crop_width", "crop_height"
    sizes = SimpleNamespace(left_margin=146, top_margin=48, width=6742, height=4498)
    vars(sizes).update(zip(names, crop, strict=True))
    assert default_crop(sizes, Container(is_fujifilm=fujifilm)) == expected


def hevc_thumbnail_box():
    """A CR3's THMB box with the 192×128 picture of the HEIC sample."""

    def box(name, body):
        return struct.pack(">I4s", 8 + len(body), name) + body

    data = HEIC.read_bytes()
    at, coded = data.index(b"hvcC") - 4, data[data.index(b"mdat") + 4 :]
    parts = (
        box(b"CISZ", struct.pack(">4xII", 192, 128))
        + data[at : at + int.from_bytes(data[at : at + 4])]
    )
    parts += box(b"IMGD", bytes(4) + coded[: 4 + int.from_bytes(coded[:4])])
    return box(b"THMB", struct.pack(">B3xHHHHI", 1, 2, 192, 128, 0xFFFF, len(parts)) + parts)


def test_an_hevc_thumbnail_is_decoded_as_pq():
    picture = hevc_preview(bytes(99) + hevc_thumbnail_box(), 144)
    assert picture.pixels.shape == (128, 192, 3)
    assert picture.pixels[20, 20].min() > 40 and picture.pixels[100, 20].max() < 0.1
    assert hevc_preview(hevc_thumbnail_box()[:-40], 144) is None
