import os
from pathlib import Path

import numpy as np
import pytest

from hdrstudio.core.errors import OutputError
from hdrstudio.core.frames import Frame
from hdrstudio.export.targets import OutputExists, check_targets, distinct_stems


def test_stems_differ_even_where_case_and_accent_forms_do_not_count():
    names = ["x/a.jpg", "y/a.jpg", "A.png", "a_2.jpg", "\u00e9.jpg", "e\u0301.jpg", "b.c.jpg"]
    frames = [Frame(np.zeros((1, 1, 3)), name, Path(name)) for name in names]
    frames.append(Frame(np.zeros((1, 1, 3)), "../1/250"))
    assert distinct_stems(frames) == [
        "a", "a_3", "A_4", "a_2", "\u00e9", "e\u0301_2", "b.c", ".._1_250",
    ]  # fmt: skip


def test_existing_files_are_listed_and_force_allows_them(tmp_path):
    targets = [tmp_path / name for name in ("a.tif", "b.tif", "c.tif")]
    targets[0].touch()
    targets[2].symlink_to(tmp_path / "nowhere")
    with pytest.raises(OutputExists, match=r"a\.tif.*c\.tif.*--force") as caught:
        check_targets(targets, [], force=False)
    assert caught.value.existing == (targets[0], targets[2])
    check_targets(targets, [tmp_path / "vanished.jpg", None], force=True)


@pytest.mark.parametrize("name", ["a.jpg", "soft.jpg", "hard.jpg", "here/a.jpg", "new/../a.jpg"])
def test_an_input_is_refused_under_any_name_even_with_force(tmp_path, name):
    original = tmp_path / "a.jpg"
    original.touch()
    (tmp_path / "soft.jpg").symlink_to(original)
    (tmp_path / "hard.jpg").hardlink_to(original)
    (tmp_path / "here").symlink_to(tmp_path)
    with pytest.raises(OutputError, match="input"):
        check_targets([tmp_path / name], [original], force=True)


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["folder"], "is a folder"),
        (["file/deeper/a.tif"], "not a folder"),
        (["a.tif", "A.TIF"], "two outputs"),
        (["a" * 300 + ".tif"], "cannot be written"),
    ],
)
def test_impossible_targets_are_explained(tmp_path, names, cause):
    (tmp_path / "folder").mkdir()
    (tmp_path / "file").touch()
    with pytest.raises(OutputError, match=cause):
        check_targets([tmp_path / name for name in names], [], force=True)


def test_a_read_only_folder_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # permissions do not bind root
    with pytest.raises(OutputError, match="cannot be written") as caught:
        check_targets([tmp_path / "new" / "a.tif"], [], force=False)
    assert caught.value.file == tmp_path
