import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdrstudio.core.alignment.result import Status
from hdrstudio.core.errors import InputError
from hdrstudio.core.masks import Box, MaskMark, SourceMark, Stroke
from hdrstudio.core.options.align import AlignOptions
from hdrstudio.core.options.merge import MergeOptions
from hdrstudio.core.options.plan import AlignPlan, FramePlan
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.project.file import is_project_file, load_project, relocated, save_project
from hdrstudio.project.model import Outcome, Project, Stack

VERSION_1 = Path(__file__).with_name("version-1.hdrstudio")
MOVED = ((1.0, 0.0, 7.5), (0.0, 1.0, -4.0), (1e-06, 0.0, 1.0))


def everything(folder, version=3):
    """A project with every field in use: what that version's fixture holds."""
    on, off, auto = ("on", "off", "auto") if version > 1 else 3 * ("off",)
    plan = AlignPlan(
        AlignOptions("mtb", 5, 3, 17, local=on, projection="sphere" if version > 2 else "auto"),
        1,
        {
            0: FramePlan(False, AlignOptions("mltp", own_step=3, local=off), MOVED),
            2: FramePlan(left_out=True),
        },
        (MaskMark(Box((1, 2), (30, 40)), "ignore"), MaskMark(Stroke(((5, 6.5),), 9), "use")),
    )
    sources = SourceMark(Stroke(((1, 1), (8, 9)), 4), 2), SourceMark(Box((0, 0), (3, 3)), None)
    merge = MergeOptions(str(folder / "curve.json"), True, 0.25, True, {2: 0.004}, sources)
    merge = replace(merge, f_number=5.6, iso=200, only_ratios=True) if version > 2 else merge
    paths = tuple(folder / "shots" / name for name in ("a.jpg", "é <b> [\n1].jpg", "写真.jpg"))
    outcomes = (Outcome(MOVED, Status.DOUBTFUL, "Why."),) * 3
    plain = Stack(
        (folder.parent / "x.dng", folder.parent / "y.dng"),
        AlignPlan(AlignOptions(local=auto)),
        MergeOptions(deghost=version > 1),
    )
    finishing = (-0.5, 0.4, 0.3, 0.2, -0.1, 4300.0, 12.0, -1.5, (0.1, 0.2, 0.9, 1.0))
    tone = ToneOptions("fusion", -1.5, 0.5, *finishing[: len(finishing) * (version > 2)])
    return Project((Stack(paths, plan, merge, tone, outcomes, b"\xff\xd8" * (version > 2)), plain))


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_version_opens_whole(version):
    path = VERSION_1.with_stem(f"version-{version}")
    loaded, expected = load_project(path), everything(path.resolve().parent, version)
    assert loaded == expected
    assert loaded.stacks[0].thumbnail == expected.stacks[0].thumbnail
    assert loaded.stacks[0].outcomes == expected.stacks[0].outcomes


@pytest.mark.parametrize(("version", "local", "deghost"), [(1, "off", False), (2, "auto", True)])
def test_what_is_not_stated_means_what_it_meant_in_its_version(tmp_path, version, local, deghost):
    stacks = [{"frames": [{"file": "a.jpg"}, {"file": "b.jpg", "alignment": {}}]}]
    fields = {"format": "hdrstudio-project", "version": version, "stacks": stacks}
    (tmp_path / "p").write_text(json.dumps(fields))
    (stack,) = load_project(tmp_path / "p").stacks
    assert [stack.plan.options_for(index).local for index in (0, 1)] == [local] * 2
    assert stack.merge.deghost is deghost


def test_a_project_moves_with_its_photographs(tmp_path):
    (tmp_path / "old").mkdir()
    save_project(everything(tmp_path / "old"), tmp_path / "old" / "p.hdrstudio")
    shutil.move(tmp_path / "old", tmp_path / "new")
    assert load_project(tmp_path / "new" / "p.hdrstudio") == everything(tmp_path / "new")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_copy_saved_by_a_windows_editor_opens(tmp_path, encoding):
    text = json.dumps(json.loads(VERSION_1.read_bytes()), ensure_ascii=False, indent=1)
    (tmp_path / "p.txt").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert is_project_file(tmp_path / "p.txt")
    assert load_project(tmp_path / "p.txt") == everything(tmp_path, 1)


def test_accents_that_macos_splits_still_find_their_file(tmp_path):
    (tmp_path / "caf\u00e9.jpg").touch()
    save_project(Project((Stack((tmp_path / "cafe\u0301.jpg",)),)), tmp_path / "p")
    assert load_project(tmp_path / "p").stacks[0].paths[0].exists()


def test_a_newer_version_is_refused_clearly(tmp_path):
    (tmp_path / "p").write_text(VERSION_1.read_text().replace('"version": 1', '"version": 99'))
    with pytest.raises(InputError, match=r"newer HDR Studio.*Update"):
        load_project(tmp_path / "p")


def places(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


@pytest.mark.parametrize("junk", [None, "x", -1, 1e99, [], {}, True, [[1]], float("nan")])
def test_any_altered_value_opens_or_names_the_file(tmp_path, junk):
    fields, path, refusals = json.loads(VERSION_1.read_bytes()), tmp_path / "p.hdrstudio", 0
    for holder, key in list(places(fields)):
        holder[key], kept = junk, holder[key]
        path.write_text(json.dumps(fields))
        holder[key] = kept
        try:
            load_project(path)
        except InputError as error:
            refusals += error.file == path
    assert refusals > 30


@given(st.integers(0, len(VERSION_1.read_bytes()) - 3))
def test_a_file_cut_short_is_refused(tmp_path_factory, length):
    path = tmp_path_factory.mktemp("cut") / "p.hdrstudio"
    path.write_bytes(VERSION_1.read_bytes()[:length])
    with pytest.raises(InputError, match="damaged"):
        load_project(path)


def test_photographs_are_located_in_the_folder_of_the_old_name(tmp_path):
    stack = Stack((tmp_path / "old/trip/1.jpg", tmp_path / "old/trip/2.jpg"))
    for name in "decoy/1.jpg", "party/1.jpg", "party/2.jpg", "trip/1.jpg", "trip/2.jpg":
        (tmp_path / "new" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "new" / name).touch()
    moved = replace(stack, paths=(tmp_path / "new/trip/1.jpg", tmp_path / "new/trip/2.jpg"))
    assert relocated(Project((stack,)), tmp_path / "new") == Project((moved,))
    assert relocated(Project((stack,)), tmp_path / "new/decoy") == Project((stack,))
