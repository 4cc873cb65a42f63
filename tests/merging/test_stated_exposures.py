"""What counts as a real exposure, and what stands in for missing times."""

import numpy as np
import OpenEXR
import pytest

from hdrstudio.cli.main import main
from hdrstudio.core.errors import InputError
from hdrstudio.core.exposure_text import Stops, parse_aperture, with_typed_exposure
from hdrstudio.core.frames import Exposure
from hdrstudio.core.options.merge import MergeOptions
from hdrstudio.pipeline.merge import merge_bracket
from hdrstudio.project.document import stack_fields, stack_from
from hdrstudio.project.model import Stack
from tests.loading.samples import exif_block, save
from tests.merging.camera import in_place, merge, photograph, rms_and_bias, shoulder, steps_stops

TIMES = (0.25, 1.0, 4.0)


def shot(f_number=8, iso=200, slower=1):
    times = [slower * time for time in TIMES]
    return photograph(times=times, recorded=[Exposure(t / 100, f_number, iso) for t in times])


@pytest.mark.parametrize(
    ("recorded", "typed", "named"),
    [
        ({"f_number": None}, {"f_number": 8}, "The aperture is unknown"),
        ({"iso": None}, {"iso": 200}, "The ISO is unknown"),
        ({"f_number": None, "iso": None}, {"f_number": 8, "iso": 200}, "aperture and ISO are"),
    ],
)
def test_the_scale_is_absolute_only_once_every_setting_is_real(recorded, typed, named):
    whole, partial = (merge(each, absolute=True) for each in (shot(), shot(**recorded)))
    assert partial.radiance.unit_exposure is None and not partial.exposures.absolute
    assert named in partial.notices[-1]
    assert abs(np.log2(np.median(partial.radiance.pixels / whole.radiance.pixels))) < 1.05
    mended = merge(shot(**recorded), absolute=True, **typed)
    assert mended.notices == ()
    assert np.allclose(mended.radiance.pixels, whole.radiance.pixels, rtol=1e-3)


def test_a_typed_setting_corrects_a_wrong_one_but_spares_a_bracket_by_that_setting():
    assert merge(shot(2), f_number=8).radiance.unit_exposure == pytest.approx(0.02 / 64, rel=0.01)
    by_iso = photograph(times=TIMES, recorded=[Exposure(0.01, 8, 400 * t) for t in TIMES])
    assert merge(by_iso, iso=100).notices == ()


def test_a_run_through_a_manual_lens_still_follows_its_times():
    first = merge(shot(None))
    later = merge_bracket(shot(None, slower=2), in_place(3, 1), calibration=first.calibration)
    assert np.median(later.radiance.pixels / first.radiance.pixels) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("seconds", "unit"), [(None, None), (0.01, 0.01 / 64)])
def test_typed_stops_invent_no_time(tmp_path, seconds, unit):
    tags = {0x829D: 8.0} | ({0x829A: seconds} if seconds else {})
    for frame in shot().frames:
        save(tmp_path / f"{frame.name}.png", frame.pixels, exif=exif_block(tags))
    out = tmp_path / "out" / "merged.exr"
    flags = ["--times=-2EV,0EV,+2EV", "--iso", "100", "--no-align", "-o", str(out)]
    assert main(["merge", str(tmp_path), *flags]) == 0
    found = OpenEXR.File(str(out)).header().get("hdrstudioUnitExposure")
    assert found == (unit and pytest.approx(unit, rel=0.01))


def test_one_real_time_makes_real_times_of_typed_stops():
    blank = [Exposure()] * 3
    options = with_typed_exposure(MergeOptions(), 2, Stops(2), blank, 1)
    assert options.only_ratios and options.shutters_s[2] == 4 * options.shutters_s[1]
    options = with_typed_exposure(options, 1, 0.5, blank, 1)
    assert not options.only_ratios and options.shutters_s == pytest.approx({1: 0.5, 2: 2})
    assert not with_typed_exposure(MergeOptions(), 2, Stops(2), [Exposure(1)] * 3, 1).only_ratios


@pytest.mark.parametrize(
    "recorded",
    [
        [Exposure(bias_ev=ev - 1) for ev in (-2, 0, 2)],
        [Exposure(bias_ev=0, bracket_ev=ev) for ev in (-2, 0, 2)],
        [Exposure(bias_ev=ev, bracket_ev=ev) for ev in (-2, 0, 2)],
        [Exposure(0.01, 2.8, 100, ev) for ev in (-2, 0, 2)],
        [Exposure(None if ev else 0.01, bias_ev=ev) for ev in (-2, 0, 2)],
    ],
    ids=["bias", "manual mode", "both", "one time copied to all", "one time"],
)
def test_bracket_values_stand_in_for_times(recorded):
    merged = merge(photograph(times=TIMES, curve=shoulder, recorded=recorded))
    assert steps_stops(merged) == pytest.approx(2, abs=0.02)
    assert rms_and_bias(merged, times=TIMES)[1] < 0.02
    assert merged.notices == () and merged.radiance.unit_exposure is None


def test_typed_settings_are_saved_only_if_there_are_any(tmp_path):
    typed = MergeOptions(shutters_s={0: 1}, f_number=5.6, iso=160, only_ratios=True)
    stack = Stack((tmp_path / "a.jpg", tmp_path / "b.jpg"), merge=typed)
    assert stack_from(stack_fields(stack, tmp_path), tmp_path).merge == typed
    plain = stack_fields(Stack(stack.paths), tmp_path)["merge"]
    assert not {"f_number", "iso", "only_ratios"} & set(plain)


def test_apertures_as_people_write_them():
    assert {parse_aperture(text) for text in ("5.6", "f/5.6", "F5,6", "1:5.6")} == {5.6}
    with pytest.raises(InputError, match="'wide' is not an aperture"):
        parse_aperture("wide")
    for wrong in {"f_number": 0}, {"iso": -1}, {"iso": float("nan")}:
        with pytest.raises(InputError):
            MergeOptions(**wrong)
