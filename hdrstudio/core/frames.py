"""Photographs in memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hdrstudio.core.arrays import Array, Bytes, Flags, Pixels, Shape, full_scale
from hdrstudio.core.errors import InputError
from hdrstudio.core.geometry import Rect
from hdrstudio.core.raw.camera import CameraColour
from hdrstudio.core.runtime.threads import lazy_property, parallel_map
from hdrstudio.core.xmp import Xmp

if TYPE_CHECKING:  # it loads numba
    from hdrstudio.core.raw.pixels import RawPixels

_OVERVIEW_PX = 2048  # a RAW frame is sampled from its first reduction within this size
_CONTRADICTION = 1.15  # a frame this much brighter than its successor disproves their EXIF order


@dataclass(frozen=True)
class Exposure:
    """What the camera recorded; `None` where it recorded nothing usable."""

    shutter_s: float | None = None
    f_number: float | None = None
    iso: float | None = None
    # Stops from the metered exposure: the compensation, and the maker's own bracketing value.
    bias_ev: float | None = field(default=None, compare=False)
    bracket_ev: float | None = field(default=None, compare=False)


class _Developed:
    """A field that takes an array or `RawPixels`, and gives an array."""

    def __get__(self, frame: Frame | None, owner: object = None) -> Pixels:
        if frame is None:
            raise AttributeError("pixels")  # tells `dataclass` that there is no default
        if "pixels" not in vars(frame):
            vars(frame)["pixels"] = vars(frame)["raw"].whole()
        return vars(frame)["pixels"]

    def __set__(self, frame: Frame, pixels: Pixels | RawPixels) -> None:
        vars(frame)["pixels" if isinstance(pixels, np.ndarray) else "raw"] = pixels


@dataclass(frozen=True, eq=False, repr=False)
class Frame:
    """One upright photograph. `pixels` is C-contiguous and is never written to.

    A RAW frame is developed whole when `pixels` is first read, as `dataclasses.replace` does
    unless it is given others. The stages spare that time and memory with `region` and `sample`.
    """

    pixels: _Developed = _Developed()
    name: str = ""
    path: Path | None = None
    exposure: Exposure = field(default_factory=Exposure)
    linear: bool = False  # values are proportional to light: developed RAW and float files
    icc: bytes | None = None  # describes `pixels`; None means sRGB
    exif: bytes | None = None  # a TIFF-structured EXIF block, as Pillow's `Exif.load` takes it
    opaque: Flags | None = None  # (rows, columns); None when no pixel is transparent
    camera: CameraColour | None = None  # of a RAW frame
    xmp: Xmp = field(default_factory=dict)
    alpha: Bytes | None = None  # only if some pixels are partly transparent
    grey: bool = False  # its file has one colour, which `pixels` repeat

    def __repr__(self) -> str:
        return f"Frame({self.name!r}, {_size(self)}, {self.dtype}, {self.exposure})"

    @property
    def raw(self) -> RawPixels | None:
        return vars(self).get("raw")

    @property
    def shape(self) -> Shape:
        return self.raw.shape if self.raw else (self.pixels.shape[0], self.pixels.shape[1])

    @property
    def dtype(self) -> np.dtype[np.generic]:
        return np.dtype(np.uint16) if self.raw else self.pixels.dtype

    @property
    def overview_level(self) -> int:
        """The reduction that stands in for a large RAW frame where detail is not needed, or 0."""
        level = (max(self.shape) // (_OVERVIEW_PX + 1)).bit_length()
        return level if self.raw and min(self.shape) >> level else 0

    def region(self, area: Rect) -> Pixels:
        """The pixels of an area within the frame; not always contiguous."""
        if self.raw and "pixels" not in vars(self):
            return self.raw.region(area)
        return self.pixels[area.top :, area.left :][: area.height, : area.width]

    def sample(self, rows: Array, columns: Array) -> Pixels:
        """The pixels where some rows cross some columns, or the means of a few around them."""
        level = self.overview_level
        if not (self.raw and level):
            return np.array([self.pixels[row].take(columns, axis=0) for row in rows.tolist()])
        small = self.raw.reduced(level)
        return small.take(rows >> level, 0, mode="clip").take(columns >> level, 1, mode="clip")

    @lazy_property
    def brightness(self) -> float:
        """Mean level from 0 to 1, roughly as the eye sees it."""
        step = max(1, min(self.shape) // 128)
        pixels = self.sample(*(np.arange(0, side, step) for side in self.shape))
        levels = pixels.clip(0, full_scale(pixels)) / full_scale(pixels)
        return float((levels ** (1 / 2.2) if self.linear else levels).mean())


@dataclass(frozen=True, eq=False)
class Bracket:
    """Two or more frames of one size, in the order given, to which every frame index refers."""

    frames: tuple[Frame, ...]
    notices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if len(self.frames) < 2:
            raise InputError(
                "a bracket needs at least two photographs",
                file=self.frames[0].path or self.frames[0].name if self.frames else None,
                remedy="Add the other exposures of the scene.",
            )
        first = self.frames[0]
        for frame in self.frames:
            if frame.shape != first.shape:
                raise InputError(
                    f"it is {_size(frame)} pixels, but {first.name} is {_size(first)}",
                    file=frame.path or frame.name,
                    remedy="Use photographs of one size.",
                )

    def __len__(self) -> int:
        return len(self.frames)

    @property
    def shape(self) -> Shape:
        return self.frames[0].shape

    @cached_property
    def recorded_exposures(self) -> tuple[float, ...] | None:
        """Each frame's relative exposure from EXIF, or None if a shutter time is missing."""
        return relative_exposures([frame.exposure for frame in self.frames])

    @cached_property
    def darkest_first(self) -> tuple[int, ...]:
        """Frame indices by exposure: from EXIF, unless it is missing or the pixels deny it."""
        levels = np.array(parallel_map(attrgetter("brightness"), self.frames))
        if self.recorded_exposures is not None:
            order = np.lexsort((levels, np.array(self.recorded_exposures)))
            if np.all(levels[order][:-1] <= levels[order][1:] * _CONTRADICTION):
                return tuple(order.tolist())
        return tuple(np.argsort(levels, kind="stable").tolist())


def relative_exposures(exposures: Sequence[Exposure]) -> tuple[float, ...] | None:
    """Shutter × ISO/100 ÷ aperture². Aperture and ISO count only if every frame has them."""
    if not all(each.shutter_s for each in exposures):
        return None
    values = np.array([each.shutter_s for each in exposures], float)
    if all(each.iso for each in exposures):
        values *= np.array([each.iso for each in exposures], float) / 100
    if all(each.f_number for each in exposures):
        values /= np.array([each.f_number for each in exposures], float) ** 2
    return tuple(values.tolist())


def bracketed_stops(exposures: Sequence[Exposure]) -> tuple[float, ...] | None:
    """Each frame's stops from the metered exposure, if the camera recorded a bracket that way.

    The compensation may include the bracketing value, so the two are never added.
    """
    for values in ([e.bias_ev for e in exposures], [e.bracket_ev for e in exposures]):
        stops = tuple(value for value in values if value is not None)
        if len(stops) == len(values) and len(set(stops)) > 1:
            return stops
    return None


def _size(frame: Frame) -> str:
    return f"{frame.shape[1]}×{frame.shape[0]}"
