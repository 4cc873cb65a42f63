import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import asdict
from itertools import count, permutations
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hdrstudio
from hdrstudio.alignment.image.search_image import SearchImage, search_images
from hdrstudio.alignment.methods.mtb import ward2003
from hdrstudio.alignment.methods.mtb.opencl import search as opencl_search
from hdrstudio.alignment.methods.mtb.opencl.search import DeviceSearch
from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import translation
from hdrstudio.core.masks import Box, MaskMark, Stroke
from hdrstudio.core.options.align import AlignOptions
from hdrstudio.core.options.plan import AlignPlan, FramePlan
from hdrstudio.core.runtime.progress import Cancelled
from hdrstudio.pipeline.align import align_bracket, opencl_device_name
from tests.scenes import SHARED_DATA, needs_shared_data, save_bracket, scene, shoot, shoot_bracket

MTB = AlignOptions("mtb")
PLAN = AlignPlan(MTB, reference=1)
SHIFTS = [translation(13, -6), translation(0, 0), translation(-37, 9)]
KINDS = [(np.uint8, False), (np.uint8, True), (np.uint16, False), (np.uint16, True)]
KINDS += [(np.float32, False), (np.float32, True)]


@pytest.fixture(scope="module")
def cl():
    if opencl_device_name() is None:
        pytest.skip("no pyopencl, or no OpenCL device")
    return sys.modules["pyopencl"]


@pytest.fixture(scope="module")
def bracket():
    return shoot_bracket(scene((301, 419)), (0.5, 1, 2), SHIFTS)


@pytest.fixture
def buffers(cl, monkeypatch):
    """The device buffers that are made and not yet released, and how many were made."""
    record, make = SimpleNamespace(live=set(), made=0), cl.Buffer

    class Watched(make):
        def __init__(self, *arguments, **keywords):
            super().__init__(*arguments, **keywords)
            record.live.add(self)
            record.made += 1

        def release(self):
            record.live.remove(self)
            super().release()

    monkeypatch.setattr(cl, "Buffer", Watched)
    return record


def assert_same_search(found, expected):
    np.testing.assert_equal(asdict(found.trace), asdict(expected.trace))
    assert np.array_equal(found.matrix, expected.matrix)


def on_both(fixed, moving, options=MTB):
    with closing(DeviceSearch()) as search:
        found = search(fixed, moving, options)
    assert search.notice is None
    assert_same_search(found, ward2003.search(fixed, moving, options))
    return found


def aligned_as_on_the_cpu(bracket, plan=PLAN):
    alignment, expected = (align_bracket(bracket, plan, device=each) for each in ("opencl", "cpu"))
    assert np.array_equal(alignment.matrices, expected.matrices)
    for frame, twin in zip(alignment.frames, expected.frames, strict=True):
        assert frame.verdict == twin.verdict
        if twin.pair:
            assert_same_search(frame.pair, twin.pair)
    return alignment


def noise(rng, shape, dtype):
    if dtype == np.float32:
        return (rng.lognormal(-2, 2, (*shape, 3)) - 0.01).astype(dtype)
    return rng.integers(0, np.iinfo(dtype).max, (*shape, 3), dtype, endpoint=True)


@given(
    st.tuples(st.integers(1, 90), st.integers(1, 140)), st.sampled_from(KINDS),
    st.integers(0, 11), st.integers(0, 64), st.none() | st.integers(1, 99),
    st.sampled_from([None, 0, 0.5, 0.97]),
)  # fmt: skip
def test_any_frames_give_the_cpus_trace(cl, shape, kind, bits, tolerance, percentile, opaque_share):
    rng, (dtype, linear) = np.random.default_rng(shape), kind
    opaque = None if opaque_share is None else rng.random(shape) < opaque_share
    fixed = Frame(noise(rng, shape, dtype), "a", linear=linear)
    moving = Frame(noise(rng, shape, dtype), "b", linear=linear, opaque=opaque)
    options = AlignOptions("mtb", bits, tolerance, percentile)
    on_both(SearchImage(fixed), SearchImage(moving), options)


@pytest.mark.parametrize(("dtype", "linear"), KINDS)
def test_every_grey_value_equals_the_cpus(cl, monkeypatch, dtype, linear):
    from hdrstudio.alignment.methods.mtb.opencl import frame

    monkeypatch.setattr(frame, "_BAND_BYTES", 100_000)
    pixels = noise(np.random.default_rng(0), (701, 1003), dtype)
    if dtype == np.float32:
        pixels[1, :6, 1] = np.nan, np.inf, -np.inf, 3e38, -3e38, 1e-42
    image = SearchImage(Frame(pixels, "a", linear=linear))
    with closing(DeviceSearch()) as search:
        search(image, image, MTB)
        there = search._frames[image]
        assert len(there._levels) == 10
        for index, level in enumerate(there._levels):
            grey = np.empty_like(image.grey(index))
            cl.enqueue_copy(there._queue, grey, level.grey)
            assert np.array_equal(grey, image.grey(index))


@pytest.mark.parametrize("shift", [(64, -3), (-32, 40), (-97, 1)])
def test_shifts_across_words(cl, shift):
    light = scene((700, 900))  # large enough for histograms of every third row
    frames = shoot(light), shoot(light, 2, translation(*shift), seed=1)
    found = on_both(*(SearchImage(Frame(pixels, "a")) for pixels in frames))
    assert np.array_equal(found.matrix, translation(*shift))


@pytest.mark.parametrize(("exposure", "percentile"), [(1, 50), (0.0006, 83), (4, 17)])
def test_the_automatic_percentile(cl, exposure, percentile):
    images = search_images(shoot_bracket(scene(), (exposure, 1.5 * exposure)))
    assert on_both(*images).trace.percentile == percentile


@pytest.mark.parametrize("meaning", ["ignore", "use"])
def test_a_masked_bracket(cl, bracket, meaning):
    areas = Box((20, 30), (260, 210)), Stroke(((300, 20), (390, 280)), 17)
    plan = AlignPlan(MTB, 1, mask=tuple(MaskMark(area, meaning) for area in areas))
    alignment = aligned_as_on_the_cpu(bracket, plan)
    assert alignment.notices == ()
    assert alignment.frames[0].pair.trace.levels[-1].voting_share < 0.6


def test_a_device_with_work_groups_of_one(cl, bracket, monkeypatch):
    from hdrstudio.alignment.methods.mtb.opencl import device

    monkeypatch.setattr(device, "_LARGEST_GROUP", 1)
    monkeypatch.setattr(opencl_search, "_kernels_for", device.Kernels)
    on_both(*search_images(bracket)[:2])


def test_threads_share_frames_that_are_uploaded_once(cl, bracket, monkeypatch):
    uploads, copy = [], cl.enqueue_copy

    def watched_copy(queue, target, source):
        if isinstance(source, np.ndarray):
            uploads.append((queue, source.nbytes))
        else:
            assert target.nbytes < 200  # no image comes back
        return copy(queue, target, source)

    monkeypatch.setattr(cl, "enqueue_copy", watched_copy)
    images = search_images(bracket)
    options = [AlignOptions("mtb", tolerance=each) for each in range(4)]
    jobs = [(*pair, each) for each in options for pair in permutations(images, 2)]
    with closing(DeviceSearch()) as search, ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda job: search(*job), jobs))
    assert search.notice is None
    assert [size for _, size in uploads] == [frame.pixels.nbytes for frame in bracket.frames]
    assert len({queue for queue, _ in uploads}) == len(bracket)
    for each, job in zip(found, jobs, strict=True):
        assert_same_search(each, ward2003.search(*job))


def test_the_pipeline_uses_the_device_and_frees_its_memory(bracket, buffers):
    alignment = hdrstudio.align(bracket, "mtb", reference=1, device="opencl")
    assert np.array_equal(alignment.matrices, SHIFTS)
    assert alignment.notices == ()
    assert buffers.made and not buffers.live


def test_cancelling_frees_device_memory(bracket, buffers):
    def cancel(fraction, message):
        if fraction > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        align_bracket(bracket, PLAN, device="opencl", progress=cancel)
    assert buffers.made and not buffers.live


@pytest.mark.parametrize(
    ("call", "successes"),
    [
        ("Context", 0), ("Program", 0), ("CommandQueue", 1), ("Buffer", 0), ("Buffer", 45),
        ("enqueue_copy", 0), ("enqueue_copy", 12),
    ],
)  # fmt: skip
def test_a_failing_device_hands_over(cl, bracket, buffers, monkeypatch, call, successes):
    calls, works = count(), getattr(cl, call)

    def failing(*arguments, **keywords):
        if next(calls) >= successes:
            raise cl.RuntimeError("OUT_OF_RESOURCES\nand a long log")
        return works(*arguments, **keywords)

    opencl_search._kernels_for.cache_clear()
    with monkeypatch.context() as patch:
        patch.setattr(cl, call, failing)
        (notice,) = aligned_as_on_the_cpu(bracket).notices
    assert notice.startswith("OpenCL failed (OUT_OF_RESOURCES), so the alignment ran on the CPU")
    assert not buffers.live
    assert align_bracket(bracket, PLAN, device="opencl").notices == ()


def test_without_a_driver(cl, bracket, monkeypatch):
    def no_platforms():
        raise cl.LogicError("PLATFORM_NOT_FOUND_KHR")

    monkeypatch.setattr(cl, "get_platforms", no_platforms)
    assert opencl_device_name() is None
    (notice,) = aligned_as_on_the_cpu(bracket).notices
    assert notice.startswith("No usable OpenCL device was found")


@pytest.mark.skipif(sys.platform == "win32", reason="a crash opens a dialog there")
def test_a_driver_that_aborts_does_not_take_the_program_with_it(bracket, tmp_path):
    (tmp_path / "pyopencl.py").write_text("import os\nos.abort()\n")
    paths, report = save_bracket(bracket, tmp_path / "in"), tmp_path / "report.json"
    command = ["-m", "hdrstudio", "align", *paths, "--method", "mtb", "--device", "opencl"]
    search_path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    done = subprocess.run(
        [sys.executable, *command, "--report", report],
        env={**os.environ, "PYTHONPATH": search_path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "its driver crashed" in done.stderr and report.exists()


def test_without_pyopencl(bracket, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyopencl", None)
    monkeypatch.delitem(sys.modules, "hdrstudio.alignment.methods.mtb.opencl.device", raising=False)
    assert opencl_device_name() is None
    (notice,) = aligned_as_on_the_cpu(bracket).notices
    assert notice.startswith("OpenCL support is not installed")


def test_methods_without_a_device_path(cl, bracket):
    histogram = AlignOptions("histogram")
    for plan in AlignPlan(histogram), AlignPlan(MTB, 1, {0: FramePlan(options=histogram)}):
        assert aligned_as_on_the_cpu(bracket, plan).notices == (
            "Only the mtb method can use OpenCL, so histogram ran on the CPU.",
        )


def test_an_unknown_device_is_refused(bracket):
    with pytest.raises(InputError, match="cpu or opencl"):
        hdrstudio.align(bracket, device="cuda")


def test_graphics_cards_come_first(cl, monkeypatch):
    def device(name, kind, units, *, unified=True, version="OpenCL 1.2 "):
        return SimpleNamespace(
            name=name, type=kind, max_compute_units=units, host_unified_memory=unified,
            version=version, profile="FULL_PROFILE",
            available=True, compiler_available=True, endian_little=True,
        )  # fmt: skip

    def broken():
        raise cl.LogicError("DEVICE_NOT_FOUND")

    devices = [
        device("too old", cl.device_type.GPU, 99, unified=False, version="OpenCL 1.1 "),
        device("processor", cl.device_type.CPU, 64),
        device("built in", cl.device_type.GPU, 24),
        device("card", cl.device_type.GPU, 8, unified=False),
    ]
    platforms = [SimpleNamespace(get_devices=each) for each in (broken, lambda: devices)]
    monkeypatch.setattr(cl, "get_platforms", lambda: platforms)
    for expected in "card", "built in", "processor", None:
        assert opencl_device_name() == expected
        devices.pop()


def test_the_cpu_path_does_not_import_pyopencl():
    script = "import sys, hdrstudio.pipeline.align; sys.exit('pyopencl' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


@needs_shared_data
@pytest.mark.parametrize("name", ["hand-xperia-library3", "hand-s8-room"])
def test_real_brackets_at_full_size(cl, name):
    paths = sorted((SHARED_DATA / name).glob("*.[jJ][pP][gG]"))[:3]
    bracket = hdrstudio.load(paths)
    assert aligned_as_on_the_cpu(bracket, AlignPlan(MTB)).notices == ()
