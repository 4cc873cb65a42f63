"""Ward's search on the device for as long as that works, and on the CPU otherwise.

pyopencl is optional, so the modules that need it are imported on first use. Its failures, and
those of the drivers beneath it, have no common type: hence the broad `except` clauses.
"""

from __future__ import annotations

import threading
from functools import cache
from typing import TYPE_CHECKING

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.methods.mtb import ward2003
from hdrstudio.alignment.methods.mtb.opencl.trial import driver_fault
from hdrstudio.alignment.methods.protocol import SearchResult
from hdrstudio.core.options.align import AlignOptions

if TYPE_CHECKING:
    import pyopencl as cl

    from hdrstudio.alignment.methods.mtb.opencl.device import Kernels
    from hdrstudio.alignment.methods.mtb.opencl.frame import DeviceFrame

_NO_PYOPENCL = (
    "OpenCL support is not installed, so the alignment ran on the CPU. "
    "Install HDR Studio with its opencl extra to use a graphics card."
)
_NO_DEVICE = (
    "No usable OpenCL device was found, so the alignment ran on the CPU. "
    "Install the OpenCL driver of your graphics card to use it."
)


def device_name() -> str | None:
    try:
        device = _best_device()
        return None if device is None else device.name.strip()
    except Exception:
        return None


class DeviceSearch:
    """A `Search` for the frames of one bracket, which stay on the device until `close`."""

    def __init__(self) -> None:
        self.notice: str | None = None  # why the CPU took over, if it did
        self._kernels: Kernels | None = None
        self._frames: dict[SearchImage, DeviceFrame] = {}
        self._lock = threading.Lock()
        try:
            if (device := _best_device()) is None:
                self.notice = _NO_DEVICE
            else:
                self._kernels = _kernels_for(device)
        except Exception as error:
            self._give_up(error)

    def __call__(
        self, fixed: SearchImage, moving: SearchImage, options: AlignOptions
    ) -> SearchResult:
        if (kernels := self._kernels) is not None:
            try:
                frames = self._frame(kernels, fixed), self._frame(kernels, moving)
                return ward2003.descend(*frames, options)
            except Exception as error:
                self._give_up(error)
        return ward2003.search(fixed, moving, options)

    def close(self) -> None:
        while self._frames:
            self._frames.popitem()[1].release()

    def _frame(self, kernels: Kernels, image: SearchImage) -> DeviceFrame:
        from hdrstudio.alignment.methods.mtb.opencl.frame import DeviceFrame

        with self._lock:
            if image not in self._frames:
                self._frames[image] = DeviceFrame(kernels, image)
            return self._frames[image]

    def _give_up(self, error: Exception) -> None:
        self._kernels = None
        _kernels_for.cache_clear()  # a context can be dead for good; the next bracket gets another
        self.notice = self.notice or _notice_of(error)


def _notice_of(error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError) and error.name == "pyopencl":
        return _NO_PYOPENCL
    cause = str(error).strip().partition("\n")[0] or type(error).__name__
    return f"OpenCL failed ({cause}), so the alignment ran on the CPU, with the same result."


def _best_device() -> cl.Device | None:
    if fault := driver_fault():
        raise RuntimeError(fault)
    from hdrstudio.alignment.methods.mtb.opencl.device import best_device

    return best_device()


@cache
def _kernels_for(device: cl.Device) -> Kernels:
    from hdrstudio.alignment.methods.mtb.opencl.device import Kernels

    return Kernels(device)
