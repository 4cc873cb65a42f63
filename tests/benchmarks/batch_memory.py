"""Peak memory against the number of brackets: `python -m tests.benchmarks.batch_memory`."""

import shutil
import tempfile
from pathlib import Path

from tests.benchmarks.measure import HDRSTUDIO, cost_of
from tests.scenes import save_bracket, scene, shoot_bracket

SHAPE, COUNTS = (1000, 1500), (10, 100)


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
        home = Path(name)
        save_bracket(shoot_bracket(scene(SHAPE)), home / "one", ".jpg")
        cards = [_copies(home / "one", count, home / f"card{count}") for count in COUNTS]
        for command in "batch", "sequence":
            peaks = []
            for card in home / "one", *cards:  # the first run compiles the kernels
                peaks.append(cost_of(*HDRSTUDIO, command, card, "-o", home / "out").megabytes)
                shutil.rmtree(home / "out")
            _, few, many = peaks
            lines.append(f"| `{command}` | {few:.0f} MB | {many:.0f} MB | {many / few - 1:+.0%} |")
    size = f"{SHAPE[1]}×{SHAPE[0]}"
    return "\n".join([f"Peak resident memory, on brackets of three {size} JPEGs.", "", *lines])


if __name__ == "__main__":
    print(table())
