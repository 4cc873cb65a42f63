import json
from dataclasses import replace

import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image

from hdrstudio.cli.main import main
from hdrstudio.core.masks import Box, SourceMark
from hdrstudio.core.options.export import ImageOptions
from hdrstudio.core.options.merge import MergeOptions
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.panorama.gpano import tagged_sphere
from hdrstudio.core.panorama.sphere import Sphere
from hdrstudio.core.xmp import GPANO
from hdrstudio.loading.formats.properties.xmp import parse_packet
from hdrstudio.loading.header import open_source
from hdrstudio.pipeline.align import align_bracket, unaligned
from hdrstudio.pipeline.export import export_merged
from hdrstudio.pipeline.merge import merge_bracket
from tests.spheres import WHOLE, look, room, rotation, save_spheres, shoot_spheres

WALLS, MIDDLE = room(), AlignPlan(reference=1)
TURNS = rotation(140, 12, -20), None, rotation(-4, 2, 1)


def bracket_of(sphere, turns=TURNS):
    return shoot_spheres([look(WALLS, sphere, turn) for turn in turns], sphere)


@pytest.fixture(scope="module")
def radiance():
    bracket = bracket_of(WHOLE)
    return merge_bracket(bracket, align_bracket(bracket, MIDDLE)).radiance


def properties_of(path):
    if path.suffix == ".exr":
        return parse_packet(OpenEXR.File(str(path)).header()["xmp"])
    if path.suffix == ".dng":
        with tifffile.TiffFile(path) as file:
            return parse_packet(file.pages[0].tags[700].value)
    return open_source(path).description.properties


def test_the_merge_is_the_whole_sphere_and_right_at_the_join_and_the_poles(radiance):
    assert radiance.wraps
    stops = np.log2(radiance.pixels[..., 1] / look(WALLS, WHOLE)[..., 1])
    errors = np.abs(stops - np.median(stops))
    for where in errors, errors[:, 0], errors[:, -1], errors[0], errors[-1]:
        assert where.mean() < 0.06


@pytest.mark.parametrize(
    ("name", "options", "width"),
    [
        *((f"a.{suffix}", {}, 512) for suffix in ("jpg", "png", "tif", "dng", "exr")),
        ("a.tif", {"tone_mapped_tiff": True, "long_edge_px": 302}, 302),
        ("a.jpg", {"ultra_hdr": True, "long_edge_px": 301}, 300),
    ],
)
def test_outputs_are_tagged_with_their_own_size(radiance, tmp_path, name, options, width):
    path = export_merged(radiance, tmp_path / name, ImageOptions(**options))
    tags = properties_of(path)
    assert tags[GPANO, "ProjectionType"] == "equirectangular"
    assert tags[GPANO, "FullPanoWidthPixels"] == str(width)
    assert tags[GPANO, "CroppedAreaImageHeightPixels"] == str(width // 2)
    if "long_edge_px" in options:
        assert open_source(path).description.stored_shape == (width // 2, width)


def test_a_crop_moves_the_tags_and_straightening_ends_them(radiance, tmp_path):
    path = export_merged(radiance, tmp_path / "a.png", tone=ToneOptions(crop=(0.25, 0.5, 0.75, 1)))
    assert tagged_sphere(properties_of(path), (128, 256)) == Sphere((128, 256), 512, 256, 128, 128)
    notices, turned = [], ToneOptions(straighten_degrees=2)
    path = export_merged(radiance, tmp_path / "b.png", tone=turned, notify=notices.append)
    assert not properties_of(path)
    assert "no longer tagged" in notices[0]


@pytest.mark.parametrize(
    "sphere",
    [Sphere((140, 640), 640, 320, 0, 70), Sphere((150, 480), 720, 360, 90, 100)],
    ids=["ring", "strip"],
)
def test_a_partial_panorama_is_cropped_to_what_all_frames_cover(sphere):
    bracket = bracket_of(sphere, (rotation(8, 3, 0), None, rotation(0, 0, 2)))
    merged = merge_bracket(bracket, align_bracket(bracket, MIDDLE))
    area, cut = merged.area, sphere.cropped(merged.area)
    assert (area.width == sphere.shape[1]) == merged.radiance.wraps == sphere.wraps
    assert 5 < sphere.shape[0] - area.height < 20
    assert tagged_sphere(merged.radiance.xmp, area.shape) == cut
    truth = look(WALLS, sphere)[area.top :, area.left :][: area.height, : area.width]
    stops = np.log2(merged.radiance.pixels[..., 1] / truth[..., 1])
    assert np.abs(stops - np.median(stops)).mean() < 0.06


def test_a_painted_area_holds_up_to_the_join():
    light = look(WALLS, WHOLE)
    other = light.copy()
    other[100:160, :60] = 0.5
    bracket, marks = (
        shoot_spheres([other, light, light]),
        (SourceMark(Box((0, 100), (60, 160)), 0),),
    )
    merged = merge_bracket(bracket, unaligned(bracket, MIDDLE), MergeOptions(sources=marks))
    painted = merged.radiance.pixels[115:145, 6:45, 1]
    assert painted.std() < 0.1 * painted.mean()


def test_aligned_frames_have_the_pose_of_the_reference_and_the_report_their_rotations(tmp_path):
    bracket = bracket_of(WHOLE)
    frames = tuple(
        replace(frame, xmp={**frame.xmp, (GPANO, "PoseHeadingDegrees"): str(index)})
        for index, frame in enumerate(bracket.frames)
    )
    paths, out = save_spheres(replace(bracket, frames=frames), tmp_path), tmp_path / "out"
    flags = "-o", out, "--reference", paths[1], "--report", out / "r.json", "--diagnostics", out
    assert main(["align", *map(str, (*paths, *flags))]) == 0
    for path in paths:
        aligned = out / f"{path.stem}_aligned.tif"
        assert tifffile.imread(aligned).shape == (256, 512, 3)
        assert properties_of(aligned)[GPANO, "PoseHeadingDegrees"] == "1"
    dark = json.loads((out / "r.json").read_text())["frames"][0]
    angles = [dark["rotation"][f"{name}_degrees"] for name in ("yaw", "pitch", "roll")]
    assert angles == pytest.approx([140, 12, -20], abs=0.1)
    before, after = (
        np.asarray(Image.open(out / f"frame0_difference_{when}.png"))
        for when in ("before", "after")
    )
    assert after.mean() < before.mean() / 8
