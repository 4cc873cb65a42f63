import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
import tifffile

from hdrstudio.cli.main import main
from hdrstudio.cli.parser import parse
from hdrstudio.core.colour import SRGB, display_profile, linear_to_srgb
from hdrstudio.core.geometry import translation
from hdrstudio.core.options.align import AlignOptions
from hdrstudio.project.file import save_project
from hdrstudio.project.model import Project, Stack
from tests.alignment.local.moving_scenes import before_a_wall, bracket_of
from tests.scenes import save_bracket, scene, shoot_bracket, view

TRUTHS = [translation(7, -4), np.eye(3), translation(-5, 9)]
BRACKET = shoot_bracket(scene(), matrices=TRUTHS)


@pytest.fixture
def photos(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return [path.name for path in save_bracket(BRACKET, tmp_path)]


def report(*arguments, status=0):
    assert main(["align", *arguments, "--report", "r.json", "--force"]) == status
    with open("r.json") as file:  # noqa: PTH123
        return json.load(file)


def merged(*arguments):
    assert main(["merge", *arguments, "-o", "m.exr", "--force"]) == 0
    return OpenEXR.File("m.exr").channels()["RGB"].pixels.astype(float)


def test_the_report_lists_frames_as_given_even_twice(photos):
    given = [photos[2], photos[0], photos[1], f"./{photos[0]}"]
    found = report(*given, "--method", "mtb", "--reference", photos[1])
    assert (found["version"], found["reference"]) == (1, 2)
    assert [frame["file"] for frame in found["frames"]] == [*given[:3], photos[0]]
    assert [frame["matrix"] for frame in found["frames"]] == [
        TRUTHS[i].tolist() for i in (2, 0, 1, 0)
    ]
    assert {frame["status"] for frame in found["frames"]} == {"ok"}


def test_aligned_tiffs_are_copies_of_the_common_area(photos, tmp_path):
    assert main(["align", "frame*.png", "-o", "out"]) == 0
    cropped = tifffile.imread(tmp_path / "out" / "frame0_aligned.tif")
    assert np.array_equal(cropped, BRACKET.frames[0].pixels[13:, :468])
    assert main(["align", *photos, "-o", "out", "--no-crop"]) == 1
    assert main(["align", *photos, "-o", "out", "--no-crop", "--force"]) == 0
    assert tifffile.imread(tmp_path / "out" / "frame0_aligned.tif").shape == (360, 480, 4)


def test_a_failed_frame_gives_status_3_and_is_left_out_with_a_notice(photos, tmp_path, capsys):
    short = "--method", "mtb", "--shift-bits", "0", "--reference", photos[1]
    assert report(*photos, *short, status=3)["frames"][2]["fault"] == "out of reach"
    assert main(["merge", *photos, *short, "-o", "m.hdr"]) == 3
    assert (tmp_path / "m.hdr").exists()
    assert "frame2.png could not be aligned and was left out" in capsys.readouterr().err


@pytest.mark.parametrize("times", ['0.5s,1/8,2"', "0EV,-2EV,+2 EV", "0,5; 0,125; 2"])
def test_times_follow_the_order_of_the_files(photos, times):
    expected = merged(*photos, "--times", "-2EV,0EV,2EV")
    assert np.allclose(
        merged(photos[1], photos[0], photos[2], "--times", times), expected, rtol=0.01
    )
    assert not np.allclose(merged(*photos, "--times", "1,2,4"), expected, rtol=0.05)


def test_a_saved_response_gives_the_same_merge(photos):
    first = merged(*photos, "--response", "debevec", "--save-response", "curve.json")
    assert np.allclose(merged(*photos, "--response", "curve.json"), first, rtol=0.02)


def test_a_project_stands_in_for_the_files(photos, tmp_path, capsys):
    stack = Stack(tuple(tmp_path / name for name in photos)).with_plan(options=AlignOptions("mtb"))
    stack = stack.placed_by_hand(0, translation(7.5, -4), 1).with_frame(2, left_out=True)
    save_project(Project((stack,)), tmp_path / "p.hdrstudio")
    assert report("p.hdrstudio")["frames"][0]["matrix"][0] == [1, 0, 7.5]
    assert report("p.hdrstudio", "--reference", photos[0])["frames"][1]["matrix"][0] == [1, 0, -7.5]
    assert merged("p.hdrstudio").shape == (356, 472, 3)
    save_project(Project((stack, stack)), tmp_path / "p.hdrstudio")
    assert main(["align", "p.hdrstudio"]) == 1
    assert "--stack" in capsys.readouterr().err
    assert main(["align", "p.hdrstudio", "--stack", "2"]) == 0


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("align frame0.png -o out", "frame0.png"),
        ("align frame0.png gone.png -o out", "gone.png"),
        ("align frame0.png cut.png -o out", "cut.png"),
        ("align frame0.png small/frame1.png -o out", "frame1.png"),
        ("align frame0.png frame1.png -o cut.png/out", "cut.png"),
        ("align frame0.png frame1.png --reference frame2.png", "frame2.png"),
        ("align frame0.png frame1.png --report frame1.png --force", "frame1.png"),
        ("merge frame0.png frame1.png -o frame1.png --force", "frame1.png"),
        ("align frame0.png frame1.png -o out --report out", "out"),
        ("align frame0.png cut.png -o small/frame0.png", "small/frame0.png"),
        ("align frame0.png frame1.png --stack 2", "--stack"),
        ("align p.hdrstudio frame1.png", "project"),
        ("batch frame0.png -o cut.png", "cut.png"),
        ("sequence frame0.png -o cut.png", "cut.png"),
        ("merge frame0.png cut.png -o m.exr --times 1,2EV", "--times"),
        ("merge frame0.png frame1.png -o m.gif", "m.gif"),
        ("merge frame0.png frame1.png -o m.exr --times 1", "--times"),
        ("merge frame0.png frame1.png -o m.exr --times 1,never", "never"),
        ("merge frame0.png frame1.png -o m.exr --response debevek", "debevek"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(photos, tmp_path, capsys, arguments, named):
    def listing():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    (tmp_path / "cut.png").write_bytes((tmp_path / photos[1]).read_bytes()[:5000])
    save_bracket(shoot_bracket(scene((90, 120)), (1, 2)), tmp_path / "small")
    before = listing()
    assert main(arguments.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line
    assert listing() == before


@pytest.mark.parametrize(
    "flags",
    ["--method sift", "--shift-bits 99", "--percentile 0", "--meth mtb", "--output=", "--report="],
)
def test_usage_errors_give_status_2_and_one_line(flags, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["align", "a.jpg", "b.jpg", *flags.split()])
    (line,) = capsys.readouterr().err.splitlines()
    assert flags.split()[0].rstrip("=") in line


@pytest.mark.parametrize(("text", "ev"), [("+2 EV", 2), ("-1EV", -1), ("-1/2", -0.5), ("1,5", 1.5)])
def test_exposure_is_read_as_people_write_it(text, ev):
    assert parse(["merge", "a", "b", "-o", "m.jpg", "--exposure", text]).exposure == ev


def test_outputs_may_be_in_the_home_folder_and_in_new_ones(photos, tmp_path, monkeypatch):
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, str(tmp_path / "home"))
    assert main(["merge", *photos, "--output=~/m.exr", "--save-response=~/new/c.json"]) == 0
    assert {path.name for path in (tmp_path / "home").rglob("*.*")} == {"m.exr", "c.json"}


def test_a_sequence_spares_a_photograph_that_is_in_no_bracket(photos, tmp_path, capsys):
    lone, _ = save_bracket(shoot_bracket(scene((90, 120)), (1, 2)), tmp_path / "small")
    before = lone.rename("frame_00001.png").read_bytes()
    assert main(["sequence", ".", "-o", ".", "--format", "png", "--force"]) == 1
    assert "never overwritten" in capsys.readouterr().err
    assert Path("frame_00001.png").read_bytes() == before


def test_a_jpeg_too_short_for_its_header_is_not_decoded(tmp_path, capsys):
    paths = save_bracket(BRACKET, tmp_path, ".jpg")
    for path in paths:
        data = bytearray(path.read_bytes()[:2000])
        size_at = data.index(b"\xff\xc0") + 5
        data[size_at : size_at + 4] = (2000).to_bytes(2) * 2
        path.write_bytes(data)
    assert main(["align", *map(str, paths)]) == 1
    assert "frame0.jpg: it is damaged or cut short (it is too short" in capsys.readouterr().err


def test_one_file_cannot_have_two_times(photos, capsys):
    assert main(["merge", *photos[:2], photos[0], "-o", "m.exr", "--times", "1,4,16"]) == 1
    assert "frame0.png: it is given twice" in capsys.readouterr().err


def test_the_summary_tells_namesakes_apart_and_claims_no_alignment(photos, tmp_path, capsys):
    save_bracket(BRACKET, tmp_path / "other")
    (tmp_path / photos[0]).replace(tmp_path / photos[1])
    names = [photos[1], str(Path("other", photos[1]))]
    merged(*names, "--no-align", "--reference", names[1])
    lines = [line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines()]
    assert lines == [[names[0], "not aligned"], [names[1], "reference"]]


def test_the_longest_name_still_gets_a_tiff(photos, tmp_path):
    long = (tmp_path / photos[0]).rename(f"{'n' * 250}.png")
    assert main(["align", str(long), photos[1], "-o", "out"]) == 0
    assert len(list((tmp_path / "out").glob("nnn*_aligned.tif"))) == 1


@pytest.mark.parametrize("white", [1, 4])
def test_float_files_with_a_tone_curve_merge_to_the_true_light(tmp_path, monkeypatch, white):
    monkeypatch.chdir(tmp_path)
    light = view(scene())
    for name, exposure in ("a.tif", 0.25), ("b.tif", 2):
        exposed = (light * exposure).clip(0, white)
        levels = (linear_to_srgb(exposed.clip(0, 1)) * exposed.clip(1)).astype(np.float32)
        tifffile.imwrite(name, levels, photometric="rgb", iccprofile=display_profile(SRGB))
    ratios = merged("a.tif", "b.tif", "--no-align", "--times", "0.25,2") / light.clip(1e-3)
    assert np.median(np.abs(ratios / np.median(ratios) - 1)) < 0.03


def test_control_characters_in_a_name_are_shown_not_obeyed(capsys):
    assert main(["align", "a\x1b[2Jb.jpg", "c.jpg"]) == 1
    assert "\x1b" not in capsys.readouterr().err


def loaded_by(*arguments):
    code = (
        "import atexit, sys; from hdrstudio.cli.main import main\n"
        "atexit.register(lambda: print('', *sys.modules)); sys.exit(main())"
    )
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, check=True)
    return set(done.stdout.decode().splitlines()[-1].split())


def test_commands_never_import_qt_and_help_not_even_numpy(photos):
    assert not {"numpy", "PySide6"} & loaded_by("--help")
    modules = loaded_by("merge", *photos, "-o", "m.exr")
    assert "numba" in modules
    assert "PySide6" not in modules


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_the_progress_bar_is_drawn_only_on_a_terminal(photos, monkeypatch, capsys):
    main(["align", *photos])
    assert capsys.readouterr().err == ""
    screen, terminal = os.openpty()
    with open(terminal, "w") as stream, monkeypatch.context() as patch:  # noqa: PTH123
        patch.setattr(sys, "stderr", stream)
        main(["align", *photos])
        assert b"% Reading photographs" in os.read(screen, 4096)
    os.close(screen)


@pytest.fixture
def parallax(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bracket = bracket_of([before_a_wall(dx) for dx in (-8, 0, 8)])
    names = [path.name for path in save_bracket(bracket, tmp_path)]
    return [*names, "--reference", names[1]]


@pytest.mark.parametrize("flags", [[], ["--method", "mtb", "--local", "on"]])
def test_the_report_gives_the_size_of_the_field(parallax, flags, capsys):
    _, reference, last = report(*parallax, *flags)["frames"]
    assert reference["field"] is None
    assert last["field"]["typical_px"] == pytest.approx(8, abs=0.5)
    assert last["remaining"]["out_share"] < 0.05
    assert "locally up to" in capsys.readouterr().out


@pytest.mark.parametrize("flags", [["--local", "off"], ["--method", "mtb"]])
def test_without_a_field_the_command_says_what_remains(parallax, flags, capsys):
    last = report(*parallax, *flags, status=3)["frames"][2]
    assert (last["field"], last["status"]) == (None, "doubtful")
    assert last["remaining"]["out_px"] == pytest.approx(8, abs=0.5)
    assert "about 8 px out of place" in "".join(capsys.readouterr())


@pytest.mark.parametrize(("flags", "removed"), [([], True), (["--no-deghost"], False)])
def test_ghosts_are_removed_unless_refused(parallax, flags, removed, capsys):
    assert main(["merge", *parallax, "--local", "off", *flags, "-o", "m.exr"]) == 3
    assert ("shows it as" in capsys.readouterr().err) == removed
