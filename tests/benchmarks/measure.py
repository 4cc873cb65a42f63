"""What the benchmarks share: their photographs, their clocks and their tables."""

import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from PIL import Image

from hdrstudio.demo import demo_paths
from tests.scenes import SHARED_DATA

SIZES = {2.4: (2066, 1162), 3.7: (2560, 1440), 24: (6532, 3674), 100: (13334, 7500)}  # by MP
HDRSTUDIO = (sys.executable, "-m", "hdrstudio")

_LIBRARY = SHARED_DATA / "hand-xperia-library3"
# A child's peak starts from its parent's, so the command is started from a small process.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(os.waitstatus_to_exitcode(status), time.perf_counter() - start, usage.ru_maxrss)
"""


def source_name():
    return _LIBRARY.name if _LIBRARY.is_dir() else "the demo bracket"


def photographs(megapixels):
    """Five JPEGs of a real bracket (without it, of the demo), resized with their EXIF."""
    originals = sorted(_LIBRARY.glob("*.JPG"))[::3] if _LIBRARY.is_dir() else demo_paths()
    folder = Path(tempfile.gettempdir(), "hdrstudio-benchmarks", f"{source_name()}-{megapixels}")
    folder.mkdir(parents=True, exist_ok=True)
    for original in originals:
        if not (folder / original.name).exists():
            with Image.open(original) as image:
                resized = image.resize(SIZES[megapixels], Image.Resampling.LANCZOS)
                resized.save(folder / "draft", "JPEG", quality=95, exif=image.info["exif"])
            (folder / "draft").rename(folder / original.name)
    return [folder / original.name for original in originals]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def cost_of(*command, runs=1):
    """Wall time and peak memory of a whole process: the median of `runs`, by time."""
    costs = []
    for _ in range(runs):
        launch = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
        status, seconds, peak = subprocess.check_output(launch).split()
        if int(status) not in (0, 3):
            raise RuntimeError(f"{command} ended with status {int(status)}")
        costs.append(
            Cost(float(seconds), int(peak) / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
        )
    return sorted(costs, key=lambda cost: cost.seconds)[runs // 2]


def median_seconds(works, rounds):
    """Taking turns, so that a busy moment costs all alike. A first round loads the kernels."""
    times = [[] for _ in works]
    for _ in range(rounds + 1):
        for work, own in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            own.append(time.perf_counter() - start)
    return [sorted(own[1:])[rounds // 2] for own in times]


def markdown(headings, rows, note=""):
    lines = [headings, ["---"] * len(headings), *rows]
    text = "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
    return f"{text}\n\n{note}" if note else text
