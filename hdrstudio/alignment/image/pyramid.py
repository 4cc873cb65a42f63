"""Grey pyramids: built once per frame, and shared by every method, the check and the inspector."""

from __future__ import annotations

import threading
from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from hdrstudio.alignment.image.grey import grey_converter, grey_reader, halve_into, halved
from hdrstudio.core.arrays import Bytes, Shape
from hdrstudio.core.frames import Frame
from hdrstudio.core.runtime.huge_pages import empty_on_huge_pages
from hdrstudio.core.runtime.threads import over_bands

CHECKED_PX = 2048  # the check of an alignment reads no level larger than this
_BAND_ROWS = 128
_BAND_LEVELS = 4  # levels made from a band while it is still in the processor's cache

BandReader = Callable[[int, Bytes], None]  # (top row, full-size grey rows)


def level_shape(shape: Shape, level: int) -> Shape:
    return shape[0] >> level, shape[1] >> level


def level_within(shape: Shape, longest_px: int) -> int:
    """The largest level whose longer side is at most `longest_px`, or the last that is 8 thick."""
    level = 0
    while max(shape) >> level > longest_px and min(shape) >> level >= 16:
        level += 1
    return level


class GreyPyramid:
    """Level 0 is full size; each further level holds the 2×2 means of the one before."""

    def __init__(self, frame: Frame) -> None:
        # Not the frame itself: that would keep it alive in the cache below.
        self._pixels = None if frame.raw else frame.pixels
        self._convert, self._read_grey = grey_converter(frame), grey_reader(frame)
        self.shape = frame.shape
        self._levels: dict[int, Bytes] = {}
        self._lock = threading.RLock()

    def level(self, level: int) -> Bytes:
        if (grey := self._levels.get(level)) is not None:
            return grey
        with self._lock:
            if level >= _BAND_LEVELS and level not in self._levels:
                self._levels[level] = halved(self.level(level - 1))
            elif level not in self._levels:
                self._build(level)
            return self._levels[level]

    def part(self, rows: slice, columns: slice = slice(None)) -> Bytes:
        """A copy of `level(0)[rows, columns]`, without making the rest unless the frame is RAW."""
        if 0 in self._levels or self._pixels is None:
            return self.level(0)[rows, columns].copy()
        pixels = np.ascontiguousarray(self._pixels[rows, columns])
        grey = np.empty(pixels.shape[:2], np.uint8)
        self._convert(pixels, grey)
        return grey

    def shrink(self) -> None:
        """Let go of the levels that are larger than the check needs; they can be made again."""
        first = level_within(self.shape, CHECKED_PX)
        with self._lock:
            self._levels = {level: grey for level, grey in self._levels.items() if level >= first}

    def scan(self, read: BandReader, keep_from: int | None = None) -> None:
        """Show `read` all of level 0 in bands, keeping the levels that the check needs, or more.

        Not storing level 0 saves a third of the time that a whole-pixel search takes.
        """
        checked = level_within(self.shape, CHECKED_PX)
        with self._lock:
            if 0 in self._levels:
                full = self._levels[0]
                over_bands(lambda top, end: read(top, full[top:end]), self.shape[0], _BAND_ROWS)
            else:
                self._build(min(checked, keep_from or _BAND_LEVELS - 1), read)

    def _build(self, keep_from: int, read: BandReader | None = None) -> None:
        kept = {
            level: empty_on_huge_pages(level_shape(self.shape, level), np.uint8)
            for level in range(keep_from, _BAND_LEVELS)
        }

        def rows_of(level: int, top: int, bottom: int) -> Bytes:
            if level in kept:
                return kept[level][top >> level : bottom >> level]
            return np.empty(((bottom >> level) - (top >> level), self.shape[1] >> level), np.uint8)

        def build_band(top: int, bottom: int) -> None:
            band = rows_of(0, top, bottom)
            self._read_grey(top, band)
            if read is not None:
                read(top, band)
            for level in range(1, _BAND_LEVELS):
                finer, band = band, rows_of(level, top, bottom)
                halve_into(finer, band)

        over_bands(build_band, self.shape[0], _BAND_ROWS)
        self._levels = kept | self._levels


_pyramids: WeakKeyDictionary[Frame, GreyPyramid] = WeakKeyDictionary()
_pyramids_lock = threading.Lock()


def pyramid_of(frame: Frame) -> GreyPyramid:
    """The frame's pyramid, which lives as long as the frame."""
    with _pyramids_lock:
        if frame not in _pyramids:
            _pyramids[frame] = GreyPyramid(frame)
        return _pyramids[frame]
