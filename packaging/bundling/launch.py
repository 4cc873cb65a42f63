"""Where the bundle starts."""

import os
import sys
from pathlib import Path

from hdrstudio.cli import align_image_stack, main

# A windowed program on Windows has neither stream.
sys.stdout = sys.stdout or Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115
sys.stderr = sys.stderr or Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115

# The loader has read this by now. Programs that we start must not get the bundle's libraries.
if sys.platform == "linux":
    os.environ.pop("LD_LIBRARY_PATH", None)
    if original := os.environ.pop("LD_LIBRARY_PATH_ORIG", None):
        os.environ["LD_LIBRARY_PATH"] = original

# By either name, or by a link that has the name of Hugin's program.
like_hugin = Path(sys.argv[0]).stem.replace("_", "-").endswith("align-image-stack")
sys.exit((align_image_stack if like_hugin else main).program())
