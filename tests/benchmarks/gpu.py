"""Table 1 of Alpay, Aydemir and Temizel (2020): `python -m tests.benchmarks.gpu`.

Each figure is the mean of ten runs from RGB arrays to the offsets of all neighbouring pairs,
with the upload to the device included.
"""

import time
from contextlib import closing
from importlib.util import find_spec
from itertools import pairwise

import numpy as np

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.methods.mtb import ward2003
from hdrstudio.alignment.methods.mtb.opencl.search import DeviceSearch
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import translation
from hdrstudio.core.options.align import AlignOptions
from hdrstudio.core.runtime.threads import CORES, parallel_map
from hdrstudio.pipeline.align import opencl_device_name
from tests.benchmarks.alignment import opencv_offsets
from tests.scenes import scene, shoot

SHAPE = (1440, 2560)
POSITIONS_PX = np.array([(0, 0), (9, -4), (-12, 7), (5, 18), (23, -2), (-6, -15), (14, 11)])
FRAME_COUNTS = range(2, len(POSITIONS_PX) + 1)
RUNS = 10


def _our_offsets(arrays, search):
    images = [SearchImage(Frame(pixels, "frame")) for pixels in arrays]  # nothing is remembered
    found = parallel_map(lambda pair: search(*pair, AlignOptions("mtb")), pairwise(images))
    return [each.matrix[:2, 2] for each in found]


def _on_cpu(arrays):
    return _our_offsets(arrays, ward2003.search)


def _on_device(arrays):
    with closing(DeviceSearch()) as search:
        offsets = _our_offsets(arrays, search)
    if search.notice:
        raise RuntimeError(search.notice)
    return offsets


def _mean_ms(offsets_of, arrays):
    start = time.perf_counter()
    for _ in range(RUNS):
        offsets_of(arrays)
    return 1000 * (time.perf_counter() - start) / RUNS


def _row(name, offsets_of, arrays):
    # This first run also compiles the kernels.
    right = np.all(offsets_of(arrays) == np.diff(POSITIONS_PX, axis=0), axis=1)
    times = " | ".join(f"{_mean_ms(offsets_of, arrays[:count]):.1f}" for count in FRAME_COUNTS)
    return f"| {name} | {times} | {right.sum()} of {len(right)} |"


def _device_note(name):
    if name is None:
        return "There is no OpenCL device here."
    import pyopencl as cl

    from hdrstudio.alignment.methods.mtb.opencl.device import best_device

    device = best_device()
    note = f"The OpenCL device is {name} ({device.platform.name})."
    if device.type & cl.device_type.GPU:
        return note
    return f"{note} It is not a graphics processor: no GPU was measured."


def table() -> str:
    light, device = scene(SHAPE), opencl_device_name()
    arrays = [
        shoot(light, 2 ** (index / 2 - 2), translation(*position), seed=index)
        for index, position in enumerate(POSITIONS_PX)
    ]
    rows = [_row("OpenCV AlignMTB", opencv_offsets, arrays)] if find_spec("cv2") else []
    rows.append(_row("HDR Studio, CPU", _on_cpu, arrays))
    if device is not None:
        rows.append(_row("HDR Studio, OpenCL", _on_device, arrays))
    counts = " | ".join(f"{count} frames" for count in FRAME_COUNTS)
    return "\n".join(
        [
            f"| Milliseconds | {counts} | Offsets right |",
            "|---|" + "--:|" * (len(FRAME_COUNTS) + 1),
            *rows,
            "",
            f"Frames of {SHAPE[1]}×{SHAPE[0]}, {CORES} cores, mean of {RUNS} runs.",
            _device_note(device),
        ]
    )


if __name__ == "__main__":
    print(table())
