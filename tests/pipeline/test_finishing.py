import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from hdrstudio.cli.main import main
from hdrstudio.core.errors import InputError
from hdrstudio.core.geometry import corners, project
from hdrstudio.core.options.export import ImageOptions
from hdrstudio.core.options.looks import LOOKS
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.pipeline.export import export_merged
from hdrstudio.project import presets
from hdrstudio.project.file import load_project
from hdrstudio.warping.framing import framed_area, straightening
from tests.scenes import save_bracket, scene, shoot_bracket

LIGHT = scene((64, 128))
PRESET_1 = Path(__file__).parents[1] / "project" / "preset-version-1.json"
EVERYTHING = ToneOptions("fusion", 0.5, 0.6, -0.5, 0.4, 0.3, 0.2, -0.1, 4300.0, 12.0)


def exported(path, light=LIGHT, options=None, **tone):
    export_merged(Radiance(light), path, options or ImageOptions(), ToneOptions(**tone), force=True)
    with Image.open(path) as image:
        return np.asarray(image).astype(int)


@given(st.integers(9, 9000), st.integers(9, 9000), st.floats(-45, 45))
def test_a_straightened_picture_has_no_empty_corner(rows, columns, degrees):
    area = framed_area((rows, columns), degrees)
    back = np.linalg.inv(straightening((rows, columns), degrees))
    points = project(back, corners(area.shape) + np.array([area.left, area.top]))
    assert (points > -1e-6).all() and (points < (columns - 1 + 1e-6, rows - 1 + 1e-6)).all()


def test_a_crop_is_that_part_of_the_whole_picture(tmp_path):
    rows, columns = LIGHT.shape[:2]
    whole, part = (
        exported(tmp_path / "a.png"),
        exported(tmp_path / "a.png", crop=(0.25, 0.5, 0.75, 1)),
    )
    expected = whole[rows // 2 :, columns // 4 : 3 * columns // 4]
    assert part.shape == expected.shape and np.abs(part - expected).max() <= 1


def test_straightening_levels_a_horizon(tmp_path):
    y, x = np.indices((300, 400))
    sky = (y - 150) < -np.tan(np.radians(5)) * (x - 200)  # it rises to the right
    light = np.where(sky, np.float32(50), np.float32(0.1))[..., None].repeat(3, axis=2)
    picture = exported(tmp_path / "a.png", light, straighten_degrees=5)[..., 1]
    horizon = (picture > (picture[0, 0] + picture[-1, 0]) / 2).sum(axis=0)
    assert np.ptp(horizon) <= 1 and picture.min() > picture[-1, 0] - 30
    assert picture.shape[1] / picture.shape[0] == pytest.approx(4 / 3, abs=0.01)


def test_a_gain_map_is_framed_and_shrunk_with_its_picture(tmp_path):
    options = ImageOptions(ultra_hdr=True, long_edge_px=100)
    picture = exported(
        tmp_path / "a.jpg", LIGHT, options, straighten_degrees=3, crop=(0, 0, 0.5, 1)
    )
    data = (tmp_path / "a.jpg").read_bytes()
    gains = Image.open(io.BytesIO(data[data.rindex(b"\xff\xd8\xff") :]))
    assert gains.size == picture.shape[1::-1] and gains.width < gains.height == 100


def test_a_picture_too_wide_for_a_jpeg_can_be_shrunk_to_one(tmp_path):
    wide = np.tile(LIGHT[:2, :256], (1, 260, 1))
    assert exported(tmp_path / "a.jpg", wide, ImageOptions(long_edge_px=4000)).shape[1] == 4000


@pytest.fixture
def shot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_bracket(shoot_bracket(scene((240, 360))), tmp_path / "in", ".jpg")
    return "in"


def test_flags_projects_batches_and_sequences_finish_alike(shot):
    flags = (
        "--look vivid --shadows -0.5 --temperature 5000K --straighten -2 --crop-to 10%,0,80%,90%"
    )
    flags = [*flags.split(), "--no-crop"]
    assert main(["merge", shot, "-o", "merged.png", *flags]) == 0
    assert main(["merge", shot, "-o", "plain.png"]) == 0
    for command in "batch", "sequence":
        assert main([command, shot, "-o", command, "--every", "3", "--format", "png", *flags]) == 0
    assert main(["merge", "batch/batch.hdrstudio", "-o", "again.png", "--no-crop"]) == 0
    tone = load_project(Path("batch/batch.hdrstudio")).stacks[0].tone
    assert (tone.shadows, tone.saturation) == (-0.5, LOOKS["vivid"].saturation)
    assert (tone.temperature_k, tone.crop) == (5000, (0.1, 0, 0.8, 0.9))
    merged, plain, *others = (
        np.asarray(Image.open(next(Path().glob(name))), float)
        for name in ("merged.png", "plain.png", "again.png", "batch/*.png", "sequence/*.png")
    )
    assert merged.shape[1] < 0.7 * plain.shape[1]
    assert (
        merged[..., 2].mean() / merged[..., 0].mean()
        > 1.1 * plain[..., 2].mean() / plain[..., 0].mean()
    )
    for other in others:
        assert np.abs(other - merged).mean() < 1


def test_finishing_that_reaches_no_file_is_told_of(shot, capsys):
    assert main(["merge", shot, "-o", "a.exr", "--temperature", "3000"]) == 0
    assert "--temperature did not change it" in capsys.readouterr().err


def test_a_saved_preset_is_a_look_by_name_or_by_file(shot, capsys):
    framed = ToneOptions(straighten_degrees=3).styled_like(EVERYTHING)
    presets.save_preset(framed, presets.preset_path(" Café & bar "))
    assert presets.named_look("café & bar") == presets.named_look(str(PRESET_1)) == EVERYTHING
    assert presets.preset_path("CAFÉ & BAR") == presets.preset_files()["Café & bar"]
    assert main(["merge", shot, "-o", "a.jpg", "--look", "sepia"]) == 1
    assert "black and white, Café & bar" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["", "../up", "a:b", ".hidden", "Vivid", "x" * 200])
def test_a_preset_cannot_have_just_any_name(name):
    with pytest.raises(InputError, match="cannot be called"):
        presets.preset_path(name)


@pytest.mark.parametrize("tone", [None, [], {"shadow": 1}, {"shadows": "dark"}])
def test_a_damaged_preset_is_named(tmp_path, tone):
    path = shutil.copy(PRESET_1, tmp_path / "mine.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"tone": tone}))
    with pytest.raises(InputError, match=r"mine\.json: it is damaged"):
        presets.load_preset(path)
