"""Files from cameras, and the shared imitations of one chart."""

import struct

import numpy as np
import pytest

import hdrstudio
from hdrstudio.core import colour
from hdrstudio.core.errors import InputError
from hdrstudio.loading.header import open_source, read_header
from hdrstudio.loading.thumbnail import read_thumbnail
from tests.loading.raw.test_cameras import hevc_thumbnail_box
from tests.loading.samples import load_alone, save_bytes
from tests.scenes import SHARED_DATA, needs_shared_data

pytestmark = needs_shared_data
CAMERAS, HEADERS = SHARED_DATA / "formats/raw-cameras", SHARED_DATA / "formats/raw-headers"
CHART = {
    (240, 240): (0.30, 0.04, 0.03),
    (320, 240): (0.05, 0.22, 0.05),
    (400, 240): (0.03, 0.05, 0.28),
    (480, 240): (0.15, 0.15, 0.15),
    (35, 35): (0.15, 0.15, 0.15),
}


@pytest.mark.filterwarnings("ignore:LibRaw has no colour matrix")
@pytest.mark.parametrize(
    ("folder", "margin", "tolerance"),
    [
        ("dng-gain-map", 0, 0.003),
        ("dng-default-crop", 8, 0.003),
        ("dng-jpeg-xl", 0, 0.003),
        ("sony-medium", 0, 0.012),  # its sensor is not quite the camera's
        ("unlisted-camera", 0, 0.012),
        ("pq", 0, 0.003),
    ],
)
def test_the_chart_has_its_colours(folder, margin, tolerance):
    bracket = hdrstudio.load(SHARED_DATA.parent / "inputs" / folder)
    merged = hdrstudio.merge(bracket, align=False, times=["1/400", "1/100", "1/25"])
    assert merged.pixels.shape == (480 - 2 * margin, 720 - 2 * margin, 3)
    light = merged.pixels @ colour.conversion_matrix(merged.primaries, colour.SRGB).T
    found = np.array([light[y - 12 : y, x - 12 : x].mean((0, 1)) for x, y in CHART])
    assert np.abs(found * 0.15 / found[3, 1] - [*CHART.values()]).max() < tolerance


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("blackmagic_pocket.dng", (1080, 1920)),
        ("canon_d30_b.CRW", (1440, 2160)),
        ("canon_g1.CRW", (1536, 2048)),
        ("lg_g4_lossy_a.dng", (338, 600)),
    ],
)
def test_a_frame_has_the_cameras_size_and_looks_like_its_preview(name, shape, tmp_path):
    frame, preview = load_alone(CAMERAS / name, tmp_path), read_thumbnail(CAMERAS / name, 64)
    assert frame.shape == read_header(CAMERAS / name).shape == shape
    ys, xs = (
        ((np.arange(n) + 0.5) * side / n).astype(int)
        for n, side in zip(preview.shape, shape, strict=False)
    )
    small = colour.linear_to_srgb(frame.pixels[np.ix_(ys, xs)] / 65535)
    assert np.corrcoef(small.ravel(), preview.ravel())[0, 1] > 0.8


def test_a_phones_real_opcodes_are_understood(tmp_path):
    frame = load_alone(CAMERAS / "pixel7_gainmap.dng", tmp_path)
    gains = frame.raw.shading.gains
    assert (
        frame.shape == (494, 366) and np.allclose(gains, 1.047, atol=0.01) and frame.raw.distortion
    )


def test_headers_give_the_cameras_size_and_lens():
    assert read_header(HEADERS / "canon_r.cr3").shape == (6720, 4480)
    assert open_source(HEADERS / "nikon.nef").description.tags.lens == "18.0-70.0 mm f/3.5-4.5"


def test_the_cut_short_rw2_is_refused(tmp_path):
    with pytest.raises(InputError, match="is cut short"):
        load_alone(HEADERS / "panasonic.rw2", tmp_path)


def test_a_cr3_with_an_hevc_preview_has_a_thumbnail(tmp_path):
    data, box = (HEADERS / "canon_r.cr3").read_bytes(), hevc_thumbnail_box()
    at = data.index(b"THMB") - 4
    box = struct.pack(">I", size := int.from_bytes(data[at : at + 4])) + box[4:].ljust(
        size - 4, b"\0"
    )
    path = save_bytes(tmp_path / "a.cr3", data[:at] + box + data[at + size :])
    thumbnail = read_thumbnail(path, 144)
    assert thumbnail.shape == (144, 96, 3) and thumbnail.max() == 255 and thumbnail.min() < 60
