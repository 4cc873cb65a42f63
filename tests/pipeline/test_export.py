import errno
import io
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile

from hdrstudio.core.alignment.result import Alignment, FramePlacement, Status, Verdict
from hdrstudio.core.colour import ADOBE_RGB, REC2020, display_profile, linear_profile
from hdrstudio.core.errors import InputError, OutputError
from hdrstudio.core.frames import Bracket, Frame
from hdrstudio.core.geometry import translation
from hdrstudio.core.options.export import ImageOptions, TiffOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime import threads
from hdrstudio.core.runtime.progress import Cancelled
from hdrstudio.pipeline.export import OutputExists, export_aligned, export_merged
from tests.export.samples import camera_exif, exiftool, needs
from tests.scenes import scene, shoot_bracket

LIGHT = scene((120, 160))
BRACKET = shoot_bracket(LIGHT)
MERGED_NAMES = ["a.exr", "a.hdr", "a.tif", "a.dng", "a.jpg", "a.png"]


def placed(dx=0, dy=0, status=Status.OK, **more):
    return FramePlacement(translation(dx, dy), Verdict(status, ""), **more)


SHIFTED = Alignment(1, (placed(3, -2), placed(), placed(-5, 1)))


def with_frames(**changes):
    return Bracket(tuple(replace(frame, **changes) for frame in BRACKET.frames))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_frames_are_copied_into_their_common_area(tmp_path):
    paths = export_aligned(BRACKET, SHIFTED, tmp_path / "new" / "folder")
    assert [path.name for path in paths] == [f"frame{index}_aligned.tif" for index in range(3)]
    assert np.array_equal(tifffile.imread(paths[0]), BRACKET.frames[0].pixels[3:, :152])
    assert np.array_equal(tifffile.imread(paths[1]), BRACKET.frames[1].pixels[1:118, 3:155])


def test_without_cropping_alpha_marks_the_gaps(tmp_path):
    paths = export_aligned(BRACKET, SHIFTED, tmp_path, TiffOptions(crop=False, bits=16))
    first, expected = tifffile.imread(paths[0]), np.zeros((120, 160, 4), np.uint16)
    expected[:118, 3:, :3] = BRACKET.frames[0].pixels[2:, :157] * np.uint16(257)
    expected[:118, 3:, 3] = 65535
    assert np.array_equal(first, expected)


def test_transparent_pixels_stay_transparent(tmp_path):
    opaque = np.random.default_rng(0).random((120, 160)) < 0.9
    paths = export_aligned(with_frames(opaque=opaque), SHIFTED, tmp_path)
    assert np.array_equal(tifffile.imread(paths[1])[..., 3] == 255, opaque[1:118, 3:155])


@pytest.mark.parametrize(
    ("dx", "shapes"),
    [
        (1, [(120, 159, 3), (120, 159, 3)]),
        (70, [(120, 160, 3), (120, 160, 4)]),
        (900, [(120, 160, 3), (120, 160, 4)]),
    ],
)
def test_failed_and_left_out_frames_cost_the_others_almost_nothing(tmp_path, dx, shapes):
    frames = placed(50, left_out=True), placed(), placed(dx, status=Status.FAILED)
    paths = export_aligned(BRACKET, Alignment(1, frames), tmp_path)
    assert [tifffile.imread(path).shape for path in paths] == shapes


@pytest.mark.parametrize("grey", [np.uint16(11796), np.float32(0.18)])
def test_linear_frames_get_a_curve_only_at_eight_bits(tmp_path, grey):
    icc = linear_profile(REC2020)
    bracket = with_frames(pixels=np.full((120, 160, 3), grey), linear=True, icc=icc)
    cases = (None, grey, icc), (16, 11796, icc), (8, 118, display_profile(REC2020))
    for bits, level, profile in cases:
        paths = export_aligned(bracket, SHIFTED, tmp_path, TiffOptions(bits=bits), force=True)
        with tifffile.TiffFile(paths[0]) as file:
            assert (file.asarray() == level).all() and file.pages[0].iccprofile == profile


@needs("exiftool")
@pytest.mark.parametrize("keep_location", [True, False])
def test_exiftool_confirms_the_profile_and_the_camera_data(tmp_path, keep_location):
    bracket = with_frames(exif=camera_exif(), icc=display_profile(ADOBE_RGB))
    options = TiffOptions(keep_location=keep_location)
    tags = exiftool(export_aligned(bracket, SHIFTED, tmp_path, options)[0])
    expected = {
        "ExposureTime": 0.004, "FNumber": 5.6, "ISO": 400, "Make": "Maker", "Artist": "Zoë 写真",
        "LensModel": "35mm F2", "DateTimeOriginal": "2024:05:06 07:08:09", "Orientation": 1,
        "GPSLatitude": 48.5 if keep_location else None, "Warning": None,
    }  # fmt: skip
    assert {name: tags.get(name) for name in expected} == expected
    assert tags["ExposureCompensation"] == pytest.approx(-2 / 3)
    assert "Adobe RGB" in tags["ProfileDescription"]


@needs("enfuse")
@pytest.mark.parametrize(
    "options",
    [TiffOptions(), TiffOptions(False, 16, "deflate"), TiffOptions(False, 8, "lzw")],
)
def test_enfuse_reads_the_frames(tmp_path, options):
    paths = export_aligned(with_frames(exif=camera_exif()), SHIFTED, tmp_path, options)
    subprocess.run(["enfuse", "-o", tmp_path / "f.tif", *paths], check=True, capture_output=True)
    fused, reference = (tifffile.imread(path)[..., 1] for path in (tmp_path / "f.tif", paths[1]))
    assert np.corrcoef(fused.ravel(), reference.ravel())[0, 1] > 0.7


def test_nothing_is_written_if_one_file_is_in_the_way(tmp_path):
    (tmp_path / "frame2_aligned.tif").write_bytes(b"old")
    with pytest.raises(OutputExists):
        export_aligned(BRACKET, SHIFTED, tmp_path)
    assert contents(tmp_path) == {"frame2_aligned.tif": b"old"}


def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path):
    path = tmp_path / "a.hdr"
    with pytest.raises(OutputExists):
        export_merged(Radiance(LIGHT), path, progress=lambda *_: path.write_bytes(b"theirs"))
    assert contents(tmp_path) == {"a.hdr": b"theirs"}


def test_inputs_survive_force(tmp_path):
    original = tmp_path / "frame1_aligned.tif"
    original.write_bytes(b"original")
    bracket = Bracket((Frame(BRACKET.frames[0].pixels, "x", original), *BRACKET.frames[1:]))
    with pytest.raises(OutputError, match="input"):
        export_aligned(bracket, SHIFTED, tmp_path, force=True)
    with pytest.raises(OutputError, match="input"):
        export_merged(Radiance(LIGHT), original, inputs=[original], force=True)
    assert contents(tmp_path) == {original.name: b"original"}


@pytest.mark.parametrize("stop", [Cancelled, KeyboardInterrupt])
@pytest.mark.parametrize("name", [*MERGED_NAMES, "aligned"])
def test_stopping_late_leaves_no_file_and_no_folder(tmp_path, name, stop):
    def progress(fraction, message):
        if fraction > 0.7:
            raise stop

    with pytest.raises(stop):
        if name == "aligned":
            export_aligned(BRACKET, SHIFTED, tmp_path / "new", progress=progress)
        else:
            export_merged(Radiance(LIGHT), tmp_path / "new" / name, progress=progress)
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("room_share", [0.1, 0.999])
@pytest.mark.parametrize("name", MERGED_NAMES)
def test_a_full_disk_spares_the_earlier_output(tmp_path, name, room_share, monkeypatch):
    path = export_merged(Radiance(LIGHT), tmp_path / name)
    before = contents(tmp_path)

    class SmallDisk(io.FileIO):
        def write(self, data):
            if self.tell() + len(data) > room_share * len(before[name]):
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data)

    with monkeypatch.context() as patch, pytest.raises(OutputError, match=f"{name}.*No space"):
        patch.setattr(Path, "open", lambda self, mode: SmallDisk(self, mode))
        export_merged(Radiance(LIGHT), path, force=True)
    assert contents(tmp_path) == before


def test_files_are_identical_from_run_to_run_on_any_number_of_cores(tmp_path, monkeypatch):
    for cores in 4, 1:
        monkeypatch.setattr(threads, "CORES", cores)
        export_aligned(BRACKET, SHIFTED, tmp_path / str(cores))
        for name in MERGED_NAMES:
            export_merged(Radiance(LIGHT), tmp_path / str(cores) / name)
    assert contents(tmp_path / "4") == contents(tmp_path / "1")


def test_impossible_requests_are_explained(tmp_path):
    with pytest.raises(OutputError, match=r"a\.gif.*\.exr"):
        export_merged(Radiance(LIGHT), tmp_path / "a.gif")
    with pytest.raises(OutputError, match="65500"):
        export_merged(Radiance(np.ones((1, 70000, 3), np.float32)), tmp_path / "a.jpg")
    with pytest.raises(InputError, match="quality"):
        ImageOptions(jpeg_quality=0)
    with pytest.raises(InputError, match="bits"):
        TiffOptions(bits=12)
    with pytest.raises(InputError, match="compression"):
        TiffOptions(compression="zip")
    assert contents(tmp_path) == {}
