"""Whole processes on five 24 MP JPEGs, each beside its peer, with default settings."""

import shutil
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from tests.benchmarks.measure import HDRSTUDIO, cost_of, markdown, photographs, source_name


def _row(job, ours, peer_name, peer):
    own = cost_of(*HDRSTUDIO, *ours, "--force", runs=5)
    if not (find_spec("cv2") if peer[0] == sys.executable else shutil.which(peer[0])):
        return job, own, f"{peer_name}: not installed", ""
    theirs = cost_of(*peer)
    return job, own, f"{peer_name}: {theirs}", f"{theirs.seconds / own.seconds:.1f}×"


def _batch_row(files, out):
    (out / "card").mkdir()
    for number in range(10 * len(files)):
        shutil.copy(files[number % len(files)], out / "card" / f"IMG_{number:04}.jpg")
    batch = cost_of(*HDRSTUDIO, "batch", out / "card", "--every", len(files), "-o", out / "batch")
    single = cost_of(*HDRSTUDIO, "merge", *files, "-o", out / "a.exr", "--force", runs=5)
    singles = f"Ten single runs: {10 * single.seconds:.2f} s"
    return "A batch of ten to EXR", batch, singles, f"{10 * single.seconds / batch.seconds:.2f}×"


def table():
    files, script = photographs(24), Path(__file__).with_name("opencv_merge.py")
    with tempfile.TemporaryDirectory() as name:
        out = Path(name)
        hugin = "align_image_stack", "-C", "-a", out / "hugin", *files
        luminance = "luminance-hdr-cli", "-a", "MTB", "-s", out / "peer.exr", *files
        opencv = sys.executable, script, out / "peer.hdr", *files
        rows = [
            _row("Aligned TIFFs", ["align", *files, "-o", out], "Hugin", hugin),
            _row(
                "Merge to EXR", ["merge", *files, "-o", out / "a.exr"], "Luminance HDR", luminance
            ),
            _row("Merge to .hdr", ["merge", *files, "-o", out / "a.hdr"], "OpenCV", opencv),
            _batch_row(files, out),
        ]
    return markdown(
        ["Job", "HDR Studio", "Peer", "Faster by"], rows, f"Frames from {source_name()}."
    )


if __name__ == "__main__":
    print(table())
