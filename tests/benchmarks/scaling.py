"""`hdrstudio merge` to EXR, against the size and the number of frames."""

import shutil
import tempfile
from pathlib import Path

from tests.benchmarks.measure import HDRSTUDIO, cost_of, markdown, photographs

CASES = (5, 2.4), (5, 24), (5, 100), (3, 24), (10, 24), (30, 24)


def _row(count, megapixels):
    with tempfile.TemporaryDirectory() as name:
        originals, folder = photographs(megapixels), Path(name)
        files = [shutil.copy(originals[at % 5], folder / f"{at}.jpg") for at in range(count)]
        cost = cost_of(*HDRSTUDIO, "merge", *files, "-o", folder / "out.exr", "--force", runs=3)
    total = count * megapixels
    each = f"{1000 * cost.seconds / total:.0f} ms, {cost.megabytes / total:.1f} MB"
    return f"{count} × {megapixels} MP", cost, each


def table():
    return markdown(["Frames", "Time and memory", "Per megapixel read"], [_row(*c) for c in CASES])


if __name__ == "__main__":
    print(table())
