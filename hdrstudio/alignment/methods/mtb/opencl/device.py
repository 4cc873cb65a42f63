"""Choosing an OpenCL device, compiling the kernels for it and starting them."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib.resources import files

import numpy as np
import pyopencl as cl

from hdrstudio.alignment.image.grey import TERM_LIMIT

_LARGEST_GROUP = 128  # its reduction takes 9 kB of the 32 kB of local memory that all devices have
_GROUPS_PER_UNIT = 8  # enough to hide the wait for memory; more only add reductions


def best_device() -> cl.Device | None:
    """A graphics card before built-in graphics, and that before any other kind of device."""
    ranked = []
    with suppress(cl.Error):  # the loader's way to say that there is no driver
        for platform in cl.get_platforms():
            with suppress(cl.Error):  # one broken driver must not hide the others
                ranked += [(_rank(each), each) for each in platform.get_devices() if _serves(each)]
    return max(ranked, key=lambda each: each[0])[1] if ranked else None


def _serves(device: cl.Device) -> bool:
    """The embedded profile may round otherwise, and may lack 64-bit integers."""
    return bool(
        device.available
        and device.compiler_available
        and device.endian_little
        and device.profile == "FULL_PROFILE"
        and not device.version.startswith(("OpenCL 1.0", "OpenCL 1.1"))
    )


def _rank(device: cl.Device) -> tuple[bool, bool, int]:
    is_gpu = bool(device.type & cl.device_type.GPU)
    return is_gpu, not device.host_unified_memory, device.max_compute_units


class Kernels:
    """The compiled kernels of one device. Any thread may use them."""

    def __init__(self, device: cl.Device) -> None:
        self.context = cl.Context([device])
        self._most_groups = _GROUPS_PER_UNIT * device.max_compute_units
        source = files(__package__).joinpath("mtb.cl").read_text("ascii")
        defines = f"-DLARGEST_GROUP={_LARGEST_GROUP} -DTERM_LIMIT={TERM_LIMIT:.1f}f"
        with warnings.catch_warnings(action="ignore", category=cl.CompilerWarning):
            program = cl.Program(self.context, source).build(f"-cl-std=CL1.2 {defines}")
        self._kernels = {kernel.function_name: kernel for kernel in program.all_kernels()}
        self._sizes = {name: _group_size(kernel, device) for name, kernel in self._kernels.items()}
        self._lock = threading.Lock()  # a kernel holds its arguments until it is queued

    def run(
        self,
        name: str,
        queue: cl.CommandQueue,
        *arguments: cl.Buffer | np.float32 | int,
        items: int,
        rows: int = 1,
        strided: bool = False,
        after: Sequence[cl.Event] = (),
    ) -> cl.Event:
        """Queue `rows` × `items` work-items, or fewer for a kernel that strides over its data."""
        size = self._sizes[name]
        groups = -(-items // size)
        if strided:
            groups = min(groups, self._most_groups)
        typed = (np.int32(each) if isinstance(each, int) else each for each in arguments)
        with self._lock:
            return self._kernels[name](
                queue, (groups * size, rows), (size, 1), *typed, wait_for=list(after)
            )


def _group_size(kernel: cl.Kernel, device: cl.Device) -> int:
    """A power of two, which the reduction needs."""
    allowed = kernel.get_work_group_info(cl.kernel_work_group_info.WORK_GROUP_SIZE, device)
    return 1 << (min(_LARGEST_GROUP, allowed, device.max_work_item_sizes[0]).bit_length() - 1)
