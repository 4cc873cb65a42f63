"""What the writers take: rows on demand, so that no full-size copy has to exist."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import BinaryIO, TypeVar

import numpy as np

from hdrstudio.core.arrays import Array, Bytes, Shape, full_scale
from hdrstudio.core.icc import grey_profile
from hdrstudio.core.runtime.progress import Progress, counter
from hdrstudio.core.runtime.threads import parallel_map
from hdrstudio.core.xmp import Xmp
from hdrstudio.export.tiff_directory import Directory

Item = TypeVar("Item")
Piece = TypeVar("Piece")


@dataclass(frozen=True, eq=False)
class Picture:
    shape: Shape
    dtype: np.dtype[np.generic]
    rows: Callable[[int, int], Array]  # top to bottom − 1; called from several threads
    icc: bytes | None = None
    metadata: Directory = field(default_factory=dict)
    alpha: bool = False  # the rows' last channel, by which the colours are not multiplied
    xmp: Xmp = field(default_factory=dict)
    grey: bool = False  # the rows have one colour

    @property
    def channels(self) -> int:
        return (1 if self.grey else 3) + self.alpha


def with_alpha(picture: Picture, alpha_rows: Callable[[int, int], Bytes]) -> Picture:
    def rows(top: int, bottom: int) -> Array:
        colours = picture.rows(top, bottom)
        result = np.empty((*colours.shape[:2], 4), picture.dtype)
        for channel in range(3):  # much faster than copying three values at a time
            result[..., channel] = colours[..., channel]
        result[..., 3] = alpha_rows(top, bottom)
        result[..., 3] *= picture.dtype.type(full_scale(result) / 255)
        return result

    return replace(picture, rows=rows, alpha=True)


def in_grey(picture: Picture) -> Picture:
    """For one whose three colours are alike."""
    kept = np.s_[..., 1::2] if picture.alpha else np.s_[..., 1:2]
    return replace(
        picture,
        rows=lambda top, bottom: picture.rows(top, bottom)[kept],
        icc=picture.icc and grey_profile(picture.icc),
        grey=True,
    )


def stream_in_order(
    make: Callable[[Item], Piece],
    store: Callable[[Piece], object],
    items: Sequence[Item],
    progress: Progress,
    message: str,
) -> None:
    """Make pieces on all cores, and store each as soon as those before it are stored."""
    ready: dict[int, Piece] = {}
    lock, stored, count = threading.Lock(), 0, counter(progress, len(items), message)

    def work(index: int) -> None:
        nonlocal stored
        piece = make(items[index])
        with lock:
            ready[index] = piece
            while stored in ready:
                store(ready.pop(stored))
                stored += 1
        count()

    parallel_map(work, range(len(items)))


class WatchedStream:
    """Lets a library that writes a whole file in one call report progress and be cancelled.

    The first error is raised again when the `with` block ends, because OpenEXR also writes while it
    cleans up, where an exception would be lost.
    """

    def __init__(self, stream: BinaryIO, on_write: Callable[[], None]) -> None:
        self._stream, self._on_write = stream, on_write
        self._error: BaseException | None = None

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        if self._error is not None:
            raise self._error

    def write(self, data: bytes) -> int:
        self._call(self._on_write)
        return self._call(lambda: self._stream.write(data))

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._call(lambda: self._stream.seek(offset, whence))

    def tell(self) -> int:
        return self._stream.tell()

    def _call(self, action: Callable[[], Piece]) -> Piece:
        try:
            return action()
        except BaseException as error:
            self._error = self._error or error
            raise
