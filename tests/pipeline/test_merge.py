import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from hdrstudio.core.alignment.result import Alignment, FramePlacement, Status, Verdict
from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Bracket
from hdrstudio.core.geometry import Rect, rotation, translation
from hdrstudio.core.masks import Box, SourceMark
from hdrstudio.core.options.merge import MergeOptions
from hdrstudio.core.runtime.progress import Cancelled
from hdrstudio.loading.bracket import load_bracket
from hdrstudio.pipeline.merge import merge_bracket
from tests.merging.camera import (
    LIGHT,
    SHAPE,
    TIMES,
    error_stops,
    in_place,
    merge,
    photograph,
    rms,
    s_curve,
    srgb,
    steps_stops,
)
from tests.scenes import SHARED_DATA, needs_shared_data, scene, view

OK, FAILED = Verdict(Status.OK, ""), Verdict(Status.FAILED, "")


def placed(*verdicts, reference=2):
    return Alignment(reference, tuple(FramePlacement(np.eye(3), verdict) for verdict in verdicts))


@pytest.mark.parametrize("crop", [True, False])
def test_moved_frames_merge_over_the_common_or_the_whole_area(crop):
    matrices = [translation(9, -6), np.eye(3), rotation(1.5, (160, 120)) @ translation(-7.3, 4.6)]
    bracket = photograph([view(scene(SHAPE, seed=3), m) for m in matrices], (0.25, 1.0, 4.0))
    alignment = Alignment(1, tuple(FramePlacement(matrix, OK) for matrix in matrices))
    merged = merge_bracket(bracket, alignment, crop=crop)
    area = merged.area
    assert (area == Rect.covering(SHAPE)) != crop
    truth = LIGHT[area.top : area.top + area.height, area.left : area.left + area.width]
    assert rms(error_stops(merged, truth)[truth < 0.9]) < 0.06


@pytest.mark.parametrize("crop", [True, False])
def test_paint_is_placed_in_the_reference_and_only_where_its_frame_reaches(crop):
    grey = np.full_like(LIGHT, 0.1)
    bracket = photograph([grey * 2, grey], (0.25, 1.0), srgb)
    moved = FramePlacement(translation(60, 30), OK), FramePlacement(np.eye(3), OK)
    mark = SourceMark(Box((0, 100), (150, 140)), 0)
    options = MergeOptions("srgb", shutters_s={0: 0.25, 1: 1.0}, sources=(mark,))
    merged = merge_bracket(bracket, Alignment(1, moved), options, crop=crop)
    padding = (merged.area.top, 0), (merged.area.left, 0)
    green = np.pad(merged.radiance.pixels[..., 1], padding, constant_values=0.1)
    assert green[100:141, 63:151].mean() == pytest.approx(0.2, rel=0.01)
    assert green[100:141, :60] == pytest.approx(0.1, rel=0.15)
    assert green[:, 170:].max() < 0.14 and green[160:].max() < 0.14


def test_without_alignment_the_best_exposed_frame_is_the_reference():
    assert merge_bracket(photograph(times=(1.0, 16.0, 1 / 16)), None).reference == 0


def test_failed_frames_are_named_and_left_out_unless_wanted():
    bracket = photograph([LIGHT, LIGHT[::-1], LIGHT, LIGHT, LIGHT])
    frames = list(placed(OK, FAILED, OK, OK, OK).frames)
    frames[4] = replace(frames[4], left_out=True)
    merged = merge_bracket(bracket, Alignment(2, tuple(frames)))
    assert [value is None for value in merged.exposures.relative] == [0, 1, 0, 0, 1]
    assert ["frame1 could not be aligned" in notice for notice in merged.notices] == [True]
    assert rms(error_stops(merged)) < 0.05
    forced = merge_bracket(bracket, Alignment(2, tuple(frames)), include_failed=True)
    assert [value is None for value in forced.exposures.relative] == [0, 0, 0, 0, 1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("recorded", [None, [None] * 5])
def test_the_reference_alone_still_gives_a_result(recorded):
    options = MergeOptions(deghost=True, sources=(SourceMark(Box((0, 0), (50, 50)), 1),))
    alignment = placed(FAILED, FAILED, OK, FAILED, FAILED)
    merged = merge_bracket(photograph(curve=srgb, recorded=recorded), alignment, options)
    assert any("Only frame2" in notice for notice in merged.notices)
    assert any("painted" in notice for notice in merged.notices)
    assert rms(error_stops(merged)[(LIGHT > 0.02) & (LIGHT < 0.9)]) < 0.05


def test_transparent_pixels_do_not_merge():
    frames = list(photograph().frames)
    opaque = np.ones(SHAPE, bool)
    opaque[:, :200] = False
    frames[3] = replace(frames[3], pixels=frames[3].pixels * opaque[..., None], opaque=opaque)
    merged = merge(Bracket(tuple(frames)), deghost=True)
    assert rms(error_stops(merged)) < 0.03
    assert merged.ghosts.amount.max() == 0


@pytest.mark.parametrize("reference", [1, 2, 3])
def test_the_reference_mid_grey_comes_out_at_18_percent(reference):
    bracket = photograph()
    merged = merge(bracket, reference=reference, f_number=1, iso=100)
    grey = bracket.frames[reference].pixels == 118
    assert np.median(merged.radiance.pixels[grey]) == pytest.approx(0.18, rel=0.03)
    assert merged.radiance.unit_exposure == pytest.approx(TIMES[reference], rel=0.01)


def test_absolute_scale_makes_different_brackets_match():
    one, other = (
        merge(photograph(times=t), absolute=True).radiance for t in (TIMES[:3], TIMES[2:])
    )
    assert np.median(one.pixels / other.pixels) == pytest.approx(1, abs=0.02)
    assert one.unit_exposure == other.unit_exposure
    unknown = merge(photograph(recorded=[None] * 5), absolute=True)
    assert "will not match" in unknown.notices[-1]


@pytest.mark.parametrize("recorded", [None, [None] * 5])
def test_one_calibration_serves_a_run(recorded):
    first = merge(photograph(recorded=recorded))
    dusk = photograph(LIGHT / 3, curve=s_curve, recorded=recorded)
    later = merge_bracket(dusk, in_place(5, 3), calibration=first.calibration)
    assert later.response is first.response
    assert later.exposures.relative == pytest.approx(first.exposures.relative, rel=0.01)
    assert later.radiance.unit_exposure == first.radiance.unit_exposure
    ratio = np.median(later.radiance.pixels / first.radiance.pixels)
    assert np.log2(ratio) == pytest.approx(np.log2(1 / 3) * steps_stops(first).mean() / 2, abs=0.02)


def test_progress_rises_to_one_and_can_cancel():
    heard, options = [], MergeOptions(deghost=True)
    merge_bracket(photograph(), None, options, progress=lambda done, _: heard.append(done))
    assert heard == sorted(heard) and heard[-1] == 1

    def cancel(done, message):
        if done > 0.7:
            raise Cancelled

    with pytest.raises(Cancelled):
        merge_bracket(photograph(), None, progress=cancel)


@pytest.mark.parametrize(("deghost", "cell_bytes"), [(False, 0), (True, 12e6)])
def test_no_frame_is_copied_whole(monkeypatch, deghost, cell_bytes):
    monkeypatch.setattr("hdrstudio.core.runtime.threads.CORES", 1)
    small = photograph()
    merge(small)
    large = Bracket(tuple(replace(f, pixels=np.tile(f.pixels, (8, 6, 1))) for f in small.frames))
    tracemalloc.start()
    result_bytes = merge(large, deghost=deghost).radiance.pixels.nbytes
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 1.25 * result_bytes + cell_bytes  # the grid never grows beyond this


@pytest.mark.parametrize(
    "options",
    [
        {"response": " "},
        {"ghost_strength": 1.5},
        {"shutters_s": {0: 0.0}},
        {"shutters_s": {0: np.nan}},
        {"shutters_s": {-1: 1.0}},
        {"shutters_s": {5: 1.0}},
        {"sources": (SourceMark(Box((0, 0), (1, 1)), 9),)},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        merge(photograph(), **options)


@needs_shared_data
@pytest.mark.parametrize(
    ("name", "pattern", "estimated"),
    [("moving-sculpture-garden", "*.tif", True), ("tripod-armchair-window", "*.jpg", False)],
)
def test_real_brackets_of_one_stop_steps(name, pattern, estimated):
    merged = merge_bracket(load_bracket(sorted((SHARED_DATA / name).glob(pattern))), None)
    assert steps_stops(merged) == pytest.approx(1, abs=0.12)
    assert set(merged.exposures.estimated) == {estimated}
    assert merged.response.method == "debevec"


@pytest.mark.parametrize(("stops", "dtype"), [(2, np.float16), (13, np.float32)])
def test_half_floats_are_given_only_where_they_hold_the_light(stops, dtype):
    bracket = photograph(LIGHT, (2.0**-stops, 0.25 * 2**0.5, 1, 4))
    exact, found = (
        merge_bracket(bracket, placed(OK, OK, OK, OK), halves=halves).radiance.pixels
        for halves in (False, True)
    )
    assert found.dtype == dtype
    assert np.array_equal(found, exact.astype(dtype))
