"""One frame on the device: its queue, grey pyramid, histograms and bitmaps."""

from __future__ import annotations

import threading
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyopencl as cl

from hdrstudio.alignment.image.grey import deep_grey, histogram_row_step
from hdrstudio.alignment.image.pyramid import level_shape
from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.image.thresholds import Split
from hdrstudio.alignment.methods.mtb.opencl.device import Kernels
from hdrstudio.alignment.methods.mtb.ward2003 import coarsest_level
from hdrstudio.core.arrays import Array, Flags
from hdrstudio.core.options.align import LIMITS
from hdrstudio.core.runtime.threads import bands

# Colour passes through one buffer of this size, since a whole frame can exceed a device's largest.
_BAND_BYTES = 16 << 20


@dataclass(frozen=True, eq=False)
class _Level:
    rows: int
    columns: int
    grey: cl.Buffer
    voting: cl.Buffer | None

    @property
    def words(self) -> int:
        """Of a bitmap."""
        return self.rows * ((self.columns + 31) // 32)

    @property
    def arguments(self) -> tuple[cl.Buffer, cl.Buffer, int, int, int]:
        """Without a mask the grey stands in for it, unread: some drivers refuse a null buffer."""
        voting = self.grey if self.voting is None else self.voting
        return self.grey, voting, self.voting is not None, self.rows, self.columns


class DeviceFrame:
    """A `mtb.Counter` that uploads its frame on first use, and may serve several threads."""

    def __init__(self, kernels: Kernels, image: SearchImage) -> None:
        self.shape = image.shape
        self._kernels, self._image = kernels, image
        self._queue = cl.CommandQueue(kernels.context)
        self._lock = threading.Lock()
        self._buffers: list[cl.Buffer] = []
        self._levels: list[_Level] = []
        self._histograms: cl.Buffer | None = None
        self._splits: dict[tuple[int, int], list[Split]] = {}
        self._bitmaps: dict[tuple[int, int, int], tuple[cl.Buffer, cl.Event]] = {}

    def split(self, level: int, percentile: int, tolerance: int) -> Split:
        key = int(percentile), int(tolerance)
        with self._lock:
            if key not in self._splits:
                self._splits[key] = self._split_all_levels(*key)
            return self._splits[key][level]

    def count_nine(
        self,
        moving: DeviceFrame,
        level: int,
        thresholds: tuple[int, int],
        tolerance: int,
        around: tuple[int, int],
    ) -> tuple[Array, Array]:
        mine, mine_made = self._bitmaps_of(level, thresholds[0], int(tolerance))
        theirs, theirs_made = moving._bitmaps_of(level, thresholds[1], int(tolerance))
        size, counts = self._levels[level], np.zeros((2, 3, 3), np.uint32)
        totals = self._buffer_of(counts)
        # On the moving frame's queue: a fixed frame may have several partners at once.
        self._kernels.run(
            "count_nine", moving._queue, mine, theirs, size.rows, size.columns, *around, totals,
            items=size.words, strided=True, after=[mine_made, theirs_made],
        )  # fmt: skip
        cl.enqueue_copy(moving._queue, counts, totals)
        errors, voters = counts.astype(np.int64)
        return errors, voters

    def release(self) -> None:
        """Give back all device memory, as far as a device that has failed allows."""
        with suppress(cl.Error):
            self._queue.finish()
        while self._buffers:
            with suppress(cl.Error):
                self._buffers.pop().release()

    def _split_all_levels(self, percentile: int, tolerance: int) -> list[Split]:
        if self._histograms is None:
            self._levels = self._pyramid()
            self._histograms = self._count_values()
        count = len(self._levels)
        splits = np.empty((count, 3), np.uint32)
        result = self._buffer(splits.nbytes)
        self._kernels.run(
            "split", self._queue, self._histograms, count, percentile, tolerance, result,
            items=count,
        )  # fmt: skip
        cl.enqueue_copy(self._queue, splits, result)
        return [Split(*row) for row in splits.tolist()]

    def _pyramid(self) -> list[_Level]:
        levels: list[_Level] = []
        for level in range(coarsest_level(self.shape, LIMITS["shift_bits"][1]) + 1):
            rows, columns = level_shape(self.shape, level)
            grey, voting = self._buffer(rows * columns), self._image.voting(level)
            if level == 0:
                self._upload_as_grey(grey)
            else:
                finer = levels[-1]
                self._kernels.run(
                    "halve", self._queue, finer.grey, finer.columns, grey, items=columns, rows=rows
                )
            packed = self._buffer_of(_packed(voting)) if voting.size else None
            levels.append(_Level(rows, columns, grey, packed))
        return levels

    def _upload_as_grey(self, grey: cl.Buffer) -> None:
        if self._image.frame.raw:  # its grey comes from the mosaic
            cl.enqueue_copy(self._queue, grey, self._image.grey(0))
            return
        pixels, deep = self._image.frame.pixels, deep_grey(self._image.frame)
        name = "grey_of_bytes" if deep is None else f"grey_of_{pixels.dtype.name}"
        recipe = () if deep is None else (*deep.weights, self._buffer_of(deep.table))
        (rows, columns), band_rows = self.shape, max(1, _BAND_BYTES // pixels[0].nbytes)
        colour = self._buffer(pixels[:band_rows].nbytes)
        for top, bottom in bands(rows, band_rows):
            cl.enqueue_copy(self._queue, colour, pixels[top:bottom])
            count = (bottom - top) * columns
            self._kernels.run(
                name, self._queue, colour, count, grey, top * columns, *recipe, items=count
            )
        self._buffers.remove(colour)
        colour.release()  # takes effect when the last kernel has read it

    def _count_values(self) -> cl.Buffer:
        histograms = self._buffer_of(np.zeros((len(self._levels), 256), np.uint32))
        for index, level in enumerate(self._levels):
            step = histogram_row_step((level.rows, level.columns))
            self._kernels.run(
                "count_values", self._queue, *level.arguments, step, histograms, index,
                items=level.rows * level.columns, strided=True,
            )  # fmt: skip
        return histograms

    def _bitmaps_of(self, level: int, threshold: int, tolerance: int) -> tuple[cl.Buffer, cl.Event]:
        key, source = (level, threshold, tolerance), self._levels[level]
        with self._lock:
            if key not in self._bitmaps:
                bitmaps = self._buffer(8 * source.words)
                made = self._kernels.run(
                    "make_bitmaps", self._queue, *source.arguments, threshold, tolerance, bitmaps,
                    items=source.words,
                )  # fmt: skip
                self._queue.flush()  # or another queue could wait for it for ever
                self._bitmaps[key] = bitmaps, made
            return self._bitmaps[key]

    def _buffer(self, size_bytes: int) -> cl.Buffer:
        return self._owned(cl.Buffer(self._kernels.context, cl.mem_flags.READ_WRITE, size_bytes))

    def _buffer_of(self, values: Array) -> cl.Buffer:
        flags = cl.mem_flags.READ_WRITE | cl.mem_flags.COPY_HOST_PTR
        return self._owned(cl.Buffer(self._kernels.context, flags, hostbuf=values))

    def _owned(self, buffer: cl.Buffer) -> cl.Buffer:
        self._buffers.append(buffer)
        return buffer


def _packed(voting: Flags) -> Array:
    """As the kernels' bitmaps: rows of whole 32-bit words."""
    packed = np.packbits(voting, axis=1, bitorder="little")
    return np.ascontiguousarray(np.pad(packed, ((0, 0), (0, -packed.shape[1] % 4))))
