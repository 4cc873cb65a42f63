import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdrstudio.core.errors import InputError, OutputError
from hdrstudio.merging.response.curve import LEVELS, LINEAR_RESPONSE
from hdrstudio.merging.response.curve_file import load_response, save_response
from tests.merging.camera import merge, photograph

VERSION_1 = Path(__file__).with_name("response-v1.json")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_version_1_loads_however_it_was_saved_again(tmp_path, encoding, newline):
    path = tmp_path / "curve.json"
    path.write_text(VERSION_1.read_text(), encoding, newline=newline)
    response = load_response(path)
    assert response.method == "debevec"
    assert np.allclose(response.curves, LEVELS ** np.array([[2.1], [2.2], [2.3]]), atol=1e-6)


def test_a_saved_curve_gives_the_same_merge(tmp_path):
    bracket = photograph()
    first = merge(bracket)
    save_response(first.response, tmp_path / "curve.json")
    second = merge(bracket, response=str(tmp_path / "curve.json"))
    assert np.array_equal(second.response.curves, first.response.curves)
    assert np.allclose(second.radiance.pixels, first.radiance.pixels, rtol=0.01)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": "other"}, "not a response curve"),
        ({"version": 2}, "version 2"),
        ({"method": []}, "its method"),
        ({"method": "linear"}, "curves are not"),
        ({"red": [0, 1]}, "red curve is not a list of 256"),
        ({"green": LEVELS[::-1].tolist()}, "green curve falls at level 1"),
        ({"blue": [float("nan")] * 256}, "blue curve has no number"),
        ({"blue": ["0,5"] * 256}, "blue curve has no number"),
        ({"blue": [0.5] * 256}, "does not rise"),
    ],
)
def test_a_faulty_curve_is_refused_by_name(tmp_path, change, cause):
    path = tmp_path / "curve.json"
    path.write_text(json.dumps(json.loads(VERSION_1.read_text()) | change))
    with pytest.raises(InputError, match=cause) as caught:
        load_response(path)
    assert caught.value.file == path


@given(st.integers(0, VERSION_1.stat().st_size - 4), st.binary(max_size=3))
def test_a_file_cut_short_is_refused(tmp_path_factory, length, tail):
    path = tmp_path_factory.getbasetemp() / "cut.json"
    path.write_bytes(VERSION_1.read_bytes()[:length] + tail)
    with pytest.raises(InputError):
        load_response(path)


def test_a_misspelt_method_lists_the_right_ones():
    with pytest.raises(InputError, match=r"debevek.*debevec, mitsunaga"):
        load_response("debevek")


def test_a_missing_folder_is_reported(tmp_path):
    with pytest.raises(OutputError, match=r"curve\.json"):
        save_response(LINEAR_RESPONSE, tmp_path / "missing" / "curve.json")
