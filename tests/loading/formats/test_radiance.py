from dataclasses import astuple
from datetime import datetime

import imagecodecs
import numpy as np
import OpenEXR
import pytest

from hdrstudio.core import colour
from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Exposure
from hdrstudio.core.radiance import Radiance
from hdrstudio.loading.bracket import load_bracket
from hdrstudio.loading.discovery import find_photographs
from hdrstudio.loading.header import read_header
from hdrstudio.pipeline.export import export_merged
from tests.loading.samples import LINEAR, load_alone, save, save_bytes, save_exr

ACES = (0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.077, 0.32168, 0.33767)


def window(left, top, right, bottom):
    return np.array([left, top], np.int32), np.array([right, bottom], np.int32)


@pytest.mark.parametrize("points", [ACES, tuple(np.ravel(astuple(colour.REC2020)).tolist())])
def test_openexr_is_linear_in_its_own_primaries(points, tmp_path):
    frame = load_alone(save_exr(tmp_path / "a.exr", {"RGB": LINEAR * 9}, chromaticities=points))
    assert frame.linear and np.array_equal(frame.pixels, LINEAR * 9)
    assert np.ravel(astuple(colour.primaries_of(frame.icc))) == pytest.approx(points, abs=2e-4)


def test_absurd_primaries_are_told_of(tmp_path):
    paths = [save_exr(tmp_path / n, {"RGB": LINEAR}, chromaticities=(0.0,) * 8) for n in "ab"]
    assert "a states primaries that cannot be used" in load_bracket(paths).notices[0]


def test_openexr_s_attributes_give_the_exposure(tmp_path):
    path = save_exr(
        tmp_path / "a.exr", {"RGB": LINEAR}, expTime=0.004, aperture=5.6, isoSpeed=200.0,
        capDate="2024:05:06 07:08:09", cameraModel="Größe 1",
    )  # fmt: skip
    header = read_header(path)
    assert header.exposure == Exposure(0.004, 5.6, 200) and header.camera == "Größe 1"
    assert header.captured == datetime(2024, 5, 6, 7, 8, 9)


def test_the_display_window_is_the_picture(tmp_path):
    windows = {"dataWindow": window(-8, 10, 119, 105), "displayWindow": window(0, 0, 127, 95)}
    frame = load_alone(save_exr(tmp_path / "a.exr", {"RGB": LINEAR}, **windows))
    assert np.array_equal(frame.pixels[10:, :120], LINEAR[:86, 8:])
    assert frame.opaque[10:, :120].all() and frame.opaque.sum() == 86 * 120


def test_a_renderer_s_layer_is_found_and_its_alpha_divided_out(tmp_path):
    channels = {f"View.Combined.{name}": 0.75 * LINEAR[..., at] for at, name in enumerate("RGB")}
    channels |= {f"View.Albedo.{name}": 0 * LINEAR[..., 0] for name in "RGB"}
    channels["View.Combined.A"] = np.full(LINEAR.shape[:2], 0.75, np.float32)
    assert load_alone(save_exr(tmp_path / "a.exr", channels)).pixels == pytest.approx(LINEAR)


def test_luminance_and_chroma_become_rgb(tmp_path):
    light = (LINEAR + 0.01) @ colour.rgb_to_xyz(colour.SRGB)[1].astype(np.float32)
    red, blue = ((LINEAR[..., at] + 0.01) / light - 1 for at in (0, 2))
    frame = load_alone(save_exr(tmp_path / "a.exr", {"Y": light, "RY": red, "BY": blue}))
    assert np.abs(frame.pixels - 0.01 - LINEAR).max() < 1e-5
    grey = load_alone(save_exr(tmp_path / "b.exr", {"Y": light}))
    assert np.array_equal(grey.pixels[..., 2], light)


def test_a_part_without_a_picture_is_passed_over_or_refused(tmp_path):
    depth = {"Z": LINEAR[..., 0].copy()}
    parts = [OpenEXR.Part({}, depth, "depth"), OpenEXR.Part({}, {"RGB": LINEAR}, "beauty")]
    OpenEXR.File(parts).write(str(tmp_path / "a.exr"))
    assert np.array_equal(load_alone(tmp_path / "a.exr").pixels, LINEAR)
    with pytest.raises(InputError, match="no RGB or Y channels"):
        load_alone(save_exr(tmp_path / "b.exr", {"Z": LINEAR[..., 0]}))


@pytest.mark.parametrize(
    ("size", "stored"),
    [
        ("-Y 96 +X 128", LINEAR),
        ("+Y 96 -X 128", LINEAR[::-1, ::-1]),
        ("+X 128 +Y 96", LINEAR[::-1].swapaxes(0, 1)),
        ("-X 128 -Y 96", LINEAR[:, ::-1].swapaxes(0, 1)),
    ],
)
@pytest.mark.parametrize("rle", [True, False])
def test_radiance_is_read_upright_in_its_primaries(size, stored, rle, tmp_path):
    header = f"#?RADIANCE\nPRIMARIES= .68 .32 .265 .69 .15 .06 .3127 .329\n\n{size}\n"
    body = imagecodecs.rgbe_encode(stored.copy(), header=False, rle=rle, out=99_999)
    frame = load_alone(save_bytes(tmp_path / "a.hdr", header.encode() + body))
    assert frame.linear and colour.primaries_of(frame.icc) == colour.DISPLAY_P3
    assert np.abs(frame.pixels - LINEAR).max() < 0.008


def test_xyze_becomes_rgb(tmp_path):
    xyz = (LINEAR @ colour.rgb_to_xyz(colour.REC2020).T).astype(np.float32)
    data = imagecodecs.rgbe_encode(xyz).replace(b"rle_rgbe", b"rle_xyze")
    assert np.abs(load_alone(save_bytes(tmp_path / "a.hdr", data)).pixels - LINEAR).max() < 0.02


def test_merged_images_do_not_join_a_bracket(tmp_path):
    frames = [save_exr(tmp_path / f"{n}.exr", {"RGB": LINEAR * n}) for n in (1, 2)]
    ours = [export_merged(Radiance(LINEAR), tmp_path / n) for n in ("1_hdr.exr", "x.hdr")]
    assert find_photographs([tmp_path]) == find_photographs([tmp_path / "*.exr"]) == frames
    with pytest.raises(InputError, match=r"x\.hdr: it is an already merged"):
        load_bracket([*frames, ours[1]])
    # Beside other photographs, anybody's radiance map is a result, and a WebP twin is a copy.
    photographs = [save(tmp_path / name) for name in ("a.jpg", "b.webp", "a.webp")]
    assert find_photographs([tmp_path]) == photographs[:2]
