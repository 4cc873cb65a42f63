from dataclasses import replace
from itertools import pairwise

import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image

from hdrstudio.core.frames import Bracket, Exposure
from hdrstudio.core.geometry import Rect, translation
from hdrstudio.core.options.export import TiffOptions
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.panorama.sphere import Sphere, angles_of
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.progress import Cancelled
from hdrstudio.loading.header import read_header
from hdrstudio.pipeline.batch.run import BatchOutputs, process_stacks
from hdrstudio.pipeline.batch.sets.overlaps import Tile, matching_stops
from hdrstudio.pipeline.batch.sets.standard import SetStandard
from hdrstudio.pipeline.batch.sets.survey import Survey
from hdrstudio.project.model import Stack
from tests.loading.raw.dng_writer import NEUTRAL, expose, write_dng
from tests.scenes import MARGIN, save_bracket, scene, shoot_bracket, view
from tests.spheres import look, room, rotation

WIDTH, STEP = 240, 140
# Three tiles of a scene that grows five stops lighter from left to right.
LIGHT = scene((180, WIDTH + 2 * STEP))
LIGHT *= 2 ** np.linspace(-4, 3, LIGHT.shape[1], dtype=np.float32)[:, None]
TILES = [LIGHT[:, left : left + WIDTH + 2 * MARGIN] for left in range(0, 3 * STEP, STEP)]
EXPOSURES = 1 / 8, 1, 6
SET = BatchOutputs(as_set=True)


def saved(folder, tiles=TILES, *, exif=True, moves=(None, None, None)):
    stacks = []
    for at, (light, move) in enumerate(zip(tiles, moves, strict=True)):
        frames = shoot_bracket(light, EXPOSURES, [move, None, None]).frames
        frames = tuple(f if exif else replace(f, exposure=Exposure()) for f in frames)
        stacks.append(Stack(tuple(save_bracket(Bracket(frames), folder / str(at)))))
    return stacks


def pixels_of(path):
    if path.suffix == ".exr":
        return OpenEXR.File(str(path)).channels()["RGB"].pixels.astype(float)
    if path.suffix == ".dng":
        with tifffile.TiffFile(path) as file:
            return file.pages[0].pages[0].asarray().astype(float)
    return np.asarray(Image.open(path), float)


def step_stops(results, file=0):
    """The largest difference between neighbours, in any channel."""
    tiles = [pixels_of(result.files[file]) + 1e-9 for result in results]
    assert len({tile.shape for tile in tiles}) == 1
    ratios = [a[:, STEP:] / b[:, :-STEP] for a, b in pairwise(tiles)]
    return np.abs(np.median(np.log2(ratios), axis=(1, 2))).max()


def dng_levels(path):
    with tifffile.TiffFile(path) as file:
        main = file.pages[0]
        return main.pages[0].tags["WhiteLevel"].value, main.tags["BaselineExposure"].value


@pytest.mark.parametrize("exif", [True, False])
def test_neighbours_match_in_every_format_and_in_size(tmp_path, exif):
    stacks = saved(tmp_path, exif=exif, moves=(translation(5, -3), None, None))
    stacks = [stack.with_plan(reference=2 - (at > 0)) for at, stack in enumerate(stacks)]
    outputs = BatchOutputs((".exr", ".dng", ".png"), aligned=True, as_set=True)
    results = process_stacks(stacks, tmp_path / "out", outputs)
    assert [result.state for result in results] == ["done"] * 3
    assert max(step_stops(results, file) for file in range(3)) < 0.03
    assert len({dng_levels(result.files[1]) for result in results}) == 1
    assert len({read_header(result.files[2]).exposure for result in results}) == 1
    shapes = {read_header(path).shape for result in results for path in result.files[2:]}
    assert shapes == {(174, 230)}


def test_absolute_implies_a_set_unless_it_is_declined_or_was_finished_before(tmp_path):
    stacks = [stack.with_merge(absolute=True) for stack in saved(tmp_path)]
    outputs = BatchOutputs((".png", ".dng"), tiff=TiffOptions(crop=False))
    assert step_stops(process_stacks(stacks, tmp_path / "set", outputs)) < 0.03
    apart = process_stacks(stacks, tmp_path / "apart", replace(outputs, as_set=False))
    assert step_stops(apart) > 0.3
    # Even merged one by one, absolute DNGs of the same exposures match.
    assert step_stops(apart, 1) < 0.05
    assert len({dng_levels(result.files[1]) for result in apart}) == 1
    again = process_stacks(stacks, tmp_path / "apart", outputs)
    assert {result.state for result in again} == {"already done"}


def test_unrecorded_changes_of_exposure_and_colour_are_measured_in_the_overlaps(tmp_path):
    tiles = [TILES[0] * 2.5, TILES[1], TILES[2] * np.float32([0.45, 0.4, 0.34])]
    results = process_stacks(saved(tmp_path, tiles, exif=False), tmp_path / "out", SET)
    assert step_stops(results) < 0.06
    assert "overlaps its neighbours" in results[0].notices[-1]


def test_overlaps_are_found_through_a_wide_lens_that_points_down():
    sphere, (ys, xs) = Sphere((512, 1024), 1024, 512), np.mgrid[-110:110, -160:160]
    light, tiles = look(room(), sphere), []
    for yaw, gain in (0, 1), (50, 2), (100, 0.5):
        angles = angles_of(np.dstack([xs, ys, 0 * xs + 200]) @ rotation(yaw, 22).T)
        x, y = np.rint(np.dstack(angles) * sphere.px_per_radian + sphere.origin).astype(int).T
        seen = Radiance(gain * light[y.T, x.T])
        tiles.append(Tile.of(Survey(seen, xs.shape, Rect.covering(xs.shape), 1, False)))
    assert matching_stops(tiles)[0][:, 1] == pytest.approx([0, -1, 1], abs=0.06)


def test_stacks_that_do_not_overlap_are_left_as_they_are(tmp_path):
    tiles = [scene((180, WIDTH), seed) * 2**seed for seed in range(3)]
    for result in process_stacks(saved(tmp_path, tiles, exif=False), tmp_path / "out", SET):
        assert "no overlap found" in result.notices[-1]


def test_raw_stacks_get_one_white_balance_and_a_stranger_is_named(tmp_path):
    stacks = []
    for at, light in enumerate(TILES):
        as_shot = np.array(NEUTRAL) * (1 + 0.15 * at, 1, 1 - 0.1 * at)
        paths = (
            write_dng(
                tmp_path / f"{at}{n}.dng",
                expose(view(light) * e),
                shutter_s=e / 60,
                as_shot=as_shot,
            )
            for n, e in enumerate(EXPOSURES)
        )
        stacks.append(Stack(tuple(paths)))
    *results, stranger = process_stacks([*stacks, saved(tmp_path)[0]], tmp_path / "out", SET)
    assert step_stops(results) < 0.02
    assert "white balance of" in results[0].notices[-1]
    assert (stranger.state, "another camera" in stranger.message) == ("needs a look", True)


def test_a_set_resumes_passes_over_a_bad_stack_and_is_finished_alike(tmp_path, monkeypatch):
    stacks, out, merges, merge = saved(tmp_path), tmp_path / "out", [], SetStandard.merge
    monkeypatch.setattr(SetStandard, "merge", lambda *a: merges.append(a[1]) or merge(*a))
    stacks[1] = replace(stacks[1], tone=ToneOptions(exposure_ev=2))
    stacks.append(Stack((tmp_path / "lost1.jpg", tmp_path / "lost2.jpg")))
    outputs = replace(SET, merged_suffixes=(".png",))

    def stop(_):
        raise Cancelled

    with pytest.raises(Cancelled):
        process_stacks(stacks, out, outputs, on_result=stop)
    merges.clear()
    next(out.glob(".hdrstudio-batch/set/*.npz")).write_bytes(b"PK\3\4")
    results = process_stacks(stacks, out, outputs)
    assert [result.state for result in results] == ["already done", "done", "done", "error"]
    assert len(merges) == 3  # two stacks, and the damaged survey
    assert "lost1.jpg" in results[3].message
    assert "not its own" in results[1].notices[-1]
    assert results[1].stack.tone == stacks[1].tone
    assert step_stops(results[:3]) < 0.03
