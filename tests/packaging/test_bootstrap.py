"""The real scripts and virtual environments, with stand-ins for pip and what it installs."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="drives the shell wrappers")

PACKAGING = Path(__file__).resolve().parents[2] / "packaging"

# Stands in for ensurepip, which takes seconds, and leaves a pip that logs what it is asked for.
VENV_MODULE = """
import shutil, subprocess, sys
from pathlib import Path
subprocess.run([sys.executable, "-I", "-m", "venv", "--without-pip", *sys.argv[1:]], check=True)
(packages,) = Path(sys.argv[-1]).glob("lib/*/site-packages")
for name in ("pip.py", "pytest.py"):
    shutil.copy(Path(__file__).parent / "installed" / name, packages)
"""
PIP_MODULE = """
import os, shutil, sys
from pathlib import Path
if __name__ == "__main__":
    with open("installs.log", "a") as log:
        print(sys.argv[-1], file=log)
    if os.environ.get("PIP_FATE") == "killed":
        os.kill(os.getpid(), 9)
    if os.environ.get("PIP_FATE") == "offline":
        sys.exit(1)
    script = Path(sys.prefix, "bin", "hdrstudio")
    script.write_text(f'#!/bin/sh\\nexec "{sys.executable}" -m pytest "$@"\\n')
    script.chmod(0o755)
"""
ECHO_MODULE = """
import json, os, sys
if sys.argv[1:] == ["prepare"]:
    print("prepared")
    sys.exit()
print(json.dumps({"arguments": sys.argv[1:], "folder": os.getcwd(), "prefix": sys.prefix}))
sys.exit(3)
"""


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    doubles = tmp_path / "doubles"
    (doubles / "installed").mkdir(parents=True)
    (doubles / "venv.py").write_text(VENV_MODULE)
    (doubles / "installed" / "pip.py").write_text(PIP_MODULE)
    (doubles / "installed" / "pytest.py").write_text(ECHO_MODULE)
    monkeypatch.setenv("PYTHONPATH", str(doubles))
    monkeypatch.setenv("PYTHON", sys.executable)
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "my checkout"
    shutil.copytree(PACKAGING, folder / "packaging")
    (folder / "pyproject.toml").write_text("# first\n")
    return folder


def start(checkout, script, *arguments, **variables):
    return subprocess.run(
        [os.path.relpath(checkout / "packaging" / script), *arguments],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        env={**os.environ, **variables},
    )


def installs(checkout):
    return (checkout / "installs.log").read_text().split()


def test_arguments_folder_and_exit_status_pass_through(checkout, tmp_path):
    arguments = ["align", "a b.jpg", "", "*", "../$HOME's.jpg"]
    done = start(checkout, "run", *arguments)
    assert done.returncode == 3
    assert json.loads(done.stdout) == {
        "arguments": arguments,
        "folder": str(tmp_path),
        "prefix": str(checkout / ".venv"),
    }


def test_kernels_are_compiled_after_installing_and_when_the_source_changes(checkout):
    (checkout / "hdrstudio").mkdir()
    (checkout / "hdrstudio" / "a.py").write_text("")
    assert "prepared" not in start(checkout, "run", "--help").stderr
    assert "prepared" in start(checkout, "run", "merge").stderr
    assert "prepared" not in start(checkout, "run", "merge").stderr
    (checkout / "hdrstudio" / "a.py").write_text("EDITED = True")
    assert "prepared" in start(checkout, "run", "merge").stderr


def test_a_link_to_the_script_works(checkout, tmp_path):
    (tmp_path / "shortcut").symlink_to(checkout / "packaging" / "run")
    assert subprocess.run([tmp_path / "shortcut"], capture_output=True).returncode == 3


def test_installs_only_for_new_extras_or_a_changed_pyproject(checkout):
    for script in ("run", "run", "test", "run", "test"):
        start(checkout, script)
    assert installs(checkout) == [".", ".[lint,opencl,test]"]
    (checkout / "pyproject.toml").write_text("# second\n")
    start(checkout, "run")
    assert installs(checkout)[2:] == [".[lint,opencl,test]"]


def test_pytest_starts_in_the_checkout_unless_given_a_path_from_here(checkout, tmp_path):
    (checkout / "tests").mkdir()
    assert json.loads(start(checkout, "test", "-q").stdout)["folder"] == str(checkout)
    assert json.loads(start(checkout, "test", "my checkout/tests").stdout)["folder"] == str(
        tmp_path
    )


def test_a_moved_checkout_gets_a_new_environment(checkout):
    start(checkout, "run")
    moved = checkout.rename(checkout.with_name("moved"))
    assert json.loads(start(moved, "run").stdout)["prefix"] == str(moved / ".venv")


def test_an_environment_that_lost_its_python_is_made_again(checkout):
    start(checkout, "run")
    (checkout / ".venv" / "bin" / "python").unlink()
    assert start(checkout, "run").returncode == 3


@pytest.mark.parametrize(("fate", "kept"), [("offline", True), ("killed", False)])
def test_a_failed_installation_is_explained_and_tried_again(checkout, fate, kept):
    failed = start(checkout, "run", PIP_FATE=fate)
    assert failed.returncode == 1
    assert "pip could not install" in failed.stderr and "Traceback" not in failed.stderr
    leftover = checkout / ".venv" / "leftover"
    leftover.touch()
    assert start(checkout, "run").returncode == 3
    assert leftover.exists() == kept


def test_two_starts_at_once_install_once(checkout):
    both = [subprocess.Popen([checkout / "packaging" / "run"]) for _ in range(2)]
    assert [each.wait() for each in both] == [3, 3]
    assert installs(checkout) == ["."]


@pytest.mark.parametrize(
    ("customisation", "message"),
    [
        ("sys.version_info = (3, 9, 2)", "needs Python 3.11 or newer"),
        ("sys.modules['ensurepip'] = None; os.environ['PATH'] = ''", "venv module is missing"),
    ],
)
def test_an_unfit_python_is_named(checkout, tmp_path, customisation, message):
    (tmp_path / "doubles" / "sitecustomize.py").write_text(f"import os, sys; {customisation}")
    done = start(checkout, "run")
    assert done.returncode == 1
    assert message in done.stderr and sys.executable in done.stderr
    assert not (checkout / ".venv").exists()


def test_a_machine_without_python_is_told_so(checkout, tmp_path):
    (tmp_path / "dirname").symlink_to(shutil.which("dirname"))
    done = start(checkout, "run", PYTHON="", PATH=str(tmp_path))
    assert done.returncode == 1
    assert "needs Python 3.11 or newer (found: none)" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux needs system libraries")
def test_only_the_window_and_the_tests_look_for_qt_libraries(checkout):
    start(checkout, "run")
    (packages,) = (checkout / ".venv").glob("lib/*/site-packages")
    (packages / "PySide6" / "Qt").mkdir(parents=True)
    with (checkout / "packaging" / "linux_packages.py").open("a") as module:
        module.write("def provide_for_qt(qt_folder): _say('checked Qt')\n")
    assert "checked Qt" not in start(checkout, "run", "align", "a.jpg").stderr
    assert "checked Qt" in start(checkout, "run", "--demo").stderr
    assert "checked Qt" in start(checkout, "test").stderr
