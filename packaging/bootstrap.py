"""Make or reuse the checkout's virtual environment, then start the program or its tests in it.

    bootstrap.py run [hdrstudio arguments]
    bootstrap.py test [pytest arguments]

Nothing is installed yet when this runs, so it uses the standard library alone. It talks on
standard error, which leaves standard output to the program.
"""

from __future__ import annotations

import hashlib
import importlib.util
import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import linux_packages

CHECKOUT = Path(__file__).resolve().parents[1]
PYPROJECT = CHECKOUT / "pyproject.toml"
VENV = CHECKOUT / ".venv"
STAMP = VENV / "hdrstudio-stamp.json"
SCRIPTS = VENV / ("Scripts" if sys.platform == "win32" else "bin")
PYTHON = SCRIPTS / ("python.exe" if sys.platform == "win32" else "python")

OLDEST_PYTHON = (3, 11)
TEST_EXTRAS = ("lint", "opencl", "test")
HEADLESS = {"align", "merge", "batch", "sequence", "prepare", "-h", "--help", "--version"}


class SetUpError(Exception):
    """`str()` of it says what is missing and how to get it."""


def prepare_environment(extras: Sequence[str]) -> None:
    """Afterwards the environment holds the project as pyproject.toml now describes it."""
    stamp = _read_stamp()
    # An environment holds absolute paths, and pip takes a half-unpacked package for a whole one.
    spoilt = bool(stamp) and (stamp.get("folder") != str(VENV) or not stamp.get("whole"))
    spoilt = spoilt or not _succeeds(PYTHON, "-I", "-c", "import pip")
    if spoilt:
        _create_environment()
        stamp = {}
    digest = hashlib.sha256(PYPROJECT.read_bytes()).hexdigest()
    had = stamp.get("extras", [])
    if stamp.get("pyproject") == digest and set(extras) <= set(had):
        return

    wanted = sorted({*extras, *had})
    print(f"Installing HDR Studio into {VENV}; this can take a few minutes.", file=sys.stderr)
    _write_stamp(whole=False)
    project = f".[{','.join(wanted)}]" if wanted else "."
    pip = [str(PYTHON), "-I", "-m", "pip", "install", "--disable-pip-version-check", "--no-input"]
    status = subprocess.call(
        [*pip, "--quiet", "--editable", project],
        cwd=CHECKOUT,
        stdin=subprocess.DEVNULL,
        stdout=sys.stderr,
    )
    if status != 0:
        # A pip that gives up tidies up; one that was killed does not.
        _write_stamp(whole=status > 0, extras=had)
        raise SetUpError(
            "pip could not install what it needs (see above). "
            "Check the network and the free disk space, then try again."
        )
    _write_stamp(whole=True, extras=wanted, pyproject=digest)


def compile_kernels() -> None:
    """After an install, and whenever the source has changed since."""
    stamp = _read_stamp()
    sources = [PYPROJECT, *sorted(CHECKOUT.glob("hdrstudio/**/*.py"))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    if stamp.get("compiled") == digest:
        return
    print("Compiling for this computer, on all cores; this takes about a minute.", file=sys.stderr)
    # If it fails, the program compiles what it needs as it goes.
    if subprocess.call([str(SCRIPTS / "hdrstudio"), "prepare"], stdout=sys.stderr) == 0:
        _write_stamp(**(stamp | {"compiled": digest}))


def _create_environment() -> None:
    if not all(importlib.util.find_spec(module) for module in ("venv", "ensurepip")):
        package = "python{}.{}-venv".format(*sys.version_info)
        if not linux_packages.install("Python's venv module", {"apt-get": [package]}):
            raise SetUpError(
                f"{sys.executable} cannot make a virtual environment: its venv module is missing. "
                f"Install it (on Debian and Ubuntu, the package {package}) and try again."
            )
    if subprocess.call([sys.executable, "-m", "venv", "--clear", str(VENV)], stdout=sys.stderr):
        raise SetUpError(f"{VENV} cannot be made. Put the checkout where you can write to it.")


def _read_stamp() -> dict[str, Any]:
    """Empty if there is no environment, or one that somebody else made."""
    try:
        return dict(json.loads(STAMP.read_text(encoding="utf-8")))
    except OSError:
        return {}
    except (ValueError, TypeError):
        return {"whole": False}


def _write_stamp(**facts: object) -> None:
    STAMP.write_text(json.dumps({"folder": str(VENV), **facts}), encoding="utf-8")


def _succeeds(*command: str | Path) -> bool:
    try:
        return (
            subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode == 0
        )
    except OSError:
        return False


@contextmanager
def _one_at_a_time() -> Iterator[None]:
    """Without this a second start would take the first one's work for a wreck, and clear it."""
    with Path(__file__).open("rb") as lock:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(lock, fcntl.LOCK_EX)
            except OSError:  # some network file systems
                print("Cannot lock the checkout; start one set-up at a time.", file=sys.stderr)
        yield


def opens_window(arguments: Sequence[str]) -> bool:
    return not arguments or arguments[0] not in HEADLESS


def _names_tests(argument: str) -> bool:
    path = os.path.realpath(argument.partition("::")[0])
    return os.path.lexists(path) and Path(path).is_relative_to(CHECKOUT / "tests")


def start(action: str, arguments: Sequence[str]) -> int:
    if sys.version_info[:2] < OLDEST_PYTHON:
        needed, found = ("{}.{}".format(*each) for each in (OLDEST_PYTHON, sys.version_info))
        raise SetUpError(
            f"it needs Python {needed} or newer, but {sys.executable} is {found}. "
            "Install a newer one, or name it in the variable PYTHON."
        )
    testing = action == "test"
    with _one_at_a_time():
        prepare_environment(TEST_EXTRAS if testing else ())
        if not testing and not {"-h", "--help", "--version"} & set(arguments):
            compile_kernels()
    if sys.platform == "linux" and (testing or opens_window(arguments)):
        for qt in VENV.glob("lib/python*/site-packages/PySide6/Qt"):
            linux_packages.provide_for_qt(qt)

    command = [str(SCRIPTS / "hdrstudio"), *arguments]
    if testing:
        # A file's tests share their kernels, so each file stays with one worker.
        spread = [] if any(map(_names_tests, arguments)) else ["-n", "auto", "--dist", "loadfile"]
        command = [str(PYTHON), "-m", "pytest", *spread, *arguments]
        os.environ["PATH"] = os.pathsep.join([str(SCRIPTS), *os.get_exec_path()])
        if not any(map(_names_tests, arguments)):
            os.chdir(CHECKOUT)
    if sys.platform != "win32":  # there, exec would hand the prompt back at once
        os.execv(command[0], command)
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(start(sys.argv[1], sys.argv[2:]))
    except (SetUpError, OSError) as error:
        sys.exit(f"HDR Studio cannot be set up: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
