import errno
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from hdrstudio.core.errors import OutputError
from hdrstudio.core.files.atomic import written_together, written_whole


@pytest.fixture(params=["nameless", "hidden"])
def targets(request, tmp_path, monkeypatch):
    """An earlier output and two new ones, with either kind of draft."""
    if request.param == "hidden":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    (tmp_path / "a").write_text("old")
    return [tmp_path / name for name in "abc"]


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def fill(drafts):
    for draft in drafts:
        draft.write_text("new")


def test_files_appear_only_at_the_end_with_ordinary_permissions(targets, tmp_path):
    mode = targets[0].stat().st_mode
    with written_together(targets) as drafts:
        fill(drafts)
        assert targets[0].read_text() == "old" and not targets[1].exists()
    assert contents(tmp_path) == dict.fromkeys("abc", "new")
    assert targets[1].stat().st_mode == mode


def test_an_interruption_leaves_the_folder_as_it_was(targets, tmp_path):
    with pytest.raises(KeyboardInterrupt), written_together(targets) as drafts:
        fill(drafts)
        raise KeyboardInterrupt
    assert contents(tmp_path) == {"a": "old"}


def test_if_the_last_file_cannot_be_moved_the_others_are_taken_back(targets, tmp_path, monkeypatch):
    replace = Path.replace

    def locked(source, target):
        if target == targets[2]:
            raise PermissionError(errno.EACCES, "in use", str(source))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(OutputError, match="in use") as caught, written_together(targets) as drafts:
        fill(drafts)
    assert caught.value.file == targets[2]
    assert contents(tmp_path) == {"a": "old"}


def test_a_missing_folder_is_blamed_on_the_target(tmp_path):
    target = tmp_path / "gone" / "a"
    with pytest.raises(OutputError) as caught, written_whole(target) as draft:
        fill([draft])
    assert caught.value.file == target


def test_hundreds_of_files_can_be_written_together(tmp_path):
    with written_together([tmp_path / str(number) for number in range(150)]) as drafts:
        fill(drafts)
    assert contents(tmp_path) == {str(number): "new" for number in range(150)}


def test_only_long_abandoned_drafts_are_swept_away(tmp_path, monkeypatch):
    abandoned, other = tmp_path / f".hdrstudio-{'0' * 16}.part", tmp_path / ".hdrstudio-mine.part"
    fill([abandoned, other])
    now = time.time()
    for days, survives in (0, True), (2, False):
        monkeypatch.setattr(time, "time", lambda days=days: now + days * 86400)
        with written_whole(tmp_path / "a") as draft:
            fill([draft])
        assert abandoned.exists() == survives and other.exists()


def test_a_process_that_dies_leaves_nothing(tmp_path):
    try:
        os.close(os.open(tmp_path, os.O_TMPFILE | os.O_RDWR))
    except (AttributeError, OSError):
        pytest.skip("this disk has no nameless files")
    (tmp_path / "a").write_text("old")
    script = (
        "import os, pathlib, sys; from hdrstudio.core.files.atomic import written_whole\n"
        "with written_whole(pathlib.Path(sys.argv[1])) as draft:\n"
        "    draft.write_text('half'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "a"]).returncode == 9
    assert contents(tmp_path) == {"a": "old"}
