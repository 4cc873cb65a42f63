import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from hdrstudio.project.file import SUFFIX

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="about Linux desktops")

REGISTER = Path(__file__).resolve().parents[2] / "packaging" / "register"


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    return tmp_path / "data"


@pytest.mark.skipif(not shutil.which("gio"), reason="needs GLib's gio")
def test_the_entry_starts_a_program_in_an_awkward_folder(data, tmp_path):
    program = tmp_path / 'my $HOME "a" \\ `b` &' / "hdrstudio"
    program.parent.mkdir()
    program.write_text('#!/bin/sh\nprintf %s "$1"\n')
    program.chmod(0o755)
    subprocess.check_call([REGISTER, program])
    project = tmp_path / f"my room{SUFFIX}"
    launch = ["gio", "launch", data / "applications" / "hdrstudio.desktop", project]
    assert subprocess.check_output(launch) == os.fsencode(project)


@pytest.mark.skipif(not shutil.which("update-mime-database"), reason="needs shared-mime-info")
def test_the_file_type_comes_and_goes(data):
    subprocess.check_call([REGISTER])
    globs = data / "mime" / "globs"
    (line,) = (line for line in globs.read_text().splitlines() if line.endswith(f":*{SUFFIX}"))
    assert f"{line.partition(':')[0]};" in (data / "applications" / "hdrstudio.desktop").read_text()
    subprocess.check_call([REGISTER, "--remove"])
    assert SUFFIX not in globs.read_text()
    assert not list(data.rglob("hdrstudio.*"))


def test_a_missing_program_is_not_registered(data, tmp_path):
    done = subprocess.run([REGISTER, tmp_path / "absent"], capture_output=True, text=True)
    assert done.returncode == 1
    assert "absent is not a program" in done.stderr
    assert not data.exists()
