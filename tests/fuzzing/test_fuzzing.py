import subprocess
import sys
from pathlib import Path

# The readers of whole pictures also meet damage in tests/loading/test_faults.py.
OWN_PARSERS = (
    *("exif", "nikon-note", "olympus-note", "icc", "opcodes-2", "opcodes-3", "cr3", "raf", "rw2"),
    *("jpeg-xl", "ppm-text", "radiance", "tiff-pages", "xmp", "iptc"),
    *("version-3", "preset-version-1", "manifest-v1", "response-v1", "ledger"),
)


def test_altered_samples_are_read_or_refused_within_the_caps():
    """In a process of its own, which takes the cap on memory and any crash."""
    command = [sys.executable, "-m", "tests.fuzzing", "--cases", "20", *OWN_PARSERS]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == (f"0 of {20 * len(OWN_PARSERS)} cases failed\n", "")
