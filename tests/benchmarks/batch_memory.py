"""Peak memory against the number of brackets: `python -m tests.benchmarks.batch_memory`."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.scenes import save_bracket, scene, shoot_bracket

SHAPE, COUNTS = (1000, 1500), (10, 100)


def _peak_megabytes(*arguments):
    command = [sys.executable, "-m", "hdrstudio", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} ended with status {os.waitstatus_to_exitcode(status)}")
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def _make_bracket(folder):
    save_bracket(shoot_bracket(scene(SHAPE)), Path(folder), ".jpg")


def _copies(bracket, count, folder):
    folder.mkdir()
    for number in range(count):
        for path in bracket.iterdir():
            shutil.copy(path, folder / f"{number}_{path.name}")
    return folder


def table():
    lines = [
        f"| Command | {COUNTS[0]} brackets | {COUNTS[1]} brackets | Growth |",
        "|---" * 4 + "|",
    ]
    with tempfile.TemporaryDirectory() as name:
        home, code = Path(name), "import sys, tests.benchmarks.batch_memory as m"
        # In another process, because a child's peak starts from its parent's.
        making = [sys.executable, "-c", f"{code}; m._make_bracket(sys.argv[1])", home / "one"]
        subprocess.run(making, check=True, cwd=Path(__file__).parents[2])
        cards = [_copies(home / "one", count, home / f"card{count}") for count in COUNTS]
        for command in "batch", "sequence":
            peaks = []
            for card in home / "one", *cards:  # the first run compiles the kernels
                peaks.append(_peak_megabytes(command, card, "-o", home / "out"))
                shutil.rmtree(home / "out")
            _, few, many = peaks
            lines.append(f"| `{command}` | {few:.0f} MB | {many:.0f} MB | {many / few - 1:+.0%} |")
    size = f"{SHAPE[1]}×{SHAPE[0]}"
    return "\n".join([f"Peak resident memory, on brackets of three {size} JPEGs.", "", *lines])


if __name__ == "__main__":
    print(table())
