"""Build the desktop bundle, in an environment of its own so that nothing else gets into it."""

from __future__ import annotations

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

import linux_packages
from bootstrap import CHECKOUT, PYTHON, VENV

RECIPE = CHECKOUT / "packaging" / "bundling" / "hdrstudio.spec"


def build(folder: Path) -> None:
    work = folder / "work"
    environment = work / "environment"
    python = environment / PYTHON.relative_to(VENV)
    print(f"Installing HDR Studio and PyInstaller into {environment}.", file=sys.stderr)
    subprocess.check_call([sys.executable, "-m", "venv", environment])
    pip = ["-I", "-m", "pip", "install", "--disable-pip-version-check", "--no-input", "--quiet"]
    subprocess.check_call([python, *pip, ".[bundle,opencl]"], cwd=CHECKOUT)
    if sys.platform == "linux":  # only what this system has can be bundled
        for qt in environment.glob("lib/python*/site-packages/PySide6/Qt"):
            linux_packages.provide_for_qt(qt)
    print("Compiling the kernels, on all cores.", file=sys.stderr)
    shutil.rmtree(work / "machine-code", ignore_errors=True)
    subprocess.check_call(
        [python, "-I", RECIPE.with_name("compile_kernels.py"), work / "machine-code"]
    )
    options = ["--noconfirm", "--clean", "--log-level=WARN", f"--workpath={work}"]
    subprocess.check_call(
        [python, "-I", "-m", "PyInstaller", *options, f"--distpath={folder}", RECIPE]
    )
    print(f"The bundle is in {folder}; {work} is needed only to build again.", file=sys.stderr)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="bundle", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=CHECKOUT / "dist")
    try:
        build(parser.parse_args().folder.resolve())
    except (subprocess.CalledProcessError, OSError) as error:
        sys.exit(f"The bundle cannot be built: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
