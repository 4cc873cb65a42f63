import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdrstudio.core.errors import InputError
from hdrstudio.core.exposure_text import (
    Stops,
    parse_exposure,
    shutter_for,
    shutter_text,
    stops_text,
)
from hdrstudio.core.frames import Exposure


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("1/250", 0.004), (" 1 / 250 s", 0.004), ("1/250th", 0.004), ("0.5s", 0.5), (".5", 0.5),
        ("0,5", 0.5), ('2"', 2), ("2”", 2), ("2\u2033", 2), ('0"5', 0.5), ("½", 0.5),
        ("4 ms", 0.004),
        ("1e-3", 0.001), ("1/2.5", 0.4), ("30 Sec", 30), ("2min", 120),
        ("+2 EV", Stops(2)), ("−0,7ev", Stops(-0.7)), ("0 EV", Stops(0)), ("-1/2 EV", Stops(-0.5)),
        ("+1½ EV", Stops(1.5)), ("-1 1/2 stops", Stops(-1.5)),
    ],
)  # fmt: skip
def test_reads_what_people_write(text, meant):
    assert parse_exposure(text) == meant


@pytest.mark.parametrize("text", ["", "0", "-2", "1/0", "nan", "EV", "1/1,000", "1e999", "1/0 EV"])
def test_refuses_what_is_no_exposure_or_is_ambiguous(text):
    with pytest.raises(InputError):
        parse_exposure(text)


@given(st.text('0123456789/.,+-e sEV"½', max_size=12))
def test_any_text_is_an_exposure_or_a_clear_error(text):
    try:
        parsed = parse_exposure(text)
    except InputError as error:
        assert repr(text.strip()) in str(error)
    else:
        assert isinstance(parsed, Stops) or parsed > 0


@given(st.floats(1e-5, 900), st.floats(-20, 20))
def test_what_is_shown_reads_back(seconds, ev):
    assert parse_exposure(shutter_text(seconds)) == pytest.approx(seconds, rel=0.125)
    assert parse_exposure(stops_text(ev)).ev == pytest.approx(ev, abs=0.051)


def test_stops_allow_for_aperture_and_iso():
    assert shutter_for(Stops(1), Exposure(None, 8, 400), Exposure(0.01, 4, 100)) == 0.02
