"""One run has one exposure ratio and one way of merging."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile

from hdrstudio.pipeline.merge import merge_bracket
from hdrstudio.pipeline.sequence.run import SequenceOptions, plan_sequence, run_sequence
from tests.benchmarks.sequences import CLIP, flicker_levels
from tests.merging.camera import LIGHT, in_place, merge, photograph, srgb, steps_stops
from tests.merging.mismatch.test_gaps import SKY, WALL, crushing, room


def in_a_run(first, bracket):
    calibration = replace(merge(first).calibration, repeats=True)
    return merge_bracket(bracket, in_place(2, 1), calibration=calibration)


def test_frames_far_apart_keep_their_ratio_whatever_comes_into_view():
    changed = room()
    changed[90:140] = np.geomspace(0.5, 30, 320)[:, None]
    first, later = (
        photograph(light, (1 / 100, 1), crushing, recorded=[None] * 2)
        for light in (room(), changed)
    )
    before, after = (in_a_run(first, each).radiance.pixels for each in (first, later))
    for area in SKY, WALL:
        assert after[area].mean() == pytest.approx(before[area].mean(), rel=0.005)


def test_a_bracket_with_nothing_to_measure_keeps_the_ratio():
    first, blank = (
        photograph(light, (1 / 8, 1), srgb, recorded=[None] * 2) for light in (LIGHT, LIGHT / 4000)
    )
    assert steps_stops(in_a_run(first, blank)) == pytest.approx(steps_stops(merge(first)))


@pytest.mark.parametrize("recorded", [None, [None] * 2], ids=["exif", "none"])
def test_a_real_change_of_the_ratio_is_followed(recorded):
    first, later = (photograph(LIGHT, (t, 1), srgb, recorded=recorded) for t in (1 / 4, 1 / 8))
    assert steps_stops(in_a_run(first, later)) == pytest.approx([3], abs=0.1)


@pytest.mark.skipif(not CLIP.exists(), reason="needs the shared photographs")
def test_real_video_is_steady():
    merged, _ = flicker_levels(sorted(CLIP.glob("*.jpg"))[6:14], refine=False)
    assert np.abs(merged).max() < 1.5


def test_a_dark_bracket_is_not_taken_for_one_of_fewer_bits(tmp_path):
    for at, level in enumerate((0.01, 1, 1)):
        bracket = photograph(LIGHT.clip(max=1) * level, (1 / 4, 1), srgb, dtype=np.uint16)
        for frame in bracket.frames:
            tifffile.imwrite(tmp_path / f"{at}{frame.name}.tif", frame.pixels)
    options = SequenceOptions((".tif",), refine=False, crop=False)
    result = run_sequence(plan_sequence(tmp_path, every=2), tmp_path / "out", options)
    dark, light, _ = (tifffile.imread(frame.files[0]) for frame in result.frames)
    assert np.log2(dark.mean() / light.mean() / 0.01) == pytest.approx(0, abs=0.3)
