"""The judge's figures for each of our methods, and for OpenCV's as a peer."""

import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

from hdrstudio.core.options.align import METHODS
from tests.benchmarks.measure import markdown
from tests.scenes import SHARED_DATA

JUDGE = SHARED_DATA.parent / "judge" / "judge.py"
SUITES = "shift", "shake", "real", "wu"
SCENES = "still", "turn", "parallax", "lens", "wind", "subject", "blur"


@cache
def _printed(*arguments):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [sys.executable, JUDGE, *arguments]
    return subprocess.check_output(command, env=os.environ | {"PATH": path}, text=True).splitlines()


def _judged(*arguments):
    return json.loads(_printed(*arguments)[-1])


def _in_words(cell):
    """The judge marks a wrong answer with ! and a flagged one with ?."""
    if "!" in cell:
        return "wrong, flagged" if "?" in cell else "wrong"
    return cell.replace("?", ", flagged")


def _across_exposures(scene, stops_per_frame):
    """Wu's tables 2 and 3: the error of each frame against the brightest."""
    columns = [
        [_in_words(line.split()[1]) for line in _printed("wu", "--method", method) if scene in line]
        for method in ("mltp", "auto")
    ]
    rows = [
        [f"{gap * stops_per_frame} EV", *cells]
        for gap, cells in enumerate(zip(*columns, strict=True), 1)
    ]
    return markdown([f"Gap in {scene}", "`mltp` error (px)", "`auto` error (px)"], rows)


def _row(suite, name, flags):
    score = _judged(suite, *flags)
    right, median = f"{score['pairs_right']} of {score['pairs']}", f"{score['median_px']:.2f}"
    return [f"`{suite}`", name, right, median, score["silent_failures"], score["false_alarms"]]


def _whole_pictures():
    """The suites that look at every part of the exported frames and of the merge."""
    tools = {"HDR Studio": [], "`--local off`": ["--local", "off"]}
    pixels = []
    for name, flags in tools.items():
        score = _judged("pixels", *flags)
        clean = f"{score['frames_clean']} of {score['frames']}"
        faults = score["silent_failures"], score["false_alarms"]
        pixels.append([name, f"{score['percent_out']}%", clean, *faults])
    scenes = [["HDR Studio", *map(_judged("scene").get, SCENES)]]
    headings = "Out of place", "Frames clean", "Silent failures", "False alarms"
    return [
        markdown(["Aligned by", *headings], pixels),
        markdown(["Merged by", *map(str.capitalize, SCENES)], scenes),
    ]


def table():
    if not JUDGE.exists():
        return "The judge and its photographs are not beside this checkout."
    aligners = {f"`{method}`": ["--method", method] for method in METHODS}
    aligners |= {"OpenCV AlignMTB": ["--tool", "opencv-mtb"], "SIFT": ["--tool", "sift"]}
    rows = [_row(suite, *each) for suite in SUITES for each in aligners.items()]
    headings = "Pairs right", "Median error (px)", "Silent failures", "False alarms"
    mergers = {f"`{name}`": ["--response", name] for name in ("auto", "debevec", "mitsunaga")}
    mergers |= {f"OpenCV {n.title()}": ["--tool", f"opencv-{n}"] for n in ("debevec", "robertson")}
    scores = {name: _judged("merge", *flags) for name, flags in mergers.items()}
    merges = [
        [name, f"{each['rms_stops']:.3f}", f"{each['bias_stops']:.3f}", each["not_finite"]]
        for name, each in scores.items()
    ]
    return "\n\n".join(
        [
            markdown(["Suite", "Method", *headings], rows),
            *_whole_pictures(),
            _across_exposures("memorial", 1),
            _across_exposures("window-series", 2),
            markdown(["Response", "RMS (stops)", "Bias (stops)", "Not finite"], merges),
        ]
    )


if __name__ == "__main__":
    print(table())
