import json
import shutil

import numpy as np
import pytest
import tifffile

import hdrstudio
from hdrstudio.cli.main import main
from hdrstudio.core import colour
from hdrstudio.core.errors import InputError
from hdrstudio.gui.state.opening import open_anything
from hdrstudio.loading.bracket import load_bracket
from hdrstudio.project.file import load_project, missing_photographs, relocated
from tests.loading.samples import save_bytes, save_tiff
from tests.scenes import scene, shoot

P3 = colour.display_profile(colour.DISPLAY_P3)
SHOTS = [shoot(scene((120, 160)) * gain) for gain in (0.25, 1, 4)]


def write_pages(path, pages=SHOTS, **options):
    """Pages 2, 4 and 6 are the frames; the others are thumbnails and an infrared scan."""
    path.parent.mkdir(exist_ok=True)
    with tifffile.TiffWriter(path, **options) as file:
        for at, page in enumerate(pages):
            file.write(page[::4, ::4], subfiletype=at % 2, metadata=None)
            time = (33434, "2I", 1, (4**at, 400), True)
            profile = None if at else P3
            file.write(page, subifds=1, extratags=[time], iccprofile=profile, metadata=None)
            file.write(page[::2, ::2], subfiletype=1, metadata=None)
        file.write(pages[0][..., 0], metadata=None)
    return path


@pytest.mark.parametrize("options", [{}, {"byteorder": ">"}, {"bigtiff": True}])
def test_the_full_pages_are_the_frames(options, tmp_path):
    frames = hdrstudio.load(write_pages(tmp_path / "scan.tif", **options)).frames
    assert [frame.name for frame in frames] == ["scan.tif#2", "scan.tif#4", "scan.tif#6"]
    assert [frame.exposure.shutter_s for frame in frames] == [1 / 400, 1 / 100, 1 / 25]
    assert all(map(np.array_equal, (frame.pixels for frame in frames), SHOTS))
    assert {frame.icc for frame in frames} == {P3}


def test_pages_can_be_named(tmp_path):
    path = write_pages(tmp_path / "scan [1].tif")
    assert np.array_equal(hdrstudio.load([f"{path}#6", f"{path}#2"]).frames[0].pixels, SHOTS[2])
    with pytest.raises(InputError, match=r"#9: its file has no such page.*1 to 7"):
        hdrstudio.load([f"{path}#2", f"{path}#9"])


def test_among_other_files_the_unused_pages_are_told_of(tmp_path):
    other = save_tiff(tmp_path / "b.tif", SHOTS[1], iccprofile=P3)
    bracket = load_bracket([write_pages(tmp_path / "a.tif"), other])
    assert len(bracket) == 2 and "a.tif has 3 pages, of which only the first" in bracket.notices[0]


def test_a_stack_cut_short_is_refused_rather_than_shortened(tmp_path):
    data = write_pages(tmp_path / "a.tif").read_bytes()
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        end = file.pages[5].offset
    with pytest.raises(InputError, match="cut short"):
        hdrstudio.load(save_bytes(tmp_path / "a.tif", data[:end]))


def test_the_command_line_names_each_page_and_spares_the_file(tmp_path):
    path, report = write_pages(tmp_path / "in" / "scan.tif"), tmp_path / "report.json"
    command = ["align", str(path.parent), "-o", str(path.parent), "--report", str(report)]
    for _ in "first", "again, beside its own results":
        assert main([*command, "--reference", "scan.tif#2", "--force"]) == 0
    assert sorted(each.name for each in path.parent.glob("*_aligned.tif")) == [
        f"scan_{page}_aligned.tif" for page in (2, 4, 6)
    ]
    fields = json.loads(report.read_text())
    assert fields["reference"] == 0 and fields["frames"][2]["file"] == f"{path}#6"
    before = path.read_bytes()
    assert main(["merge", str(path), "-o", str(path), "--force"]) != 0
    assert path.read_bytes() == before


def test_each_file_is_a_bracket_in_a_batch_its_project_and_the_window(tmp_path, capsys):
    card, out = tmp_path / "card", tmp_path / "out"
    paths = [write_pages(card / name) for name in ("a.tif", "b.tif")]
    for state in "done 2", "already done 2":
        assert main(["batch", str(card), "-o", str(out)]) == 0
        assert f"In all: {state}." in capsys.readouterr().out
    assert sorted(path.name for path in out.glob("*.exr")) == ["a_hdr.exr", "b_hdr.exr"]
    project = load_project(out / "batch.hdrstudio")
    assert [(stack.title, len(stack.paths)) for stack in project.stacks] == [("a", 3), ("b", 3)]
    assert open_anything([str(card)], lambda *_: None).stacks == project.stacks
    assert open_anything([str(paths[0])], lambda *_: None).stacks == project.stacks[:1]
    assert not missing_photographs(project)
    shutil.move(card, tmp_path / "moved")
    assert missing_photographs(project) and not missing_photographs(relocated(project, tmp_path))
