"""The judge's figures for each of our methods, and for OpenCV's as a peer."""

import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

from hdrstudio.core.align_options import METHODS
from tests.benchmarks.measure import markdown
from tests.scenes import SHARED_DATA

JUDGE = SHARED_DATA.parent / "judge" / "judge.py"
SUITES = "shift", "shake", "real", "wu"


@cache
def _printed(*arguments):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [sys.executable, JUDGE, *arguments]
    return subprocess.check_output(command, env=os.environ | {"PATH": path}, text=True).splitlines()


def _judged(*arguments):
    return json.loads(_printed(*arguments)[-1])


def _across_exposures(scene, stops_per_frame):
    """Wu's tables 2 and 3: the error of each frame against the brightest."""
    rows = []
    for method in "mltp", "auto":
        lines = _printed("wu", "--method", method)
        rows.append([f"`{method}`", *(line.split()[1] for line in lines if scene in line)])
    gaps = [f"{gap * stops_per_frame} EV" for gap in range(1, len(rows[0]))]
    return markdown([scene, *gaps], rows)


def _cell(suite, flags):
    return "{pairs_right}/{pairs} · {median_px:.2f} · {silent_failures} · {false_alarms}".format(
        **_judged(suite, *flags)
    )


def table():
    if not JUDGE.exists():
        return "The judge and its photographs are not beside this checkout."
    aligners = {f"`{method}`": ["--method", method] for method in METHODS}
    aligners |= {"OpenCV AlignMTB": ["--tool", "opencv-mtb"], "SIFT": ["--tool", "sift"]}
    rows = [[name, *(_cell(suite, flags) for suite in SUITES)] for name, flags in aligners.items()]
    note = "Pairs right · median error in px · silent failures · false alarms."
    mergers = {f"`{name}`": ["--response", name] for name in ("auto", "debevec", "mitsunaga")}
    mergers |= {f"OpenCV {n.title()}": ["--tool", f"opencv-{n}"] for n in ("debevec", "robertson")}
    scores = {name: _judged("merge", *flags) for name, flags in mergers.items()}
    merges = [
        [name, f"{each['rms_stops']:.3f}", f"{each['bias_stops']:.3f}", each["not_finite"]]
        for name, each in scores.items()
    ]
    return "\n\n".join(
        [
            markdown(["Method", *(f"`{suite}`" for suite in SUITES)], rows, note),
            _across_exposures("memorial", 1),
            _across_exposures("window-series", 2),
            markdown(["Response", "RMS (stops)", "Bias (stops)", "Not finite"], merges),
        ]
    )


if __name__ == "__main__":
    print(table())
