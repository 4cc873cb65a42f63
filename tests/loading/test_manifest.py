import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdrstudio.core.errors import InputError
from hdrstudio.loading.manifest import Take, manifest_in, read_manifest

TEXT = Path(__file__).with_name("manifest-v1.json").read_text("utf-8")


def saved(folder, text=TEXT, encoding="utf-8", name="sequence.json"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "change", [("", ""), ("\n", "\r\n"), ("strips/", "strips\\\\"), ("96", '" 96"'), ("96", "96.0")]
)
def test_version_1_reads_the_same_however_it_was_saved(tmp_path, encoding, change):
    path = saved(tmp_path, TEXT.replace(*change), encoding, "run.JSON")
    saved(tmp_path, '{"other": 1}', name="notes.json")
    assert manifest_in(tmp_path) == path
    assert read_manifest(path) == (
        (
            Take(tmp_path / "café 1.png", (0, 0), None, 1 / 60),
            Take(tmp_path / "strips/1b.png", (0, 96), 0, 0.004),
            Take(tmp_path / "strips/1c.png", (16, 300), 0, 0.5),
        ),
        (Take(tmp_path / "café 2.png"),),
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"top": 96', '"Top": 96', "frame 1, exposure 2: 'Top' is not one of"),
        ("96", "-1", "whole number"),
        ("96", "null", "whole number"),
        ("96", "9.6", "whole number"),
        ('"parent": 1', '"parent": 3', "not an earlier exposure"),
        ('"shutter": "1/60"', '"top": 5', "full frame"),
        ('"1/60"', '"+2 EV"', "not a shutter time"),
        ("1c.png", "1b.png", "twice"),
        ('"version": 1', '"version": 2', "version 2"),
        ("0.004}", "0,004}", "line 7"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_manifest(saved(tmp_path, TEXT.replace(old, new)))


def test_two_manifests_are_not_chosen_between(tmp_path):
    saved(tmp_path, name="a.json"), saved(tmp_path, name="b.json")
    with pytest.raises(InputError, match="several"):
        manifest_in(tmp_path)


@given(
    st.sampled_from(["file", "left", "top", "parent", "shutter"]),
    st.none() | st.booleans() | st.floats() | st.integers() | st.text() | st.lists(st.integers()),
)
def test_any_value_is_read_or_refused(tmp_path_factory, name, value):
    fields = json.loads(TEXT)
    fields["frames"][0]["exposures"][1][name] = value
    path = saved(tmp_path_factory.mktemp("manifest"), json.dumps(fields))
    try:
        take = read_manifest(path)[0][1]
    except InputError as error:
        assert error.file == path
    else:
        assert min(take.corner) >= 0 and take.parent == 0
