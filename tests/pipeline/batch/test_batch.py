import errno
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from hdrstudio.cli.main import main
from hdrstudio.core.errors import OutputError
from hdrstudio.core.runtime.progress import Cancelled
from hdrstudio.export.formats import exr
from hdrstudio.pipeline.batch import lookahead
from hdrstudio.pipeline.batch.run import BatchOutputs, process_stacks
from hdrstudio.project.file import load_project
from hdrstudio.project.model import Stack
from tests.scenes import save_bracket, scene, shoot_bracket

EXR = BatchOutputs()


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    home = tmp_path_factory.mktemp("card")
    for seed in range(3):
        save_bracket(shoot_bracket(scene((180, 240), seed)), home / f"10{seed}")
    return home


@pytest.fixture
def stacks(originals, tmp_path):
    """Three brackets whose files have the same names."""
    card = shutil.copytree(originals, tmp_path / "card")
    return [Stack(tuple(sorted(folder.iterdir()))) for folder in sorted(card.iterdir())]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def states(*arguments, **options):
    return [result.state for result in process_stacks(*arguments, **options)]


def spoil(stacks):
    """The first gets a frame of another scene, and the second one that is cut short."""
    shutil.copy(stacks[2].paths[2], stacks[0].paths[2])
    stacks[1].paths[1].write_bytes(stacks[1].paths[1].read_bytes()[:2000])


def test_it_carries_on_past_bad_brackets_and_lists_them_again(stacks, out):
    spoil(stacks)
    stacks.append(Stack(stacks[2].paths[:1]))
    heard = []
    first = process_stacks(stacks, out, EXR, on_result=heard.append)
    assert heard == first
    assert [each.state for each in first] == ["needs a look", "error", "done", "single"]
    assert "frame2.png" in first[0].message and "frame1.png" in first[1].message
    written = first[0].files[0].stat().st_mtime_ns
    again = process_stacks(stacks, out, EXR)
    assert [each.state for each in again] == ["needs a look", "error", "already done", "single"]
    assert again[0].stack.outcomes == first[0].stack.outcomes != ()
    assert again[0].files[0].stat().st_mtime_ns == written


def test_names_never_collide_even_across_runs(stacks, out):
    outputs = BatchOutputs((".exr", ".jpg"), aligned=True)
    results = [process_stacks([stack], out, outputs)[0] for stack in stacks[::-1]]
    files = {path for result in results for path in result.files}
    assert len(files) == 15 and all(path.is_file() for path in files)
    assert states(stacks, out, outputs) == ["already done"] * 3


def test_changed_inputs_and_settings_and_lost_outputs_are_done_again(stacks, out):
    results = process_stacks(stacks, out, EXR)
    stacks[0].paths[0].write_bytes(stacks[0].paths[0].read_bytes() + b"\0")
    stacks[1] = stacks[1].with_merge(response="srgb")
    results[2].files[0].unlink()
    assert states(stacks, out, EXR) == ["done"] * 3
    assert len(list(out.glob("*.exr"))) == 3


def test_other_peoples_files_and_retouched_results_need_force(stacks, out):
    out.mkdir()
    target, stacks = out / "frame0_hdr.exr", stacks[:1]
    target.write_text("mine")
    assert states(stacks, out, EXR) == ["error"] and target.read_text() == "mine"
    assert states(stacks, out, EXR, force=True) == ["done"]
    target.write_text("retouched")
    assert states(stacks, out, EXR) == ["already done"]
    assert states(stacks, out, replace(EXR, aligned=True)) == ["error"]
    assert target.read_text() == "retouched"


def test_a_cancelled_run_leaves_whole_stacks_and_resumes(stacks, out):
    def cancel(_, message):
        if "2 of 3" in message and ".jpg" in message:
            raise Cancelled

    outputs = BatchOutputs((".exr", ".jpg"))
    with pytest.raises(Cancelled):
        process_stacks(stacks, out, outputs, progress=cancel)
    assert sorted(path.name for path in out.rglob("*_hdr*")) == ["frame0_hdr.exr", "frame0_hdr.jpg"]
    assert states(stacks, out, outputs) == ["already done", "done", "done"]


def test_an_interruption_before_the_files_move_is_not_taken_for_finished(stacks, out, monkeypatch):
    process_stacks(stacks[:1], out, EXR)
    changed, move = [stacks[0].with_merge(response="srgb")], Path.replace

    def interrupted(path, target):
        if target == out / "frame0_hdr.exr":
            raise KeyboardInterrupt
        return move(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", interrupted)
        process_stacks(changed, out, EXR)
    assert states(changed, out, EXR) == ["done"]


def test_a_full_disk_stops_the_run(stacks, out, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(exr, "write_exr", full)
    with pytest.raises(OutputError, match="No space"):
        process_stacks(stacks, out, EXR, on_result=pytest.fail)


def test_the_command_ends_with_the_list_and_a_project(stacks, out, capsys):
    shutil.copy(stacks[0].paths[2], stacks[1].paths[2])
    card = stacks[0].paths[0].parents[1]
    assert main(["batch", str(card), "-o", str(out), "--every", "3"]) == 3
    assert "frame2.png (failed)" in capsys.readouterr().out.split("need a look")[1]
    project = out / "batch.hdrstudio"
    assert [each.paths for each in load_project(project).stacks] == [
        stacks[index].paths for index in (1, 0, 2)
    ]
    before = project.read_bytes()
    stacks[2].paths[0].unlink()
    assert main(["batch", str(project), "-o", str(out)]) == 1
    assert "already done" in capsys.readouterr().out and project.read_bytes() == before


def test_results_beside_the_photographs_are_not_taken_for_photographs(stacks, capsys):
    folder = str(stacks[0].paths[0].parent)
    for _ in range(2):
        assert main(["batch", folder, "-o", folder, "--format", "JPG"]) == 0
    assert "In all: already done 1." in capsys.readouterr().out


@pytest.fixture
def read_ahead(monkeypatch):
    """The stacks that were read before their turn."""
    develop, heard = lookahead.develop_stack, []
    monkeypatch.setattr(
        lookahead,
        "develop_stack",
        lambda stack, *rest: heard.append(stack) or develop(stack, *rest),
    )
    return heard


def test_the_next_bracket_is_read_ahead_only_if_there_is_room(stacks, out, read_ahead, monkeypatch):
    ahead = process_stacks(stacks, out, EXR)
    assert read_ahead == stacks[1:]
    monkeypatch.setattr(lookahead, "available_bytes", lambda: 1_000_000)
    in_turn = process_stacks(stacks, out / "again", EXR)
    assert read_ahead == stacks[1:]
    for one, other in zip(ahead, in_turn, strict=True):
        assert one.files[0].read_bytes() == other.files[0].read_bytes()


def test_a_bracket_that_changes_after_it_was_read_ahead_is_read_again(stacks, out, read_ahead):
    def swap_a_frame(_):
        shutil.copy(stacks[2].paths[2], stacks[1].paths[2])

    assert states(stacks[:2], out, EXR, on_result=swap_a_frame) == ["done", "needs a look"]
    assert read_ahead == [stacks[1]]
