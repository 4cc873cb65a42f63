import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from hdrstudio.cli.align_image_stack import main
from hdrstudio.core.alignment.result import Status
from hdrstudio.core.geometry import translation
from hdrstudio.pipeline.align import align_bracket
from tests.scenes import save_bracket, scene, shoot, shoot_bracket

BRACKET = shoot_bracket(scene(), (1, 4, 0.25), [None, translation(7, -4), translation(-5, 9)])


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Neither by name nor by exposure, and marked as turned."""
    monkeypatch.chdir(tmp_path)
    paths = save_bracket(BRACKET, tmp_path, ".jpg")
    for path, frame, name in zip(paths, BRACKET.frames, "bca", strict=True):
        with Image.open(path) as image:
            exif = image.getexif()
            exif.get_ifd(0x8769)
            exif[0x112] = 6
            Image.fromarray(frame.pixels).save(f"{name}.jpg", exif=exif, quality=98)
    return ["b.jpg", "c.jpg", "a.jpg"]


def written(prefix):
    return {
        path.name.removeprefix(prefix): np.asarray(Image.open(path), int)
        for path in sorted(Path().glob(f"{prefix}*"))
    }


def test_frames_are_numbered_as_given_and_aligned_to_the_first(files, capsys):
    tuning = "-m -d -i -x -y -z -e -f 50 -g10 -c 8 -s 1 -t 2 --corr=0.8 --distortion --gpu"
    Path("out_0001.tif").write_text("from an earlier run")
    assert main([*tuning.split(), "-v", *files, "-a", "out_", "--use-given-order"]) == 0
    frames = written("out_")
    assert list(frames) == ["0000.tif", "0001.tif", "0002.tif"]
    for pixels, exposure in zip(frames.values(), (1, 4, 0.25), strict=True):
        covered = pixels[..., 3] == 255
        assert covered.all() == (exposure == 1)
        assert np.abs(pixels[..., :3] - shoot(scene(), exposure))[covered].mean() < 4
    assert "c.jpg: +7.0" in capsys.readouterr().out.replace("+6.9", "+7.0")


@pytest.mark.skipif(not shutil.which("align_image_stack"), reason="needs Hugin")
@pytest.mark.parametrize("flags", [[], ["-C", "--align-to-first", "--dont-remap-ref"]])
def test_the_files_are_those_that_hugin_writes(files, flags):
    subprocess.run(
        ["align_image_stack", "-a", "theirs", *flags, *files], check=True, capture_output=True
    )
    assert main(["-a", "ours", *flags, *files]) == 0
    ours, theirs = written("ours"), written("theirs")
    assert list(ours) == list(theirs)
    for mine, other in zip(ours.values(), theirs.values(), strict=True):
        assert mine.shape == pytest.approx(other.shape, abs=3 * bool(flags)) and mine.shape[2] == 4
        assert mine.mean(axis=(0, 1)) == pytest.approx(other.mean(axis=(0, 1)), abs=2)


def test_the_merge_is_a_radiance_file_and_linear_frames_stay_linear(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    light = scene()[:360, :480]
    for name, exposure in ("a", 0.1), ("b", 0.4):
        tifffile.imwrite(f"{name}.tif", (65535 * (light * exposure).clip(0, 1)).astype(np.uint16))
    assert main(["-l", "-o", "merged", "a.tif", "b.tif"]) == 0
    merged = imagecodecs.rgbe_decode(Path("merged.hdr").read_bytes())
    sound = (light > 0.02) & (light < 2)
    assert np.log2(merged[sound] / light[sound]).std() < 0.05


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("-p a.pto a.jpg b.jpg", "Hugin project"),
        ("-S -a out a.jpg b.jpg", "stereo"),
        ("-Q", "not recognized"),
        ("a.jpg b.jpg", "-a or -o"),
        ("-a out a.jpg", "at least two"),
        ("-a out a.jpg lost.jpg", "lost.jpg"),
        ("-a out b.jpg a.jpg other.jpg", "other.jpg: it cannot be aligned"),
    ],
)
def test_whatever_fails_is_status_1_and_writes_nothing(files, capsys, words, told):
    with Image.open("c.jpg") as image:
        Image.fromarray(shoot(scene(seed=5), 4)).save("other.jpg", exif=image.info["exif"])
    assert main(words.split()) == 1
    assert told in capsys.readouterr().err and not written("out")


def test_a_doubtful_frame_is_status_0_with_a_message(files, capsys, monkeypatch):
    def doubting(*arguments, **keywords):
        found = align_bracket(*arguments, **keywords)
        last = found.frames[-1]
        last = replace(last, verdict=replace(last.verdict, status=Status.DOUBTFUL))
        return replace(found, frames=(*found.frames[:-1], last))

    monkeypatch.setattr("hdrstudio.pipeline.hugin.align_bracket", doubting)
    assert main(["-a", "out", *files]) == 0
    assert "a.jpg is doubtful" in capsys.readouterr().err and len(written("out")) == 3


def test_digikam_finds_a_version_on_the_second_line(capsys):
    assert main(["-h"]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith("align_image_stack version 2")
