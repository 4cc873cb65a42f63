import json

import numpy as np
import pytest
import tifffile
from PIL import Image

from hdrstudio.cli.main import main
from hdrstudio.core.errors import InputError, OutputError
from hdrstudio.core.geometry import centre, rotation, translation
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.pipeline.sequence.run import SequenceOptions, plan_sequence, run_sequence
from hdrstudio.pipeline.sequence.steady_tone import SteadyTone
from hdrstudio.tonemap.mapping import analyse
from tests.loading.raw.dng_writer import expose, write_dng
from tests.runs import film, panning, save_run
from tests.scenes import MARGIN, corner_error_px, save_bracket, scene, shoot_bracket, view

SHAPE = (180, 240)
LIGHT = scene(SHAPE)
LINEAR = SequenceOptions((".tif",), refine=False, crop=False)


def stops_off(path, position):
    """How far a linear frame is from the scene's light, away from its borders."""
    left, top = (position + MARGIN).round().astype(int)
    ratios = tifffile.imread(path) / LIGHT[top : top + SHAPE[0], left : left + SHAPE[1]]
    return np.log2(np.median(ratios[20:-20, 20:-20]))


@pytest.mark.parametrize(("exif", "exposures"), [(True, (1 / 4, 1, 4)), (False, (2, 1 / 2))])
def test_a_plain_folder_needs_no_flags(tmp_path, exif, exposures):
    path, out = panning(4 * len(exposures), speed_px=3), tmp_path / "out"
    folder = save_run(film(LIGHT, path, exposures), tmp_path / "run", exif=exif)
    assert main(["sequence", str(folder), "-o", str(out)]) == 0
    assert len(list(out.glob("frame_0000[1-4].exr"))) == 4
    report = json.loads((out / "motion.json").read_text())
    sizes = {Image.open(picture).size for picture in out.glob("*.jpg")}
    assert sizes == {(report["crop"]["width"], report["crop"]["height"])} != {SHAPE[::-1]}
    steps = np.diff(path.reshape(4, -1, 2), axis=1).reshape(-1, 2)
    assert np.abs([each["filtered"] for each in report["motion"]] - steps).max() < 0.6


def test_one_scale_serves_a_run_whose_exposures_change(tmp_path):
    path = panning(12, speed_px=2)
    brackets = [
        next(film(LIGHT, path[3 * at :], np.array([1, 1 / 4, 4]) / 1.3**at)) for at in range(4)
    ]
    result = run_sequence(plan_sequence(save_run(brackets, tmp_path)), tmp_path / "out", LINEAR)
    offsets = [stops_off(f.files[0], at) for f, at in zip(result.frames, path[::3], strict=True)]
    assert np.ptp(offsets) < 0.05


def test_partial_exposures_are_placed_and_recover_highlights(tmp_path):
    path = panning(12, speed_px=3)
    brackets = list(film(LIGHT, path, (4, 1, 1 / 4), heights=(180, 120, 48)))
    brackets[2] = brackets[2][:1]
    plan = plan_sequence(save_run(brackets, tmp_path / "run", exif=False, manifest=True))
    result = run_sequence(plan, tmp_path / "out", LINEAR)
    for frame, takes in zip(result.frames, brackets, strict=True):
        truth = translation(*takes[-1].position - takes[0].position + (0, takes[-1].top))
        assert corner_error_px(np.array(frame.outcomes[-1].matrix), truth, SHAPE) < 1
    offsets = [stops_off(f.files[0], at) for f, at in zip(result.frames, path[::3], strict=True)]
    assert np.ptp(offsets) < 0.1
    peaks = [tifffile.imread(frame.files[0]).max() for frame in result.frames]
    assert min(peaks[:2]) > 4 * peaks[2]


def test_a_strip_outside_the_frame_is_named(tmp_path):
    save_run(film(LIGHT, panning(2), (1, 1 / 4), heights=(180, 48)), tmp_path, manifest=True)
    fields = json.loads((tmp_path / "sequence.json").read_text())
    fields["frames"][0]["exposures"][1]["top"] = 150
    (tmp_path / "sequence.json").write_text(json.dumps(fields))
    with pytest.raises(InputError, match=r"take0002\.png.*reach beyond"):
        run_sequence(plan_sequence(tmp_path), tmp_path / "out", LINEAR)


def test_a_hand_held_bracket_gets_its_roll(tmp_path):
    truth = translation(5, -3) @ rotation(1.5, centre(SHAPE))
    paths = save_bracket(shoot_bracket(LIGHT, matrices=[truth, None, None]), tmp_path)
    result = run_sequence(plan_sequence(paths), tmp_path / "out", SequenceOptions(()))
    first, second, _ = (np.array(each.matrix) for each in result.frames[0].outcomes)
    assert corner_error_px(np.linalg.inv(second) @ first, truth, SHAPE) < 0.5


def test_a_bad_bracket_is_skipped_and_nothing_is_replaced_unasked(tmp_path):
    plan = plan_sequence(save_run(film(LIGHT, panning(9)), tmp_path / "run"))
    plan.frames[1][0].path.unlink()
    result = run_sequence(plan, tmp_path, LINEAR)
    assert [path.name for path in result.files[:-1]] == ["frame_00001.tif", "frame_00002.tif"]
    assert "take0004.png" in result.errors[0]
    with pytest.raises(OutputError, match="already exists"):
        run_sequence(plan, tmp_path, LINEAR)


def test_raw_frames_share_one_white_balance_and_scale(tmp_path):
    light = view(LIGHT).clip(max=0.3)
    for at, (as_shot, exposures) in enumerate([((0.5, 1, 0.6), (2, 8)), ((0.7, 1, 0.4), (0.5, 2))]):
        for exposure in exposures:  # only the first bracket shows that the sensor clips early
            mosaic = expose(light * exposure, clips_at=14000, seed=at)
            path = tmp_path / f"{at}_{exposure}.dng"
            write_dng(path, mosaic, shutter_s=exposure / 100, as_shot=as_shot)
    result = run_sequence(plan_sequence(tmp_path, every=2), tmp_path / "out", LINEAR)
    first, second = (tifffile.imread(frame.files[0]) for frame in result.frames)
    assert np.median(first / second, axis=(0, 1)) == pytest.approx([1, 1, 1], abs=0.02)


def shown_levels(frames, tone_map_of):
    patch = np.s_[120:, 160:]
    return np.array([tone_map_of(Radiance(each)).apply(each)[patch].mean() for each in frames])


def test_tone_mapping_does_not_flicker_when_a_lamp_comes_and_goes():
    still = np.ascontiguousarray(view(LIGHT))
    lit = still.copy()
    lit[:70, :90] = 200
    frames = [still, lit] * 5
    assert np.abs(np.diff(shown_levels(frames, analyse))).min() > 10
    assert np.abs(np.diff(shown_levels(frames, SteadyTone(ToneOptions()).next_map))).max() < 3


def test_tone_mapping_follows_a_sunset_smoothly():
    frames = [view(LIGHT) * np.float32(2 ** (-at / 4)) for at in range(32)]
    levels = shown_levels(frames, SteadyTone(ToneOptions("global")).next_map)
    assert levels.min() > 0.55 * levels[0] and np.abs(np.diff(levels, 2)).max() < 2
