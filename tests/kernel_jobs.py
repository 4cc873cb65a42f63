"""Renew resources/kernels.txt: `python -m tests.kernel_jobs`.

Each job runs in a process of its own, which notes the kernels as they are first wanted.
"""

import os
import subprocess
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

import numpy as np
import tifffile
from numba.core.compiler_lock import global_compiler_lock
from PIL import Image

from hdrstudio.cli.main import main
from hdrstudio.core.frames import Exposure
from hdrstudio.core.geometry import rotation, translation
from hdrstudio.core.options.align import METHODS
from hdrstudio.core.runtime import jit
from hdrstudio.core.runtime.kernel_list import PATH, Specialisation
from hdrstudio.demo import demo_paths
from tests import spheres
from tests.loading.raw import opcode_writer
from tests.loading.raw.dng_writer import X_TRANS, write_dng_bracket
from tests.merging.camera import photograph
from tests.merging.mismatch import test_gaps as gaps
from tests.scenes import save_bracket, scene, shoot_bracket, view, with_subject

EXPOSURES = (0.25, 1, 4)


def _views(shape=(360, 480)):
    """By hand, with something near that slides past the rest, and a lamp that clips."""
    light, (rows, columns) = scene(shape), shape
    light[90:130, 90:130] = 30
    matrices = rotation(0.3, (0, 0)) @ translation(5.3, -3), None, translation(-4, 6)
    lefts = (columns // 3 + step for step in (-6, 0, 6))
    return [
        view(with_subject(light, left, rows // 3, columns // 4, rows // 3), matrix)
        for left, matrix in zip(lefts, matrices, strict=True)
    ]


def _tiffs(dtype, shape=(360, 480)):
    Path("in").mkdir(exist_ok=True)
    for index, (light, exposure) in enumerate(zip(_views(shape), EXPOSURES, strict=True)):
        levels = (light * exposure).clip(0, 1) ** (1 / 2.2) * (255 if dtype == "u1" else 65535)
        tifffile.imwrite(
            f"in/{index}.tif", (light * exposure if dtype == "f4" else levels).astype(dtype)
        )
    return sorted(Path("in").iterdir())


def _raws(shape=(200, 2100), **options):
    return write_dng_bracket(Path("in"), _views(shape), **options)


def _run(*words):
    assert main([*map(str, words), "--force"]) in (0, 3), words


def _usual(files, *flags):
    outputs = "--format", "exr,jpg,dng", "--aligned"
    _run("batch", *files, "--every", len(files), "-o", "out", *outputs, *flags)


def _variants(files, methods=("mtb",)):
    flags = (
        "--no-crop --local off --straighten 2 --ultra-hdr --tone-mapped --full-float --dng linear"
    )
    _usual(files, *flags.split(), "--format", "tif,jpg,dng")
    for method in methods:
        _run("align", *files[:2], "--method", method, "--diagnostics", method)


def _window(files):
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from PySide6.QtCore import QStandardPaths
    from PySide6.QtWidgets import QApplication

    from hdrstudio.gui.views.viewer.viewer import MODES
    from hdrstudio.gui.window import MainWindow
    from hdrstudio.inspection.render.bitmap_picture import KINDS
    from tests.gui.driver import Driver

    _ = QApplication.instance() or QApplication([])
    QStandardPaths.setTestModeEnabled(True)
    user = Driver(MainWindow())
    user.window.show()
    user.drop(*(Path(each).resolve() for each in files))
    looks = [{"mode": mode} for mode in reversed(MODES)]
    looks += [{"mode": "bitmaps", "bitmap": kind, "level": 1} for kind in KINDS]
    looks += [{"mode": "hdr", "ghosts": True}, {"mode": "difference", "before": True}]
    for look in looks:
        user.session.look(**look)
        user.settle()
        user.window.grab()
    user.window.close_without_saving()
    user.window.wait_for_workers()


def _everything_with(files):
    _usual(files)
    _variants(files)
    _window(files)


def _other_raws():
    terms = [(1, 0.02 + 0.002 * plane, 0, 0, 0, 0) for plane in range(3)]
    corrections = opcode_writer.warp(terms), opcode_writer.vignette([0.3, 0, 0, 0, 0])
    lens = [opcode_writer.opcode_list(3, *corrections)]
    for options in {}, {"pattern": X_TRANS}, {"pattern": None}:
        _usual(_raws((516, 516), more_tags=lens, orientation=6, **options))
    _usual(_raws(more_tags=lens))


def _runs_and_spheres():
    light = scene()
    bracket = shoot_bracket(light, 2 * EXPOSURES, [translation(2 * at, 0) for at in range(6)])
    save_bracket(bracket, Path("run"), ".jpg")
    _run("sequence", "run", "-o", "frames", "--every", "3")
    _run("batch", "run", "-o", "batch", "--every", "3", "--absolute", "--format", "jpg")
    walls = spheres.room()
    views = [spheres.look(walls, spheres.WHOLE, spheres.rotation(yaw, 1)) for yaw in (-3, 0, 2)]
    _usual(spheres.save_spheres(spheres.shoot_spheres(views), Path("sphere")))


def _gap_and_transparency():
    shots = [Exposure(seconds, 8, 100) for seconds in (1 / 100, 1)]
    apart = photograph(gaps.room(), (1 / 100, 1), gaps.crushing, recorded=shots)
    save_bracket(apart, Path("gap"))
    _run("merge", "gap", "--no-align", "-o", "gap.jxl")
    for path in save_bracket(
        shoot_bracket(scene(), matrices=[translation(2.5, 1), None, None]), Path("in")
    ):
        with Image.open(path) as image:
            image.putalpha(
                Image.radial_gradient("L").resize(image.size).point(lambda v: 500 - 2 * v)
            )
            image.save(path)
    _usual(sorted(Path("in").iterdir()), "--format", "png,exr", "--straighten", "2")


def _shaken():
    for dtype in "u1", "u2", "f4":
        *_, brightest = files = _tiffs(dtype)
        sharp = tifffile.imread(brightest)
        shaken = np.mean([np.roll(sharp, step, axis=1) for step in range(-3, 4)], axis=0)
        tifffile.imwrite(brightest, shaken.astype(dtype))
        _run("merge", *files, "-o", "shaken.exr")


def _large():
    """Some stages reduce only frames of a camera's size."""
    for dtype in "u1", "u2", "f4":
        _everything_with(_tiffs(dtype, (200, 4200)))


# The commonest first.
JOBS = {
    "8-bit": lambda: _usual(demo_paths()),
    "window": lambda: _window(_tiffs("u1")),
    "raw": lambda: _everything_with(_raws()),
    "16-bit": lambda: _everything_with(_tiffs("u2")),
    "8-bit-variants": lambda: _variants(_tiffs("u1"), METHODS),
    "float": lambda: _everything_with(_tiffs("f4")),
    "other-raw": _other_raws,
    "runs-and-spheres": _runs_and_spheres,
    "large": _large,
    "shaken": _shaken,
    "gap-and-transparency": _gap_and_transparency,
}


def _note_kernels(names):
    provide, wanted = jit.Kernel._provide, {}

    def noting(kernel, signature):
        if not global_compiler_lock.is_locked():
            wanted[Specialisation.of(kernel.name, signature)] = None
        return provide(kernel, signature)

    jit.Kernel._provide = noting
    for kernel in jit.KERNELS.values():
        kernel.dispatcher.compile = kernel._provide
    for name in names:
        with tempfile.TemporaryDirectory() as folder, chdir(folder), redirect_stdout(sys.stderr):
            JOBS[name]()
    print(*wanted, sep="\n")


def wanted_by(*names):
    command = [sys.executable, "-m", "tests.kernel_jobs", *names]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def renew():
    jobs = {name: wanted_by(name) for name in JOBS}
    listed = sorted({each for wanted in jobs.values() for each in wanted})
    orders = (
        " ".join(["job", name, *(str(listed.index(each)) for each in wanted)])
        for name, wanted in jobs.items()
    )
    PATH.write_text("".join(f"{line}\n" for line in (*listed, *orders)), "ascii")


if __name__ == "__main__":
    _note_kernels(sys.argv[1:]) if sys.argv[1:] else renew()
