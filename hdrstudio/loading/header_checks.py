"""Checks on a whole bracket that need only its headers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from hdrstudio.core.arrays import Shape
from hdrstudio.core.errors import InputError
from hdrstudio.core.files.pages import file_of
from hdrstudio.core.runtime.threads import CORES
from hdrstudio.loading.formats.records import Source
from hdrstudio.loading.own_results import is_own_result

MOST_FRAMES = 100
_LATER_STAGES_BYTES_PER_PX = 20  # of one frame: pyramids, radiance and output
_MOSAIC_BYTES_PER_PX = 4  # with its grey pyramid
_RAW_DEVELOPING_BYTES_PER_PX = 18  # LibRaw's working image, its result and the clipping map
_ALWAYS_AVAILABLE_BYTES = 200_000_000
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_count(paths: Sequence[Path]) -> None:
    if len(paths) > MOST_FRAMES:
        raise InputError(
            f"{len(paths)} photographs are beyond the limit of {MOST_FRAMES} for one bracket",
            file=paths[0].parent if file_of(paths[0]) == paths[0] else file_of(paths[0]),
            remedy="Choose the photographs of one scene, or process the folder as a batch.",
        )


def check_none_merged(sources: Sequence[Source]) -> None:
    """A shell's wildcard takes in an earlier result along with the photographs."""
    merged = [source.path for source in sources if is_own_result(source.path)]
    if 0 < len(merged) < len(sources):
        raise InputError(
            "it is an already merged HDR image, which cannot be used in a bracket",
            file=merged[0],
            remedy="Leave it out, or give the folder instead of its files.",
        )


def nearly_equal(first: Shape, second: Shape) -> bool:
    """Whether sizes differ by no more than the borders that RAW converters trim."""
    return all(
        abs(one - other) <= min(max(16, 0.015 * one), 0.1 * one)
        for one, other in map(sorted, zip(first, second, strict=True))
    )


def check_sizes(paths: Sequence[Path], shapes: Sequence[Shape], *, either_way_up: bool) -> None:
    """Refuse the first frame whose size is far from the commonest one."""
    usual = Counter(shapes).most_common(1)[0][0]
    for path, (rows, columns) in zip(paths, shapes, strict=True):
        turned = either_way_up and nearly_equal((columns, rows), usual)
        if not (turned or nearly_equal((rows, columns), usual)):
            model = paths[shapes.index(usual)].name
            raise InputError(
                f"it is {columns}×{rows} pixels, but {model} is {usual[1]}×{usual[0]}",
                file=path,
                remedy="Use photographs of one size.",
            )


def check_memory(sources: Sequence[Source]) -> None:
    needed = needed_bytes(sources)
    if needed > _ALWAYS_AVAILABLE_BYTES and needed > (available := available_bytes()):
        raise InputError(
            f"this bracket of {len(sources)} photographs needs about {needed / 1e9:.1f} GB of "
            f"memory, and {available / 1e9:.1f} GB is free",
            file=sources[0].path,
            remedy="Close other programs, or use fewer or smaller photographs.",
        )


def needed_bytes(sources: Sequence[Source]) -> int:
    """The frames, and the larger of what decoding and the later stages need beside them."""
    found = [source.description for source in sources]
    pixels = max(each.stored_shape[0] * each.stored_shape[1] for each in found)
    if all(each.is_bayer for each in found):
        return pixels * (_MOSAIC_BYTES_PER_PX * len(sources) + _LATER_STAGES_BYTES_PER_PX)
    frame_bytes_per_px = 3 * max(each.bytes_per_sample for each in found)
    any_raw = any(source.format == "RAW" for source in sources)
    decoding = _RAW_DEVELOPING_BYTES_PER_PX if any_raw else frame_bytes_per_px
    beside = max(_LATER_STAGES_BYTES_PER_PX, decoding * min(CORES, len(sources)))
    return pixels * (frame_bytes_per_px * len(sources) + beside)


def available_bytes() -> int:
    import psutil

    available = psutil.virtual_memory().available
    with suppress(OSError, RuntimeError):  # Windows may have its swap counters turned off
        available += psutil.swap_memory().free
    for limit in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            room = int(Path(limit).read_text()) - psutil.Process().memory_info().rss
            available = min(available, max(0, room))
    return available
