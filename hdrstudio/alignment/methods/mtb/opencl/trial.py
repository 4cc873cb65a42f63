"""A first search in a process of its own, since a broken driver aborts whatever has loaded it."""

from __future__ import annotations

import importlib.util
import os
import subprocess
from contextlib import suppress
from functools import cache

import numpy as np

from hdrstudio.alignment.image.search_image import search_images
from hdrstudio.alignment.methods.mtb import ward2003
from hdrstudio.core.frames import Bracket, Frame
from hdrstudio.core.options.align import AlignOptions
from hdrstudio.core.runtime.own_command import NO_CONSOLE, own_command

_PATIENCE_S = 120


@cache
def driver_fault() -> str | None:
    """What the driver did to that process. Errors that it only reports are no fault here."""
    try:
        if importlib.util.find_spec("pyopencl") is None:
            return None
        status = subprocess.run(
            own_command("prepare", "--try-opencl"),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env={**os.environ, "POCL_KERNEL_CACHE": "0"},  # or it would not try its linker
            timeout=_PATIENCE_S,
            creationflags=NO_CONSOLE,
        ).returncode
    except subprocess.TimeoutExpired:
        return "its driver did not answer"
    except (OSError, ValueError):
        return None
    return None if status in (0, 1) else "its driver crashed in a trial"


def search_once() -> None:
    with suppress(Exception):  # the real search meets the same error, and tells of it
        from hdrstudio.alignment.methods.mtb.opencl.device import Kernels, best_device
        from hdrstudio.alignment.methods.mtb.opencl.frame import DeviceFrame

        if (device := best_device()) is not None:
            frame = Frame(np.random.default_rng(0).integers(0, 256, (256, 256, 3), np.uint8))
            kernels, images = Kernels(device), search_images(Bracket((frame, frame)), ())
            fixed, moving = (DeviceFrame(kernels, image) for image in images)
            ward2003.descend(fixed, moving, AlignOptions("mtb"))
